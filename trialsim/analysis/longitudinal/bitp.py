"""Huang and Fu's BITP: logit P = a + (θ + s) × f(t; k), with s ~ N(0, τ²) for each patient.

Each arm has its own a, k and τ, so it has its own likelihood for the log odds of its rate at the
last visit. That is tabulated: at each value, s is integrated by quadrature, and a, k
and τ by importance sampling. The table is handed on as the finished patients who would give the
same mean and variance, with a correction for the rest.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from trialsim.analysis.curves.table import LANES
from trialsim.analysis.longitudinal.bitp_proposal import (
    Proposal,
    Visits,
    lay_proposal,
    new_proposal,
    weigh_rates,
)
from trialsim.analysis.longitudinal.records import Records, pool_latest, summarise
from trialsim.analysis.model import CORRECTION_POINTS, ArmData, Arms
from trialsim.analysis.quasi_draws import sobol_points
from trialsim.analysis.spec import Analysis
from trialsim.compiled import inlined, kernel
from trialsim.estimates import Array, normal_grid
from trialsim.readout import Fallback
from trialsim.spec import MAX_PATIENTS
from trialsim.vector_math import exp_each, expit_each, f32, f64, log_each, softplus32
from trialsim.vectors import (
    WIDTH,
    Vector,
    highest_of,
    load,
    sqrt,
    store,
    sum_of,
    take,
    vector_of,
    where,
)

_FEWEST_NODES, _MOST_NODES, _NODE_REACH = 9, 41, 4.2
_SHARPNESS_AT_FEWEST = 3.2  # of the prior's patient_sd × √visits
_REACH = 4.8  # of the table, in the proposal's standard deviations
_LEAST_FALL, _WIDENING, _MOST_TABLES = 3.5, 1.6, 3  # from its peak to each end, in log likelihood
_MOST_DRAWS = 2048
_ENOUGH_EFFECTIVE, _TOO_FEW_EFFECTIVE = 24, 6
_TAIL_FREEDOM = 8
_TAU_WIDENING = 1.25
# A patient's own effect flattens the log odds of the rate by about √(1 + this × τ²).
_FLATTENING = f32(0.346)


class Bitp(NamedTuple):
    patient_sd: np.float32
    nodes: Array  # of s, in units of τ
    node_weights: Array
    proposal: Proposal
    visits: Visits
    points: Array  # [(pick of k, a's t variate, τ, their log weight), draw]
    # The arm's distinct series of responses: [series, (its length, its bits, how many have it)].
    # The bits are a 1 and then the responses, the latest last.
    series: Array
    sums: Array  # [(log scale, Σ weight, Σ weight²), point of the table]
    log_weight: Array  # [lane]
    chance: Array  # [visit, response, node × draw], for one vector of draws


@cache
def _points() -> Array:
    pick, baseline, tau = sobol_points(3, _MOST_DRAWS, "bitp")
    t, z = stdtrit(_TAIL_FREEDOM, baseline), ndtri((1 + tau) / 2)
    log_weight = (_TAIL_FREEDOM + 1) / 2 * np.log1p(t * t / _TAIL_FREEDOM)
    log_weight += z * z * (1 - _TAU_WIDENING**2) / 2
    return np.array([pick, t, _TAU_WIDENING * z, log_weight], np.float32)


def _nodes(patient_sd: float, visits: int) -> Array:
    """Many visits pin a patient's own effect down, and the nodes must be closer than that."""
    sharpness = patient_sd * math.sqrt(visits) / _SHARPNESS_AT_FEWEST
    nodes, weights = np.polynomial.hermite_e.hermegauss(_FEWEST_NODES)
    if sharpness > 1:
        count = 1 + math.ceil((_FEWEST_NODES - 1) * sharpness)
        nodes, weights = normal_grid(_NODE_REACH, min(count, _MOST_NODES))
    rows = np.array([nodes, weights / weights.sum()], np.float32)
    return np.pad(rows, ((0, 0), (0, -len(nodes) % 3)))  # they are read three at a time


def new_bitp(analysis: Analysis, arms: Arms, visits: list[float]) -> Bitp:
    assert analysis.bitp is not None
    nodes, weights = _nodes(analysis.bitp.patient_sd, len(visits))
    return Bitp(
        nodes=nodes,
        node_weights=weights,
        patient_sd=f32(analysis.bitp.patient_sd),
        proposal=new_proposal(analysis.bitp, arms.endpoint.sign, visits),
        visits=Visits(*np.zeros((2, len(visits)))),
        points=_points(),
        series=np.zeros((MAX_PATIENTS, 3), np.int64),
        sums=np.zeros((3, CORRECTION_POINTS)),
        log_weight=np.zeros(LANES, np.float32),
        chance=np.zeros((len(visits), 2, len(nodes) * WIDTH), np.float32),
    )


