"""EffTox's posterior, by importance sampling on fixed quasi-random points.

The proposal starts at the mode, is moved twice to the moments of a small weighted sample, and has
logistic tails, which outlast the normal priors' and so bound the weights. The result depends on the
counts of outcomes alone.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from trialsim.analysis.quasi_draws import sobol_points
from trialsim.compiled import aligned, kernel
from trialsim.escalation.history import EFFECTIVE, EFFICACY, SAFE, TOXICITY
from trialsim.escalation.rules.efftox_prior import PARAMETERS, coded_doses, coefficients
from trialsim.escalation.rules.efftox_proposal import (
    Proposal,
    centre_on_mode,
    follow_sample,
    new_proposal,
)
from trialsim.escalation.rules.efftox_spec import EffTox
from trialsim.estimates import Array
from trialsim.vector_math import ONE, ZERO, exp32, expit32, f32, log32

_SIZE = len(PARAMETERS)
_BLOCK = 256  # draws at a time, which stay in the fastest cache
_PILOTS = 2
# While the effective sample size is under this share of the draws asked for, the draws are doubled,
# up to this many times as many.
_LEAST_SHARE, _MOST_EXTRA = 0.25, 8
_LOGISTIC_SCALE = 0.6  # 0.551 would give a variance of 1
_MOST_LOG_ODDS, _MOST_ASSOCIATION = f32(40), f32(0.9999)


class Points(NamedTuple):
    uniform: Array  # [block, draw], for the slope
    logistic: Array  # [block, parameter, draw]; the slope's row is not used
    log_density: Array  # [block, draw], of the others


class Sampler(NamedTuple):
    points: Points
    blocks: int
    x: Array  # [dose]
    eff_limit: np.float32
    tox_limit: np.float32
    proposal: Proposal
    # Scratch space for one block of draws.
    slope_draws: Array
    draws: Array  # [parameter, draw]
    association: Array  # (e^ψ − 1) / (e^ψ + 1)
    efficacy: Array  # [dose, draw]
    toxicity: Array
    weights: Array


@lru_cache(maxsize=4)
def _points(count: int) -> Points:
    uniform = sobol_points(_SIZE, count, "efftox").reshape(_SIZE, -1, _BLOCK).swapaxes(0, 1)
    density = np.log(uniform * (1 - uniform))[:, 1:].sum(1)
    columns = uniform[:, 0], _LOGISTIC_SCALE * logit(uniform), density
    return aligned(Points(*(np.ascontiguousarray(each, np.float32) for each in columns)))


def new_sampler(efftox: EffTox, doses: tuple[float, ...]) -> Sampler:
    positive, x = efftox.tox_slope == "positive", coded_doses(doses)

    def rows(*count: int) -> Array:
        return aligned(np.zeros((*count, _BLOCK), np.float32))

    return Sampler(
        points=_points(efftox.draws * _MOST_EXTRA),
        blocks=efftox.draws // _BLOCK,
        x=x.astype(np.float32),
        eff_limit=f32(efftox.eff_limit),
        tox_limit=f32(efftox.tox_limit),
        proposal=new_proposal(coefficients(efftox.prior, doses, positive), x, positive),
        slope_draws=rows(),
        draws=rows(_SIZE),
        association=rows(),
        efficacy=rows(len(doses)),
        toxicity=rows(len(doses)),
        weights=rows(),
    )


@kernel
def fit_efftox(sampler: Sampler, outcomes: Array, figures: Array) -> float:
    """Fills four rows of `figures` from [dose, outcome] counts. Returns the effective draws."""
    centre_on_mode(sampler.proposal, outcomes)
    for dose in range(len(sampler.x)):
        for figure in (EFFICACY, TOXICITY, EFFECTIVE, SAFE):
            figures[figure, dose] = 0.0
    # Blocks with negative numbers are the pilots, which only move the proposal.
    total, sum_of_squares, level, blocks, block = 0.0, 0.0, ZERO, sampler.blocks, -_PILOTS
    while block < blocks:
        _draw(sampler, block % sampler.blocks if block < 0 else block)
        _add_likelihood(sampler, outcomes)
        weights = sampler.weights
        if block <= 0:
            level = weights[0]
            for weight in weights:
                level = weight if weight > level else level
        block_total, block_sum_of_squares = ZERO, ZERO
        for draw in range(len(weights)):
            weights[draw] = exp32(min(max(weights[draw] - level, f32(-40)), f32(40)))
            block_total += weights[draw]
            block_sum_of_squares += weights[draw] * weights[draw]
        if block < 0:
            follow_sample(
                sampler.proposal, sampler.draws, weights, block_total**2 / block_sum_of_squares
            )
        else:
            total, sum_of_squares = total + block_total, sum_of_squares + block_sum_of_squares
            _add_figures(sampler, figures)
        block += 1
        wanted = _LEAST_SHARE * sampler.blocks * _BLOCK
        if block == blocks and total * total < wanted * sum_of_squares:
            blocks = min(2 * blocks, len(sampler.points.uniform))
    for dose in range(len(sampler.x)):
        for figure in (EFFICACY, TOXICITY, EFFECTIVE, SAFE):
            figures[figure, dose] = min(figures[figure, dose] / total, 1.0)
    return total * total / sum_of_squares


@kernel
def _draw(sampler: Sampler, block: int) -> None:
    """Draws a block of parameters. Each log weight starts as log prior − log proposal density."""
    proposal, weights, slope = sampler.proposal, sampler.weights, sampler.slope_draws
    uniform, log_density = sampler.points.uniform[block], sampler.points.log_density[block]
    scale, cut = f32(_LOGISTIC_SCALE), ZERO  # the share of the slope's logistic below zero
    if proposal.positive:
        cut = expit32(max(-proposal.centre[0] / (proposal.root[0, 0] * _LOGISTIC_SCALE), -30.0))
    for draw in range(len(weights)):
        log_below = log32(cut + uniform[draw] * (ONE - cut))
        log_above = log32((ONE - uniform[draw]) * (ONE - cut))
        slope[draw] = scale * (log_below - log_above)
        weights[draw] = -log_density[draw] - log_below - log_above
    for parameter in range(_SIZE):
        row, centre = sampler.draws[parameter], f32(proposal.centre[parameter])
        loading = f32(proposal.root[parameter, 0])
        for draw in range(len(row)):
            row[draw] = centre + loading * slope[draw]
        for factor in range(1, parameter + 1):
            loading, z = (
                f32(proposal.root[parameter, factor]),
                sampler.points.logistic[block, factor],
            )
            if loading:
                for draw in range(len(row)):
                    row[draw] += loading * z[draw]
        mean, half_precision = f32(proposal.mean[parameter]), f32(proposal.precision[parameter] / 2)
        for draw in range(len(row)):
            weights[draw] -= half_precision * (row[draw] - mean) * (row[draw] - mean)
    psi, association = sampler.draws[_SIZE - 1], sampler.association
    for draw in range(len(association)):
        association[draw] = _within(f32(2) * expit32(psi[draw]) - ONE, _MOST_ASSOCIATION)


@kernel
def _within(number: np.float32, limit: np.float32) -> np.float32:
    number = number if number < limit else limit
    return number if number > -limit else -limit


@kernel
def _add_likelihood(sampler: Sampler, outcomes: Array) -> None:
    """Each outcome's chance is the product of its two margins and a factor for association."""
    draws, weights, association = sampler.draws, sampler.weights, sampler.association
    t1, t0, e0, e1, e2 = draws[0], draws[1], draws[2], draws[3], draws[4]
    for dose, x in enumerate(sampler.x):
        efficacy, toxicity, counts = sampler.efficacy[dose], sampler.toxicity[dose], outcomes[dose]
        non_responders, without_dlt = f32(counts[0] + counts[2]), f32(counts[0] + counts[1])
        for draw in range(len(weights)):
            log_odds = _within(e0[draw] + x * (e1[draw] + x * e2[draw]), _MOST_LOG_ODDS)
            efficacy[draw] = expit32(log_odds)
            weights[draw] -= non_responders * log_odds  # since 1 − E = E / odds
        for draw in range(len(weights)):
            log_odds = _within(t0[draw] + x * t1[draw], _MOST_LOG_ODDS)
            toxicity[draw] = expit32(log_odds)
            weights[draw] -= without_dlt * log_odds
        patients = f32(counts[0] + counts[1] + counts[2] + counts[3])
        if patients:
            for draw in range(len(weights)):
                weights[draw] += patients * log32(efficacy[draw] * toxicity[draw])
        for outcome in range(4):
            count, a, b = f32(counts[outcome]), f32(outcome & 1), f32(outcome >> 1)
            if count:
                for draw in range(len(weights)):
                    together = (efficacy[draw] - a) * (toxicity[draw] - b)
                    weights[draw] += count * log32(ONE + association[draw] * together)


@kernel
def _add_figures(sampler: Sampler, figures: Array) -> None:
    weights = sampler.weights
    for dose in range(len(sampler.x)):
        efficacy, toxicity = sampler.efficacy[dose], sampler.toxicity[dose]
        mean_efficacy, mean_toxicity, effective, safe = ZERO, ZERO, ZERO, ZERO
        for draw in range(len(weights)):
            weight = weights[draw]
            mean_efficacy += weight * efficacy[draw]
            mean_toxicity += weight * toxicity[draw]
            effective += weight if efficacy[draw] > sampler.eff_limit else ZERO
            safe += weight if toxicity[draw] < sampler.tox_limit else ZERO
        figures[EFFICACY, dose] += mean_efficacy
        figures[TOXICITY, dose] += mean_toxicity
        figures[EFFECTIVE, dose] += effective
        figures[SAFE, dose] += safe
