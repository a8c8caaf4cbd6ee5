"""Where one arm's BITP posterior roughly lies: a logistic regression at each k of a grid.

Without the patients' own effects, the log odds at a visit are a × (1 − f) + final × f.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.longitudinal.build_up import PRIOR_REACH, built_up
from trialsim.analysis.longitudinal.spec import BitpPriors
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.vector_math import exp32, exp_each, expit32, f64, softplus32, wide_log_each
from trialsim.vectors import WIDTH, load, running_sum, store, sum_of, vector_of

_POINTS = WIDTH  # so that a vector holds a figure for every k
# A patient's visits are correlated, so together they count for less than their number.
_TEMPERING = 0.85


class Visits(NamedTuple):
    patients: Array  # [visit]
    responders: Array


class Proposal(NamedTuple):
    months: Array
    rate_mean: float
    rate_sd: float
    baseline_mean: float
    baseline_sd: float
    fraction: Array  # [visit, k]
    gaussian: Array  # [(a, final, sd of final, slope of a on final, sd of a given final), k]
    log_prior: Array  # [k]
    log_evidence: Array
    # Given the final log odds.
    cumulative: Array  # the chance of drawing each k or a lower one
    baseline: Array  # [(mean, sd) of a, k]
    log_ratio: Array  # [k]: the terms of prior over proposal that depend on k alone


def new_proposal(prior: BitpPriors, sign: float, visits: list[float]) -> Proposal:
    return Proposal(
        months=np.array(visits, np.float64),
        rate_mean=prior.rate_per_month.mean,
        rate_sd=prior.rate_per_month.sd,
        baseline_mean=sign * prior.baseline.mean,
        baseline_sd=prior.baseline.sd,
        fraction=np.zeros((len(visits), _POINTS)),
        gaussian=np.zeros((5, _POINTS)),
        cumulative=np.zeros(_POINTS, np.float32),
        log_prior=np.zeros(_POINTS),
        baseline=np.zeros((2, _POINTS), np.float32),
        log_ratio=np.zeros(_POINTS, np.float32),
        log_evidence=np.zeros(_POINTS),
    )


@kernel
def lay_proposal(proposal: Proposal, visits: Visits) -> tuple[float, float]:
    """Returns the rough mean and sd of the final log odds."""
    lowest, highest, evidence = -PRIOR_REACH, PRIOR_REACH, proposal.log_evidence
    for _ in range(6):
        step, top = (highest - lowest) / _POINTS, -1e300
        a = final = math.log(
            (visits.responders.sum() + 1) / (visits.patients.sum() - visits.responders.sum() + 1)
        )
        for point in range(_POINTS):
            z = lowest + (point + 0.5) * step
            rate, last_month = (
                proposal.rate_mean + proposal.rate_sd * z,
                proposal.months[len(proposal.months) - 1],
            )
            for visit, month in enumerate(proposal.months):
                proposal.fraction[visit, point] = built_up(rate, month, last_month)
            a, final, log_peak = _fit_line(proposal, visits, point, a, final)
            log_volume = math.log(proposal.gaussian[2, point] * proposal.gaussian[4, point])
            proposal.log_prior[point] = -z * z / 2
            evidence[point] = proposal.log_prior[point] + log_volume + log_peak
            top = max(top, evidence[point])
        first, last = 0, _POINTS - 1
        while evidence[first] < top - 7:
            first += 1
        while evidence[last] < top - 7:
            last -= 1
        if last - first >= 4:
            break
        lowest, highest = (
            max(lowest + (first - 1) * step, -PRIOR_REACH),
            min(lowest + (last + 2) * step, PRIOR_REACH),
        )
    total, mean, square = 0.0, 0.0, 0.0
    for point in range(_POINTS):
        evidence[point] = max(evidence[point] - top, -30.0)
        weight, mode, sd = (
            exp32(evidence[point]),
            proposal.gaussian[1, point],
            proposal.gaussian[2, point],
        )
        total, mean, square = (
            total + weight,
            mean + weight * mode,
            square + weight * (mode**2 + sd**2),
        )
    return mean / total, math.sqrt(square / total - (mean / total) ** 2)


@kernel
def weigh_rates(proposal: Proposal, final: float) -> None:
    """The chance of drawing each k. Its Gaussian is given the heavier tails of a t."""
    gaussian = proposal.gaussian
    distance, sd, a_sd = (
        final - load(gaussian, (1, 0)),
        load(gaussian, (2, 0)),
        load(gaussian, (4, 0)),
    )
    tail = 1 / (1 + distance * distance / (15 * sd * sd))
    for _ in range(3):  # to the eighth power
        tail = tail * tail
    evidence = vector_of(exp_each(_TEMPERING * load(proposal.log_evidence, 0)), f64)
    chance = evidence * (tail / sd + 1e-18)
    chance /= sum_of(chance)
    store(proposal.cumulative, 0, running_sum(chance))
    store(proposal.log_ratio, 0, load(proposal.log_prior, 0) + wide_log_each(a_sd / chance))
    store(proposal.baseline, (0, 0), load(gaussian, (0, 0)) + load(gaussian, (3, 0)) * distance)
    store(proposal.baseline, (1, 0), a_sd)


@kernel
def _fit_line(
    proposal: Proposal, visits: Visits, point: int, a: float, final: float
) -> tuple[float, float, float]:
    """Newton's method from a start. Returns the mode and the log density there."""
    a_precision, longest = proposal.baseline_sd**-2, 1.5
    for _ in range(40):
        rate = expit32(final)  # a uniform prior is one responder of two
        score_a, score_f = (proposal.baseline_mean - a) * a_precision, 1 - 2 * rate
        aa, af, ff = a_precision, 0.0, 2 * rate * (1 - rate) + 1e-6
        for visit in range(len(visits.patients)):
            f, patients = proposal.fraction[visit, point], _TEMPERING * visits.patients[visit]
            rate = expit32(a * (1 - f) + final * f)
            surprise, weight = (
                _TEMPERING * visits.responders[visit] - patients * rate,
                patients * rate * (1 - rate),
            )
            score_a, score_f = score_a + surprise * (1 - f), score_f + surprise * f
            aa, af, ff = aa + weight * (1 - f) ** 2, af + weight * f * (1 - f), ff + weight * f * f
        determinant = aa * ff - af * af
        step_a, step_f = (
            (ff * score_a - af * score_f) / determinant,
            (aa * score_f - af * score_a) / determinant,
        )
        length = max(abs(step_a), abs(step_f))
        a, final = (
            a + step_a / max(length / longest, 1.0),
            final + step_f / max(length / longest, 1.0),
        )
        longest *= 0.93  # so that the steps cannot cycle
        if length < 0.1:
            break
    gaussian = proposal.gaussian[:, point]
    gaussian[0], gaussian[1], gaussian[2] = a, final, math.sqrt(aa / determinant)
    gaussian[3], gaussian[4] = -af / aa, aa**-0.5
    log_peak = final - 2 * softplus32(final) - a_precision * (a - proposal.baseline_mean) ** 2 / 2
    for visit in range(len(visits.patients)):
        log_odds = a + (final - a) * proposal.fraction[visit, point]
        log_peak += _TEMPERING * (
            visits.responders[visit] * log_odds - visits.patients[visit] * softplus32(log_odds)
        )
    return a, final, log_peak
