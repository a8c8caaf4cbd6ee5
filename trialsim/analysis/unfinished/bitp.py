"""Huang and Fu's BITP: logit P = a + (θ + s) × f(t; k), with s ~ N(0, τ²) for each patient.

Each arm has its own a, θ, k and τ. Its rate at the last visit is found by importance sampling,
with s integrated by Gauss-Hermite quadrature. The proposal is a Laplace fit without s at each k
of a grid. The rate's mean and variance are handed on as an equivalent number of finished patients.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.quasi_draws import LANES, sobol_points
from trialsim.analysis.spec import Analysis
from trialsim.analysis.unfinished.bitp_proposal import Proposal, Visits, lay_proposal, new_proposal
from trialsim.analysis.unfinished.records import Records, pool_latest, summarise
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.spec import MAX_PATIENTS
from trialsim.vector_math import HALF, ONE, ZERO, exp32, f32, log32

_NODES, _NODE_WEIGHTS = (
    values.astype(np.float32) for values in np.polynomial.hermite_e.hermegauss(9)
)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_LEAST_DRAWS, _MOST_DRAWS = 256, 8192
_ENOUGH_EFFECTIVE, _TOO_FEW_EFFECTIVE = 150, 20
_TAIL_FREEDOM = 6
# A patient's own effect flattens the log odds of the rate by about √(1 + this × τ²).
_FLATTENING = f32(0.346)


class Bitp(NamedTuple):
    patient_sd: np.float32
    proposal: Proposal
    visits: Visits
    points: Array  # [(pick of k, two t variates, half-normal τ, their log density), draw]
    members: Array  # the arm's patients
    fraction: Array  # [visit, lane]
    chance: Array  # [node, visit, response, lane]
    scratch: Array  # [8, lane]


@cache
def _points() -> Array:
    first, second, pick, tau = sobol_points(4, _MOST_DRAWS, "bitp")
    t = stdtrit(_TAIL_FREEDOM, [first, second])
    log_density = -(_TAIL_FREEDOM + 1) / 2 * np.log1p(t * t / _TAIL_FREEDOM).sum(axis=0)
    return np.array([pick, *t, ndtri((1 + tau) / 2), log_density], np.float32)


def new_bitp(analysis: Analysis, arms: Arms, visits: list[float]) -> Bitp:
    assert analysis.bitp is not None
    return Bitp(
        patient_sd=f32(analysis.bitp.patient_sd),
        proposal=new_proposal(analysis.bitp, arms.endpoint.sign, visits),
        visits=Visits(*np.zeros((2, len(visits)))),
        points=_points(),
        members=np.zeros(MAX_PATIENTS, np.int64),
        fraction=np.zeros((len(visits), LANES), np.float32),
        chance=np.zeros((len(_NODES), len(visits), 2, LANES), np.float32),
        scratch=np.zeros((8, LANES), np.float32),
    )


@summarise.register(Bitp)
def _summarise(model: Bitp, records: Records, data: ArmData) -> None:
    pool_latest(records, records.counts[0], False, data)  # what an arm keeps if its fit fails
    for arm in range(len(data.patients)):
        count = _gather(model, records, arm)
        if count == 0:
            continue
        lay_proposal(model.proposal, model.visits)
        mean, variance, effective = _rate_moments(model, records, count)
        if effective < _TOO_FEW_EFFECTIVE:
            data.fallbacks[0] |= Fallback.NOT_IMPUTED.value
            continue
        # Under a uniform prior, r responders of n give a Beta(1 + r, 1 + n − r).
        size = max(mean * (1 - mean) / variance - 1, 1 / min(mean, 1 - mean))
        data.patients[arm] = size - 2 if size > 2.01 else 0.0
        data.mean[arm] = max(0.0, min((mean * size - 1) / (size - 2), 1.0)) if size > 2.01 else 0.0


@kernel
def _gather(model: Bitp, records: Records, arm: int) -> int:
    """List the arm's patients who have data, and count its responders at each visit."""
    visits, count = model.visits, 0
    visits.patients[:] = 0.0
    visits.responders[:] = 0.0
    for patient in range(records.counts[0]):
        if records.arm[patient] == arm and records.seen[patient]:
            model.members[count] = patient
            count += 1
            for visit in range(records.seen[patient]):
                visits.patients[visit] += 1
                visits.responders[visit] += records.response[patient, visit]
    # Baselines alone say nothing of the end.
    return count if visits.patients[int(model.proposal.months[0] == 0)] else 0


