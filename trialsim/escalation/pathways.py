"""What a design would do after each possible outcome of its next cohorts."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from trialsim.escalation.conduct import Adviser, Cohorts, Patient
from trialsim.escalation.history import LETTERS, TOXIC
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Array

MAX_PATHS = 50_000


class Step(NamedTuple):
    """The coming cohorts on one path, and the advice after the last of them."""

    cohorts: Cohorts
    advice: dict[str, Any]


def _alphabets(escalation: Escalation) -> tuple[Sequence[int], Sequence[int]]:
    """The outcomes that the design tells apart, on the drug and in controls."""
    treated = range(len(LETTERS)) if escalation.kind == "efftox" else (0, TOXIC)
    return treated, (0, TOXIC) if escalation.kind == "placebo_crm" else (0,)


def branches(escalation: Escalation) -> int:
    sizes = escalation.treated, escalation.controls_per_cohort
    pairs = zip(sizes, _alphabets(escalation), strict=True)
    return math.prod(math.comb(size + len(letters) - 1, size) for size, letters in pairs)


def _outcomes(escalation: Escalation, level: int) -> Iterator[list[Patient]]:
    treated, controls = _alphabets(escalation)
    for own, theirs in product(
        combinations_with_replacement(treated, escalation.treated),
        combinations_with_replacement(controls, escalation.controls_per_cohort),
    ):
        yield [*(Patient(level, each) for each in own), *(Patient(0, each) for each in theirs)]


def pathways(adviser: Adviser, past: Cohorts, level: int, depth: int) -> list[list[Step]]:
    """One list for each cohort ahead, each fully seen, the latest outcome varying fastest."""
    layers, steps = [], [Step([], {"next": level})]
    for _ in range(depth):
        paths = [
            [*step.cohorts, cohort]
            for step in steps
            if step.advice["next"]
            for cohort in _outcomes(adviser.escalation, step.advice["next"])
        ]
        if len(paths) > MAX_PATHS:
            raise ValueError(f"there are over {MAX_PATHS:,} paths")
        steps = [Step(path, adviser.after([*past, *path])) for path in paths]
        if steps:
            layers.append(steps)
    return layers


def enumerated(adviser: Adviser, toxicity: Sequence[float]) -> dict[str, Array]:
    """Exact operating characteristics of a design that reads toxicity alone, over every path."""
    escalation, doses = adviser.escalation, len(adviser.doses)
    selected, patients = np.zeros(1 + doses), np.zeros(doses)
    start, size = escalation.start(adviser.doses) + 1, escalation.treated
    for layer in pathways(adviser, [], start, escalation.cohorts(doses)):
        for cohorts, advice in layer:
            chance = 1.0
            for cohort in cohorts:
                rate, toxic = toxicity[cohort[0].arm - 1], sum(p.outcome == TOXIC for p in cohort)
                chance *= math.comb(size, toxic) * rate**toxic * (1 - rate) ** (size - toxic)
            patients[cohorts[-1][0].arm - 1] += chance * size
            selected[advice["selected"] or 0] += chance * (advice["next"] is None)
    return {
        "prob_select": selected[1:],
        "prob_no_dose": selected[0],
        "mean_patients": patients,
        "mean_toxicities": patients * toxicity,
    }
