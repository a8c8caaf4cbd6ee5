"""Simulated patients: the only part of the trial loop that sees the truth."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.unfinished.records import Records
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.timeline import SAME_TIME
from trialsim.randomness import (
    key_of,
    linked_luck,
    normal_quantile,
    normal_quantiles,
    stream,
    uniform,
)
from trialsim.readout import Truths
from trialsim.spec import MAX_VISITS
from trialsim.trial import Trial
from trialsim.truth.course import TimeCourse

_PURPOSES = ("response", "event", "dropout", "visits", "own effect")
_RESPONSE, _EVENT, _DROPOUT, _VISITS, _OWN_EFFECT = range(len(_PURPOSES))
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_MOST_TRIES = 100_000
_RAREST = 1e-9


class Course(NamedTuple):
    """What all trials share of how patients respond and leave."""

    binary: bool
    months: Array  # [visit]
    fraction: Array
    mixing: Array  # [visit, visit]: upper triangular, so the last visit needs only its own draw
    patient_sd: float
    baseline_rate: float  # 0 for placebo's
    tolerability_correlation: float
    has_dropout: bool
    staying: Array  # [arm, visit]: the chance of being there for it
    purposes: Array  # [arm, purpose]


class Population(NamedTuple):
    """The truths of all trials, and one worker's scratch space."""

    keys: Array
    placebo: Array
    sd: Array
    effect: Array
    non_tolerability: Array
    columns: Array  # [arm]: its column in the truths
    course: Course
    streams: Array  # [arm, purpose]
    level: Array  # [(mean or rate, non-tolerability, a typical patient's log odds), arm]
    drawn: Array  # [arm]: patients so far
    stays: Array  # [patient]: for this many visits
    # For the patients being drawn.
    ranks: Array
    own_keys: Array
    luck: Array
    normals: Array  # [visit, patient]


def new_population(trial: Trial, truths: Truths) -> Population:
    months, columns, size = trial.visits_read(), trial.columns(), trial.design.patients
    course = trial.truth.time_course or TimeCourse(rate_per_month=0)
    elapsed = np.array(months) / months[-1] if months[-1] else np.ones(1)
    # Keyed by the arm's place in the study, so its n-th patient is the same in every design.
    purposes = [[key_of(purpose, column) for purpose in _PURPOSES] for column in columns]
    backwards = course.correlations(months)[::-1, ::-1] + 1e-12 * np.eye(len(months))
    shared = Course(
        binary=trial.endpoint.binary,
        months=np.array(months, np.float64),
        fraction=course.built_up(months) if len(months) > 1 else np.ones(1),
        mixing=np.ascontiguousarray(np.linalg.cholesky(backwards)[::-1, ::-1]),
        patient_sd=course.patient_sd or 0.0,
        baseline_rate=trial.endpoint.oriented(course.baseline_rate)
        if course.baseline_rate
        else 0.0,
        tolerability_correlation=trial.truth.tolerability_correlation,
        has_dropout=any(trial.dropout_by_arm()),
        staying=(1 - np.array(trial.dropout_by_arm()))[:, None] ** elapsed,
        purposes=np.array(purposes, np.uint64),
    )
    return Population(
        keys=truths.keys,
        placebo=truths.placebo,
        sd=np.empty(0) if truths.sd is None else truths.sd,
        effect=truths.effect,
        non_tolerability=truths.non_tolerability,
        columns=np.array(columns, np.int64),
        course=shared,
        streams=np.zeros_like(shared.purposes),
        level=np.zeros((3, len(columns))),
        drawn=np.zeros(len(columns), np.int64),
        stays=np.zeros(size, np.uint8),
        ranks=np.zeros(size, np.int64),
        own_keys=np.zeros(size, np.uint64),
        luck=np.zeros(size),
        normals=np.zeros((len(months), size)),
    )


@kernel
def begin_trial(population: Population, trial: int) -> None:
    course, level = population.course, population.level
    for arm, column in enumerate(population.columns):
        for purpose in range(course.purposes.shape[1]):
            population.streams[arm, purpose] = stream(
                population.keys[trial], course.purposes[arm, purpose]
            )
        level[0, arm] = population.placebo[trial] + population.effect[trial, column]
        level[1, arm] = population.non_tolerability[trial, column]
        if course.binary and len(course.months) > 1:
            level[2, arm] = _typical_log_odds(level[0, arm], course.patient_sd)
        population.drawn[arm] = 0


