"""Simulated patients: the only part of the trial loop that sees the truth."""

from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData, add_patients
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.randomness import key_of, normal_quantile, stream, uniform
from trialsim.readout import Truths


class Population(NamedTuple):
    """The truths of all trials. Responses are oriented so that higher is better."""

    keys: Array
    sign: float
    placebo: Array
    sd: Array
    effect: Array
    non_tolerability: Array
    columns: Array  # [arm]: its column in the truths
    purposes: Array  # [arm, (response, event)]


def new_population(truths: Truths, columns: Array, sign: float) -> Population:
    # Keyed by the arm's place in the study, so its n-th patient is the same in every design.
    purposes = [[key_of(kind, int(column)) for kind in ("response", "event")] for column in columns]
    return Population(
        truths.keys,
        sign,
        truths.placebo,
        truths.sd,
        truths.effect,
        truths.non_tolerability,
        columns,
        np.array(purposes, np.uint64),
    )


@kernel
def follow_up(population: Population, trial: int, finished: Array, data: ArmData) -> None:
    """Bring each arm's data up to its first `finished[arm]` patients."""
    key, sd = population.keys[trial], population.sd[trial]
    for arm in range(len(finished)):
        column = population.columns[arm]
        mean = population.sign * population.placebo[trial] + population.effect[trial, column]
        rate = population.non_tolerability[trial, column]
        responses = stream(key, population.purposes[arm, 0])
        events = stream(key, population.purposes[arm, 1])
        count, total, squares, event_count = 0, 0.0, 0.0, 0
        for patient in range(int(data.patients[arm]), finished[arm]):
            z = normal_quantile(uniform(responses, patient))
            count, total, squares = count + 1, total + z, squares + z * z
            event_count += uniform(events, patient) < rate
        if count:
            about_mean = max(squares - total * total / count, 0.0) * sd * sd
            add_patients(data, arm, count, mean + sd * total / count, about_mean, event_count)
