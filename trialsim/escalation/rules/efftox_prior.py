"""EffTox's prior: as given, or solved from elicited means and an effective sample size."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, logit, ndtri_exp

from trialsim.escalation.rules.efftox_spec import Coefficient, EffToxPrior
from trialsim.estimates import Array, normal_grid

# The slope comes first, so that a draw of it can be truncated on its own.
PARAMETERS = (
    "tox_slope",
    "tox_intercept",
    "eff_intercept",
    "eff_slope",
    "eff_curvature",
    "association",
)
_NORMALS, _WEIGHTS = normal_grid(6, 121)
_SLOPE_TAILS = (np.arange(200) + 0.5) / 200
_NO_CURVATURE = (0.0, 0.0)
_MOST_MEAN, _SD_RANGE = 30.0, (0.01, 30.0)


class Moments(NamedTuple):
    """The prior mean and effective sample size of a rate at each dose."""

    mean: Array
    sample_size: Array  # of the Beta distribution with the same mean and variance


def coded_doses(doses: tuple[float, ...]) -> Array:
    return np.log(doses) - np.log(doses).mean()


@lru_cache(maxsize=32)
def coefficients(
    prior: EffToxPrior, doses: tuple[float, ...], positive: bool
) -> dict[str, Coefficient]:
    found = {name: getattr(prior, name) for name in PARAMETERS}
    if prior.efficacy and prior.toxicity and prior.sample_size:
        x, size, bend = coded_doses(doses), prior.sample_size, _pair(prior.eff_curvature)
        toxicity = _solve(np.array(prior.toxicity), size, x, _NO_CURVATURE, positive)
        found["tox_intercept"], found["tox_slope"] = toxicity
        found["eff_intercept"], found["eff_slope"] = _solve(np.array(prior.efficacy), size, x, bend)
    return found


def implied(prior: EffToxPrior, doses: tuple[float, ...], positive: bool) -> dict[str, Moments]:
    x = coded_doses(doses)
    t1, t0, e0, e1, e2, _ = map(_pair, coefficients(prior, doses, positive).values())
    return {
        "efficacy": _moments(x, e0, e1, e2, False),
        "toxicity": _moments(x, t0, t1, _NO_CURVATURE, positive),
    }


def _pair(coefficient: Coefficient) -> tuple[float, float]:
    return coefficient.mean, coefficient.sd


def _moments(
    x: Array,
    intercept: tuple[float, float],
    slope: tuple[float, float],
    curvature: tuple[float, float],
    positive: bool,
) -> Moments:
    mean, variance = (
        intercept[0] + curvature[0] * x**2,
        intercept[1] ** 2 + (curvature[1] * x**2) ** 2,
    )
    slopes = np.array([slope[0]])
    if positive:
        slopes = slope[0] - slope[1] * ndtri_exp(
            np.log(_SLOPE_TAILS) + log_ndtr(slope[0] / slope[1])
        )
    else:
        variance = variance + (slope[1] * x) ** 2
    centres = mean[:, None] + x[:, None] * slopes
    rates = expit(centres[..., None] + np.sqrt(variance)[:, None, None] * _NORMALS)
    first = (rates @ _WEIGHTS).mean(1)
    spread = ((rates - first[:, None, None]) ** 2 @ _WEIGHTS).mean(1)
    return Moments(first, first * (1 - first) / np.maximum(spread, 1e-300) - 1)


def _solve(
    means: Array, size: float, x: Array, curvature: tuple[float, float], positive: bool = False
) -> tuple[Coefficient, Coefficient]:
    """Priors for an intercept and a slope, which share one sd.

    They come as near as they can to the elicited means, and to the effective sample size on
    average over the doses.
    """
    from scipy.optimize import least_squares  # slow to import

    def residuals(guess: Array) -> Array:
        sd = np.exp(guess[2])
        found = _moments(x, (guess[0], sd), (guess[1], sd), curvature, positive)
        size_residual = np.log(max(found.sample_size.mean(), 1e-9) / size)
        # The last term settles a slope that the means leave free, as with one dose.
        return np.append(found.mean - means, [3 * size_residual, 1e-4 * guess[1]])

    start = [np.clip(logit(means.mean()), -10, 10), 1.0, 0.5]
    low, high = np.log(_SD_RANGE)
    bounds = ([-_MOST_MEAN, -_MOST_MEAN, low], [_MOST_MEAN, _MOST_MEAN, high])
    intercept, slope, log_sd = least_squares(residuals, start, bounds=bounds).x.tolist()
    sd = round(float(np.exp(log_sd)), 4)
    return Coefficient(mean=round(intercept, 4), sd=sd), Coefficient(mean=round(slope, 4), sd=sd)
