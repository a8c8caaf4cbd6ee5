"""Simulated patients: the only part of the trial loop that sees the truth."""

import numpy as np

from trialsim.analysis.longitudinal.records import Records
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.families.kernels import begin_outcomes, draw_responses, kernels_of
from trialsim.parallel.population import (
    DROPOUT,
    EVENT,
    PURPOSES,
    RESPONSE,
    Course,
    Population,
    draw_uniforms,
)
from trialsim.parallel.timeline import SAME_TIME
from trialsim.randomness import (
    correlated_uniform,
    key_of,
    normal_quantiles,
    stream,
)
from trialsim.readout import Truths
from trialsim.trial import Trial
from trialsim.truth.course import TimeCourse


def new_population(trial: Trial, truths: Truths) -> Population:
    months, columns, size = trial.visits_read(), trial.columns(), trial.design.patients
    course = trial.truth.time_course or TimeCourse(rate_per_month=0)
    elapsed = np.array(months) / months[-1] if months[-1] else np.ones(1)
    # Keyed by the arm's place in the study, so its n-th patient is the same in every design.
    purposes = [[key_of(purpose, column) for purpose in PURPOSES] for column in columns]
    shared = Course(
        months=np.array(months, np.float64),
        fraction=course.built_up(months) if len(months) > 1 else np.ones(1),
        tolerability_correlation=trial.truth.tolerability_correlation,
        has_dropout=any(trial.dropout_by_arm()),
        staying=(1 - np.array(trial.dropout_by_arm()))[:, None] ** elapsed,
        purposes=np.array(purposes, np.uint64),
    )
    return Population(
        keys=truths.keys,
        placebo=truths.placebo,
        effect=truths.effect,
        non_tolerability=truths.non_tolerability,
        outcomes=kernels_of(trial.endpoint).new_outcomes(trial, truths, months, len(columns)),
        columns=np.array(columns, np.int64),
        course=shared,
        streams=np.zeros_like(shared.purposes),
        mean=np.zeros(len(columns)),
        risk=np.zeros(len(columns)),
        drawn=np.zeros(len(columns), np.int64),
        stays=np.zeros(size, np.uint8),
        ranks=np.zeros(size, np.int64),
        own_keys=np.zeros(size, np.uint64),
        uniforms=np.zeros(size),
        normals=np.zeros((len(months), size)),
    )


@kernel
def begin_trial(population: Population, trial: int) -> None:
    purposes = population.course.purposes
    for arm, column in enumerate(population.columns):
        for purpose in range(purposes.shape[1]):
            population.streams[arm, purpose] = stream(
                population.keys[trial], purposes[arm, purpose]
            )
        population.mean[arm] = population.placebo[trial] + population.effect[trial, column]
        population.risk[arm] = population.non_tolerability[trial, column]
        population.drawn[arm] = 0
    begin_outcomes(population.outcomes, population)


@kernel
def draw_patients(
    population: Population, trial: int, records: Records, first: int, last: int
) -> None:
    """Draw every outcome of newly randomised patients. `reveal` shows each when it is due."""
    course, arms = population.course, records.arm[first:last]
    visits, correlation = len(course.months), course.tolerability_correlation
    uniforms, latent = population.uniforms[: len(arms)], population.normals[visits - 1]
    for patient, arm in enumerate(arms):
        population.ranks[patient] = population.drawn[arm]
        population.drawn[arm] += 1
    draw_uniforms(population, arms, RESPONSE, 1, 0)
    normal_quantiles(uniforms, latent)
    response, covariates = records.response[first:last], records.covariates[first:last]
    draw_responses(population.outcomes, population, trial, arms, response, covariates)
    draw_uniforms(population, arms, EVENT, 1, 0)
    if correlation:
        for patient in range(len(arms)):
            uniforms[patient] = correlated_uniform(uniforms[patient], latent[patient], correlation)
    for patient, arm in enumerate(arms):
        records.intolerance[first + patient] = uniforms[patient] < population.risk[arm]
    stays = population.stays[first:last]
    stays[:] = visits
    if course.has_dropout:
        draw_uniforms(population, arms, DROPOUT, 1, 0)
        for patient, arm in enumerate(arms):
            for visit in range(visits):
                stays[patient] -= uniforms[patient] >= course.staying[arm, visit]


@kernel
def reveal(
    population: Population, arrival: Array, enrolled: int, cut: float, records: Records
) -> None:
    """Show the analysis the visits that have taken place by the cut."""
    months, over = population.course.months, records.counts[1]
    due = len(months)
    for patient in range(over, enrolled):
        while due and arrival[patient] + months[due - 1] > cut + SAME_TIME:
            due -= 1
        stays = population.stays[patient]
        records.entry[patient], records.seen[patient] = arrival[patient], min(due, stays)
        # A patient who drops out is taken to leave just after the last visit that they attend.
        leaves = months[stays - 1] if stays else 0.0
        records.observed[patient] = max(0.0, min(cut - arrival[patient], leaves))
        over += due == len(months)
    records.counts[0], records.counts[1] = enrolled, over
