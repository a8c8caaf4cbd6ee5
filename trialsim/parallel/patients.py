"""Simulated patients: the only part of the trial loop that sees the truth."""

import numpy as np

from trialsim.analysis.longitudinal.records import Records
from trialsim.compiled import aligned, kernel
from trialsim.estimates import Array
from trialsim.families.kernels import begin_outcomes, draw_responses, kernels_of
from trialsim.parallel.population import (
    DROPOUT,
    EVENT,
    OWN_EFFECT,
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
from trialsim.vectors import (
    WIDTH,
    counting_from,
    load,
    load_where,
    maximum,
    minimum,
    padded,
    store_where,
    sum_of,
    vector_of,
    where,
)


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
        own_streams=aligned(np.zeros((OWN_EFFECT, padded(size)), np.uint64)),
        own_means=aligned(np.zeros(padded(size))),
        own_risks=aligned(np.zeros(padded(size))),
        ranks=aligned(np.zeros(padded(size), np.int32)),
        uniforms=aligned(np.zeros(padded(size))),
        normals=aligned(np.zeros((len(months), padded(size)))),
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
    records.serial[0] += first == 0  # even with nobody to draw, since a look may see nobody
    if last <= first:
        return
    course, arms, count = population.course, records.arm[first:last], last - first
    visits, correlation = len(course.months), course.tolerability_correlation
    uniforms, latent = population.uniforms, population.normals[visits - 1]
    for patient in range(count):
        arm = arms[patient]
        rank = population.drawn[arm]
        population.ranks[patient], population.drawn[arm] = rank, rank + 1
        population.own_means[patient] = population.mean[arm]
        population.own_risks[patient] = population.risk[arm]
        for purpose in range(OWN_EFFECT):
            population.own_streams[purpose, patient] = population.streams[arm, purpose]
    draw_uniforms(population, count, RESPONSE, 1, 0)
    normal_quantiles(uniforms, count, latent)
    response, covariates = records.response[first:last], records.covariates[first:last]
    draw_responses(population.outcomes, population, trial, arms, response, covariates)
    draw_uniforms(population, count, EVENT, 1, 0)
    for patient in range(count if correlation else 0):
        uniforms[patient] = correlated_uniform(uniforms[patient], latent[patient], correlation)
    for start in range(0, count, WIDTH):
        is_new = counting_from(start) < count
        risk = load(population.own_risks, start)
        store_where(records.intolerance, first + start, load(uniforms, start) < risk, is_new)
        store_where(population.stays, first + start, visits, is_new)
    if course.has_dropout:
        draw_uniforms(population, count, DROPOUT, 1, 0)
        for patient in range(count):
            stays = 0
            for visit in range(visits):
                stays += uniforms[patient] < course.staying[arms[patient], visit]
            population.stays[first + patient] = stays


@kernel
def reveal(
    population: Population, arrival: Array, enrolled: int, cut: float, records: Records
) -> None:
    """Show the analysis the visits that have taken place by the cut."""
    months, newly_over = population.course.months, vector_of(0, np.int32)
    for start in range(records.counts[1], enrolled, WIDTH):
        is_enrolled = counting_from(start) < enrolled
        entry = load_where(arrival, start, is_enrolled)
        stays = vector_of(load_where(population.stays, start, is_enrolled), np.int32)
        due, leaves = vector_of(0, np.int32), vector_of(0, np.float64)
        for visit in range(len(months)):
            due = where(entry + months[visit] <= cut + SAME_TIME, visit + 1, due)
            # A patient who drops out is taken to leave just after the last visit that they attend.
            leaves = where(stays > visit, months[visit], leaves)
        store_where(records.entry, start, entry, is_enrolled)
        store_where(records.seen, start, minimum(due, stays), is_enrolled)
        store_where(records.observed, start, maximum(minimum(cut - entry, leaves), 0), is_enrolled)
        newly_over = where(is_enrolled & (due == len(months)), newly_over + 1, newly_over)
    records.counts[0] = enrolled
    records.counts[1] += sum_of(newly_over)