@kernel
def _rate_moments(model: Bitp, records: Records, count: int) -> tuple[float, float, float]:
    """Mean, variance and effective draws. The draws double until there are enough."""
    log_weight, rate = model.scratch[0], model.scratch[1]
    highest, total, squares, first, second, goal = -1e30, 0.0, 0.0, 0.0, 0.0, _LEAST_DRAWS
    for start in range(0, _MOST_DRAWS, LANES):
        _propose(model, start)
        _add_likelihood(model, records, count)
        before = highest
        for lane in range(LANES):
            highest = max(highest, log_weight[lane])
        shrink = math.exp(max(before - highest, -300.0))
        total, first, second = total * shrink, first * shrink, second * shrink
        squares *= shrink * shrink
        for lane in range(LANES):
            weight = float(exp32(log_weight[lane] - highest))
            total, squares = total + weight, squares + weight * weight
            first, second = first + weight * rate[lane], second + weight * rate[lane] * rate[lane]
        if start + LANES == goal:
            if total * total >= _ENOUGH_EFFECTIVE * squares:
                break
            goal *= 2
    mean = max(1e-6, min(first / total, 1 - 1e-6))
    return mean, max(second / total - mean * mean, 1e-12), total * total / squares


@kernel
def _propose(model: Bitp, start: int) -> None:
    """Draw a row of parameters. Leaves each one's chances, rate, and log of prior over proposal."""
    proposal, points, scratch = model.proposal, model.points, model.scratch
    log_weight, rate, slope = scratch[0], scratch[1], scratch[2]
    baseline, rise, tau = scratch[3], scratch[4], scratch[5]
    for lane in range(LANES):
        draw, node = start + lane, 0
        for edge in proposal.cumulative:
            node += points[0, draw] > edge
        (a, final, final_sd, a_on_final, a_sd), z = proposal.gaussian[node], points[1, draw]
        tau[lane] = model.patient_sd * points[3, draw]
        stretch = np.sqrt(ONE + _FLATTENING * tau[lane] * tau[lane])
        baseline[lane] = a + a_on_final * final_sd * z + a_sd * points[2, draw]
        rise[lane] = stretch * (final + final_sd * z) - baseline[lane]
        from_prior = f32((baseline[lane] - proposal.baseline_mean) / proposal.baseline_sd)
        log_weight[lane] = (
            proposal.log_ratio[node] + log32(stretch) - points[4, draw] - HALF * from_prior**2
        )
        for visit in range(len(model.fraction)):
            model.fraction[visit, lane] = proposal.fraction[visit, node]
    rate[:] = ZERO
    slope[:] = ZERO
    for node in range(len(_NODES)):
        for visit in range(len(model.fraction)):
            fraction, no, yes = (
                model.fraction[visit],
                model.chance[node, visit, 0],
                model.chance[node, visit, 1],
            )
            for lane in range(LANES):
                against = exp32(
                    -baseline[lane] - (rise[lane] + tau[lane] * _NODES[node]) * fraction[lane]
                )
                yes[lane] = ONE / (ONE + against)
                no[lane] = against / (ONE + against)
        for lane in range(LANES):
            rate[lane] += _NODE_WEIGHTS[node] * yes[lane]
            slope[lane] += _NODE_WEIGHTS[node] * yes[lane] * no[lane]
    for lane in range(LANES):  # the prior is uniform in the rate
        log_weight[lane] += log32(slope[lane] + f32(1e-36))


@kernel
def _add_likelihood(model: Bitp, records: Records, count: int) -> None:
    log_weight, mixed, product = model.scratch[0], model.scratch[6], model.scratch[7]
    for patient in model.members[:count]:
        mixed[:] = f32(1e-36)
        for node in range(len(_NODES)):
            product[:] = _NODE_WEIGHTS[node]
            for visit in range(records.seen[patient]):
                chance = model.chance[node, visit, int(records.response[patient, visit])]
                for lane in range(LANES):
                    product[lane] *= chance[lane]
            for lane in range(LANES):
                mixed[lane] += product[lane]
        for lane in range(LANES):
            log_weight[lane] += log32(mixed[lane])