@summarise.register(Bitp)
def _summarise(model: Bitp, records: Records, data: ArmData) -> None:
    pool_latest(records, False, data)  # what an arm keeps if its fit fails
    for arm in range(len(data.patients)):
        count = _gather(model, records, arm)
        if not count:
            continue
        centre, sd = lay_proposal(model.proposal, model.visits)
        table = data.correction[arm]
        for _ in range(_MOST_TABLES):
            start, step = centre - _REACH * sd, 2 * _REACH * sd / (CORRECTION_POINTS - 1)
            is_sound = _tabulate(model, count, start, step, table)
            peak, is_whole = _peak_of(table, start, step)
            if is_whole or not is_sound:
                break
            # Visits that are more alike than the proposal allows for say less than it thinks.
            centre, sd = peak, _WIDENING * sd
        if is_sound:
            _hand_on(data, arm, start, step)
            data.fallbacks[0] |= 0 if is_whole else Fallback.COARSE_GRID.value
        else:
            data.fallbacks[0] |= Fallback.NOT_IMPUTED.value


@kernel
def _peak_of(table: Array, start: float, step: float) -> tuple[float, bool]:
    """Its log odds under a uniform prior on the rate, and whether both ends are far below it."""
    peak, highest, ends = start, -1e30, -1e30
    for point in range(CORRECTION_POINTS):
        log_odds = start + point * step
        height = table[point] + log_odds - 2 * softplus32(log_odds)
        if height > highest:
            peak, highest = log_odds, height
        if point == 0 or point == CORRECTION_POINTS - 1:
            ends = max(ends, height)
    return peak, ends < highest - _LEAST_FALL


@kernel
def _gather(model: Bitp, records: Records, arm: int) -> int:
    """List the arm's series and return how many, and count its responders at each visit."""
    visits, series, count = model.visits, model.series, 0
    visits.patients[:] = 0.0
    visits.responders[:] = 0.0
    for patient in range(records.counts[0]):
        seen = records.seen[patient]
        if records.arm[patient] == arm and seen:
            bits, place = 1, 0
            for visit in range(seen):
                visits.patients[visit] += 1
                visits.responders[visit] += records.response[patient, visit]
                bits = 2 * bits + int(records.response[patient, visit])
            while place < count and series[place, 1] != bits:
                place += 1
            if place == count:
                series[place, 0], series[place, 1], series[place, 2] = seen, bits, 0
                count += 1
            series[place, 2] += 1
    # Baselines alone say nothing of the end.
    return count if visits.patients[int(model.proposal.months[0] == 0)] else 0


@inlined
def _tabulate(model: Bitp, count: int, start: float, step: float, table: Array) -> bool:
    """The log likelihood. Draws double until the middle has enough; false if it never has."""
    sums, log_weight, middle, goal = model.sums, model.log_weight, CORRECTION_POINTS // 2, LANES
    sums[0], sums[1:] = -1e30, 0.0
    for first in range(0, _MOST_DRAWS, LANES):
        for point in range(CORRECTION_POINTS):
            final = start + point * step
            weigh_rates(model.proposal, final)
            for lane in range(0, LANES, WIDTH):
                log_ratio = _propose(model, first + lane, final)
                store(log_weight, lane, log_ratio + _log_likelihood(model, count))
            _accumulate(log_weight, sums[:, point])
        effective = sums[1, middle] ** 2 / sums[2, middle]
        if first + LANES == goal:
            if effective >= _ENOUGH_EFFECTIVE:
                break
            goal *= 2
    for point in range(CORRECTION_POINTS):
        table[point] = sums[0, point] - sums[0, middle] + math.log(sums[1, point])
    return effective >= _TOO_FEW_EFFECTIVE


@kernel
def _accumulate(log_weight: Array, sums: Array) -> None:
    highest = sums[0]
    for lane in range(0, LANES, WIDTH):
        highest = max(highest, highest_of(load(log_weight, lane)))
    shrink = math.exp(max(sums[0] - highest, -300.0))
    total, sum_of_squares = vector_of(0, f64), vector_of(0, f64)
    for lane in range(0, LANES, WIDTH):
        weight = vector_of(exp_each(load(log_weight, lane) - highest), f64)
        total, sum_of_squares = total + weight, sum_of_squares + weight * weight
    sums[0], sums[1] = highest, sums[1] * shrink + sum_of(total)
    sums[2] = sums[2] * shrink * shrink + sum_of(sum_of_squares)