@kernel
def _expit(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@kernel
def _logit(rate: float) -> float:
    rate = max(_RAREST, min(rate, 1 - _RAREST))
    return math.log(rate / (1 - rate))


@kernel
def _typical_log_odds(rate: float, patient_sd: float) -> float:
    """Those at which patients, with their own effects, have this rate on average."""
    goal = _logit(rate)
    log_odds = goal
    for _ in range(20):
        mean, slope = 0.0, 0.0
        for node in range(len(_NODES)):
            chance = _expit(log_odds + patient_sd * _NODES[node])
            mean += _NODE_WEIGHTS[node] * chance
            slope += _NODE_WEIGHTS[node] * chance * (1 - chance)
        step = (goal - math.log(mean / (1 - mean))) * mean * (1 - mean) / slope
        log_odds += step
        if abs(step) < 1e-3:
            break
    return log_odds


@kernel
def draw_patients(
    population: Population, trial: int, records: Records, first: int, last: int
) -> None:
    """All that will become of these patients, who have their arms. `reveal` shows it in time."""
    course, level, arms = population.course, population.level, records.arm[first:last]
    visits, link, count = len(course.months), course.tolerability_correlation, len(arms)
    final, ranks, luck = visits - 1, population.ranks[:count], population.luck[:count]
    response, normals = records.response[first:last], population.normals
    for patient, arm in enumerate(arms):
        ranks[patient] = population.drawn[arm]
        population.drawn[arm] += 1
    _draw_luck(population, arms, _RESPONSE, 1, 0)
    normal_quantiles(luck, normals[final])
    if course.binary:
        for patient, arm in enumerate(arms):
            response[patient, final] = luck[patient] > 1 - level[0, arm]
            if final:
                _earlier_outcomes(population, arm, ranks[patient], response[patient])
    for visit in range(-1 if course.binary else final, -1, -1):
        if visit < final:
            _draw_luck(population, arms, _VISITS, MAX_VISITS, visit)
            normal_quantiles(luck, normals[visit])
        luck[:] = 0.0
        for later in range(visit, visits):
            share, z = population.sd[trial] * course.mixing[visit, later], normals[later]
            for patient in range(count):
                luck[patient] += share * z[patient]
        for patient, arm in enumerate(arms):
            response[patient, visit] = course.fraction[visit] * (level[0, arm] + luck[patient])
    _draw_luck(population, arms, _EVENT, 1, 0)
    for patient in range(count if link else 0):
        luck[patient] = linked_luck(luck[patient], normals[final, patient], link)
    for patient, arm in enumerate(arms):
        records.event[first + patient] = luck[patient] < level[1, arm]
    stays = population.stays[first:last]
    stays[:] = visits
    if course.has_dropout:
        _draw_luck(population, arms, _DROPOUT, 1, 0)
        for patient, arm in enumerate(arms):
            for visit in range(visits):
                stays[patient] -= luck[patient] >= course.staying[arm, visit]


@kernel
def _draw_luck(population: Population, arms: Array, purpose: int, stride: int, offset: int) -> None:
    """A uniform number for each patient, from their arm's stream and their rank in the arm."""
    keys, ranks, luck = population.own_keys, population.ranks, population.luck
    for patient, arm in enumerate(arms):
        keys[patient] = population.streams[arm, purpose]
    for patient in range(len(arms)):
        luck[patient] = uniform(keys[patient], ranks[patient] * stride + offset)


@kernel
def _earlier_outcomes(population: Population, arm: int, rank: int, outcomes: Array) -> None:
    """The patient's own effect given their last outcome, by rejection, and then each visit."""
    course, typical, final = population.course, population.level[2, arm], len(outcomes) - 1
    tries = stream(population.streams[arm, _OWN_EFFECT], np.uint64(rank))
    for attempt in range(_MOST_TRIES):
        log_odds = typical + course.patient_sd * normal_quantile(uniform(tries, 2 * attempt))
        if (uniform(tries, 2 * attempt + 1) < _expit(log_odds)) == (outcomes[final] > 0):
            break
    baseline = _logit(course.baseline_rate or population.level[0, 0])
    for visit in range(final):
        chance = _expit(baseline + (log_odds - baseline) * course.fraction[visit])
        outcomes[visit] = (
            uniform(population.streams[arm, _VISITS], rank * MAX_VISITS + visit) < chance
        )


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
        records.seen[patient] = min(due, population.stays[patient])
        over += due == len(months)
    records.counts[0], records.counts[1] = enrolled, over
