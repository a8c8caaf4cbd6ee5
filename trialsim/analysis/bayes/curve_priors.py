"""Dose-response models that are linear and Gaussian once a few hyperparameters are given.

Such a model is only a table: over a grid of those hyperparameters, the arms' means (or log odds)
are `mean + loadings @ z`, with z standard normal. One compiled engine fits them all.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from trialsim.analysis.model import Arms
from trialsim.analysis.priors import LognormalPrior, ScalePrior
from trialsim.analysis.quasi_draws import LANES
from trialsim.analysis.spec import Analysis
from trialsim.estimates import Array


class CurvePrior(NamedTuple):
    mean: Array  # [cell, arm]
    loadings: Array  # [cell, arm, factor]
    log_prior: Array  # [cell]: neighbours in this order should be alike
    # [cell]: with more weight than this in a cell, the grid is too coarse or too short.
    most_weight: Array


def _with_placebo(analysis: Analysis, sign: float, mean: Array, loadings: Array) -> CurvePrior:
    """One cell, for doses whose prior is apart from placebo's."""
    assert analysis.placebo is not None
    loadings = np.pad(loadings, ((1, 0), (1, 0)))
    loadings[0, 0] = analysis.placebo.sd
    mean = np.array([sign * analysis.placebo.mean, *mean])
    return CurvePrior(mean[None], loadings[None], np.zeros(1), np.full(1, 2.0))


def _with_drift(prior: CurvePrior, tau: ScalePrior, first: int) -> CurvePrior:
    """Scale the factors from `first` on by τ, over an even grid of log(τ² / centre²)."""
    steps = prior.loadings.shape[2] - first
    if steps <= 0:
        return prior
    sharpest = math.sqrt(2 / (tau.weight + steps))
    lowest = math.log(tau.weight / (tau.weight + steps)) - min(5 * sharpest, 2.6)
    x = np.linspace(lowest, min(40 * sharpest, 16), LANES)
    loadings = np.repeat(prior.loadings, LANES, axis=0)
    loadings[:, :, first:] *= tau.centre * np.exp(x / 2)[:, None, None]
    most_weight = np.append(np.full(LANES - 1, 0.7), 0.01)
    log_prior = -tau.weight / 2 * (x + np.expm1(-x))
    return CurvePrior(np.repeat(prior.mean, LANES, axis=0), loadings, log_prior, most_weight)


def independent(analysis: Analysis, arms: Arms) -> CurvePrior:
    prior, sign, count = analysis.independent, arms.endpoint.sign, len(arms.doses)
    assert prior is not None
    return _with_placebo(
        analysis, sign, np.full(count, sign * prior.mean), prior.sd * np.eye(count)
    )


def ndlm(analysis: Analysis, arms: Arms) -> CurvePrior:
    """θ_k = θ_(k−1) + τ √gap z_k."""
    prior, sign, count = analysis.ndlm, arms.endpoint.sign, len(arms.doses)
    assert prior is not None
    steps = np.array([prior.first_dose.sd, *np.sqrt(np.diff(arms.doses))])
    mean, loadings = np.full(count, sign * prior.first_dose.mean), np.tri(count) * steps
    return _with_drift(_with_placebo(analysis, sign, mean, loadings), prior.tau, first=2)


def ndlm2(analysis: Analysis, arms: Arms) -> CurvePrior:
    """θ_k = θ_(k−1) + gap × slope_k, and slope_k = slope_(k−1) + τ √(mean gap) z_k."""
    prior, sign, doses = analysis.ndlm2, arms.endpoint.sign, np.array(arms.doses, float)
    assert prior is not None
    # Each change of slope is a hinge at one dose.
    hinges = np.maximum(doses[:, None] - doses[:-1], 0)
    scales = np.array([prior.slope.sd, *np.sqrt((doses[2:] - doses[:-2]) / 2)])[: len(doses) - 1]
    loadings = np.column_stack([np.full(len(doses), prior.first_dose.sd), hinges * scales])
    mean = sign * prior.first_dose.mean + prior.slope.mean * (doses - doses[0])
    return _with_drift(_with_placebo(analysis, sign, mean, loadings), prior.tau, first=3)


def _lognormal_grid(prior: LognormalPrior, points: int) -> tuple[Array, Array]:
    z = 4 * ((2 * np.arange(points) + 1) / points - 1)
    return math.log(prior.median) + prior.log_sd * z, -z * z / 2


def _emax(
    analysis: Analysis, arms: Arms, log_ed50: Array, hill: Array, log_prior: Array
) -> CurvePrior:
    placebo, prior = analysis.placebo, analysis.emax
    assert placebo is not None and prior is not None
    rise = expit(hill[:, None] * (np.log(arms.doses) - log_ed50[:, None]))
    rise = np.pad(rise, ((0, 0), (1, 0)))
    return CurvePrior(
        mean=arms.endpoint.sign * placebo.mean + prior.asymptote.mean * rise,
        loadings=np.stack([np.full_like(rise, placebo.sd), prior.asymptote.sd * rise], axis=2),
        log_prior=log_prior,
        most_weight=np.full(len(rise), 0.6),
    )


def emax(analysis: Analysis, arms: Arms) -> CurvePrior:
    assert analysis.emax is not None
    log_ed50, log_prior = _lognormal_grid(analysis.emax.ed50, 2 * LANES)
    return _emax(analysis, arms, log_ed50, np.ones_like(log_ed50), log_prior)


def sigmoid_emax(analysis: Analysis, arms: Arms) -> CurvePrior:
    assert analysis.emax is not None and analysis.emax.hill is not None
    log_ed50, ed50_prior = _lognormal_grid(analysis.emax.ed50, LANES)
    log_hill, hill_prior = _lognormal_grid(analysis.emax.hill, 16)
    row, column = np.indices((len(log_ed50), len(log_hill)))
    column[1::2] = column[1::2, ::-1]  # back and forth, so that neighbours are alike
    row, column = row.ravel(), column.ravel()
    log_prior = ed50_prior[row] + hill_prior[column]
    prior = _emax(analysis, arms, log_ed50[row], np.exp(log_hill[column]), log_prior)
    return prior._replace(most_weight=prior.most_weight / 2)


CURVE_PRIORS: dict[str, Callable[[Analysis, Arms], CurvePrior]] = {
    model.__name__: model for model in (independent, ndlm, ndlm2, emax, sigmoid_emax)
}


def curve_prior(analysis: Analysis, arms: Arms) -> CurvePrior:
    """The named model's table, with any comparator as one more arm and factor."""
    prior = CURVE_PRIORS[analysis.model](analysis, arms)
    if not arms.comparator:
        return prior
    assert analysis.comparator is not None
    mean = np.pad(prior.mean, ((0, 0), (0, 1)))
    loadings = np.pad(prior.loadings, ((0, 0), (0, 1), (0, 1)))
    mean[:, -1] = arms.endpoint.sign * analysis.comparator.mean
    loadings[:, -1, -1] = analysis.comparator.sd
    return prior._replace(mean=mean, loadings=loadings)