@kernel
def _hand_on(data: ArmData, arm: int, start: float, step: float) -> None:
    """Under a uniform prior, r responders of n give a Beta(1 + r, 1 + n − r). Match that."""
    table, total, first, second = data.correction[arm], 0.0, 0.0, 0.0
    for point in range(CORRECTION_POINTS):
        rate = 1 / (1 + math.exp(-start - point * step))
        weight = math.exp(max(-200.0, min(table[point], 200.0))) * (rate * (1 - rate) + 1e-12)
        total, first, second = total + weight, first + weight * rate, second + weight * rate * rate
    mean = max(1e-6, min(first / total, 1 - 1e-6))
    size = mean * (1 - mean) / max(second / total - mean * mean, 1e-12) - 1
    size = max(min(size, 1e6), 1 / min(mean, 1 - mean), 2.01)
    patients, responders = size - 2, max(0.0, min(mean * size - 1, size - 2))
    data.patients[arm], data.mean[arm] = patients, responders / patients
    data.correction_grid[arm, 0], data.correction_grid[arm, 1] = start, step
    for point in range(CORRECTION_POINTS):
        log_odds = start + point * step
        table[point] -= responders * log_odds - patients * softplus32(log_odds)


@kernel
def _propose(model: Bitp, draw: int, final: float) -> Vector:
    """A vector of draws of a, k and τ. Leaves their chances. Returns log prior over proposal."""
    proposal, points = model.proposal, model.points
    pick, cumulative = load(points, (0, draw)), load(proposal.cumulative, 0)
    k = vector_of(0, np.int32)
    for half in (8, 4, 2, 1):  # a binary search
        k = where(pick > take(cumulative, k + (half - 1)), k + half, k)
    a_mean, a_sd = load(proposal.baseline, (0, 0)), load(proposal.baseline, (1, 0))
    baseline = take(a_mean, k) + take(a_sd, k) * load(points, (1, draw))
    tau = model.patient_sd * load(points, (2, draw))
    rise = _typical(model, final, tau) - baseline
    for visit in range(len(model.chance)):
        fraction = take(vector_of(load(proposal.fraction, (visit, 0)), f32), k)
        centre, spread = baseline + rise * fraction, tau * fraction
        for node in range(len(model.nodes)):
            against = exp_each(0 - centre - spread * model.nodes[node])
            yes = 1 / (1 + against)
            store(model.chance, (visit, 0, node * WIDTH), against * yes)
            store(model.chance, (visit, 1, node * WIDTH), yes)
    from_prior = (baseline - proposal.baseline_mean) / proposal.baseline_sd
    log_ratio = take(load(proposal.log_ratio, 0), k) + load(points, (3, draw))
    return log_ratio - 0.5 * from_prior * from_prior


@kernel
def _typical(model: Bitp, final: float, tau: Vector) -> Vector:
    """The log odds a + θ at which the arm's rate has the log odds `final`: one Newton step."""
    rarer = -abs(final)  # the side on which single precision keeps its digits
    typical = rarer * sqrt(1 + _FLATTENING * tau * tau)
    rate, slope = vector_of(1e-30, f32), vector_of(1e-30, f32)
    for node in range(len(model.nodes)):
        chance = expit_each(typical + tau * model.nodes[node])
        rate += model.node_weights[node] * chance
        slope += model.node_weights[node] * chance * (1 - chance)
    miss = rarer - log_each(rate / (1 - rate))
    return (typical + miss * rate * (1 - rate) / slope) * (1.0 if final < 0 else -1.0)


@kernel
def _log_likelihood(model: Bitp, count: int) -> Vector:
    """Of the arm's first `count` series, from the chances that `_propose` has left."""
    masses, log_likelihood = model.node_weights, vector_of(0, f32)
    for place in range(count):
        seen, total = model.series[place, 0], vector_of(1e-36, f32)
        for node in range(0, len(masses), 3):
            first, second = vector_of(masses[node], f32), vector_of(masses[node + 1], f32)
            third, bits = vector_of(masses[node + 2], f32), model.series[place, 1]
            for visit in range(seen - 1, -1, -1):
                first *= load(model.chance, (visit, bits & 1, node * WIDTH))
                second *= load(model.chance, (visit, bits & 1, (node + 1) * WIDTH))
                third *= load(model.chance, (visit, bits & 1, (node + 2) * WIDTH))
                bits >>= 1
            total += first + second + third
        log_likelihood += model.series[place, 2] * log_each(total)
    return log_likelihood
