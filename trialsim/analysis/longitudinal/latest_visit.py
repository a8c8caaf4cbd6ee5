"""Completers, LOCF, and Gao's regression of each final response on the patient's latest visit.

Under the regression, each arm's mean and its variance follow Rubin's rules, with the mean and
variance over imputations in closed form. The arm is then worth as many finished patients as would
give that variance. The three methods share a type, so that they share one compiled trial loop.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.bayes.variance_grid import point_count, reach_above, reach_below
from trialsim.analysis.longitudinal.records import Records, pool_latest, summarise
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import LEAST_COMPLETERS, Analysis
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import exp32

_DROP, _MOST_POINTS = 6.0, 200  # of the grid on λ²


class _Priors(NamedTuple):
    intercept_mean: float = 0.0
    intercept_precision: float = 0.0
    slope_mean: float = 0.0
    slope_precision: float = 0.0
    residual_weight: float = 0.0
    residual_squares: float = 0.0
    sigma_weight: float = 0.0
    sigma_squares: float = 0.0


class LatestVisit(NamedTuple):
    carries_forward: bool
    regresses: bool
    priors: _Priors
    group: Array  # [arm]: which lines it shares
    completers: Array  # [group, visit, (n, Σx, Σx², Σxy, Σy, Σy²)]
    waiting: Array  # [arm, visit, (n, Σx)]: patients by their latest visit
    imputed: Array  # [arm, (n, Σy, Σλ², Σ sd of the lines)]


def new_latest_visit(analysis: Analysis, arms: Arms, visits: list[float]) -> LatestVisit:
    prior, sigma, regresses = (
        analysis.regression,
        analysis.sigma,
        analysis.unfinished == "regression",
    )
    priors, group = _Priors(), np.arange(arms.size)
    if regresses:
        assert prior is not None and sigma is not None
        if prior.doses == "pooled":
            group[1 : len(arms.doses) + 1] = 1
        priors = _Priors(
            arms.endpoint.sign * prior.intercept.mean,
            prior.intercept.sd**-2,
            prior.slope.mean,
            prior.slope.sd**-2,
            prior.residual.weight,
            prior.residual.sum_of_squares,
            sigma.weight,
            sigma.sum_of_squares,
        )
    return LatestVisit(
        carries_forward=analysis.unfinished == "locf",
        regresses=regresses,
        priors=priors,
        group=group,
        completers=np.zeros((arms.size, len(visits), 6)),
        waiting=np.zeros((arms.size, len(visits), 2)),
        imputed=np.zeros((arms.size, 4)),
    )


@summarise.register(LatestVisit)
def _summarise(model: LatestVisit, records: Records, data: ArmData) -> None:
    pool_latest(records, model.carries_forward, data)
    if not model.regresses or data.patients.sum() == records.counts[0]:
        return
    _tally(model, records)
    model.imputed[:] = 0.0
    for group in range(len(model.group)):
        for visit in range(records.response.shape[1] - 1):
            _impute(model, group, visit, data)
    sigma2 = (model.priors.sigma_squares + data.sum_of_squares[0]) / (
        model.priors.sigma_weight + data.df[0]
    )
    for arm in range(len(data.patients)):
        count, total, noise, line_sd = model.imputed[arm]
        if count:
            everyone = data.patients[arm] + count
            data.mean[arm] = (data.patients[arm] * data.mean[arm] + total) / everyone
            data.patients[arm] = everyone**2 / (everyone + (noise + line_sd**2) / sigma2)


@kernel
def _tally(model: LatestVisit, records: Records) -> None:
    completers, waiting, visits = model.completers, model.waiting, records.response.shape[1]
    completers[:] = 0.0
    waiting[:] = 0.0
    for patient in range(records.counts[0]):
        arm, seen = records.arm[patient], records.seen[patient]
        if seen == visits:
            group, y = np.uint64(model.group[arm]), records.response[patient, seen - 1]
            for visit in range(visits - 1):
                if records.missed[patient] >> visit & 1:
                    continue
                x = records.response[patient, visit]
                completers[group, visit, 0] += 1.0
                completers[group, visit, 1] += x
                completers[group, visit, 2] += x * x
                completers[group, visit, 3] += x * y
                completers[group, visit, 4] += y
                completers[group, visit, 5] += y * y
        elif seen:
            waiting[arm, seen - 1, 0] += 1.0
            waiting[arm, seen - 1, 1] += records.response[patient, seen - 1]


@kernel
def _impute(model: LatestVisit, group: int, visit: int, data: ArmData) -> None:
    """Fit one line, and add what it says of those whose latest visit this is."""
    anyone = False
    for arm in range(len(model.group)):
        anyone |= model.group[arm] == group and model.waiting[arm, visit, 0] > 0
    if not anyone:
        return
    n, x, xx, xy, y, yy = model.completers[group, visit]
    if n + model.priors.residual_weight < LEAST_COMPLETERS:
        data.fallbacks[0] |= Fallback.NOT_IMPUTED.value
        return
    line = _fit_line(model.priors, n, x, xx, xy, y, yy)
    a, b, var_a, covariance, var_b, noise = line
    for arm in range(len(model.group)):
        count, total = model.waiting[arm, visit]
        if model.group[arm] == group and count:
            variance = (
                count * count * var_a + 2 * count * total * covariance + total * total * var_b
            )
            model.imputed[arm, 0] += count
            model.imputed[arm, 1] += count * a + total * b
            model.imputed[arm, 2] += count * noise
            # The visits' lines come from the same completers, so their errors move together.
            model.imputed[arm, 3] += math.sqrt(max(variance, 0.0))


@kernel
def _fit_line(
    prior: _Priors, n: float, x: float, xx: float, xy: float, y: float, yy: float
) -> tuple[float, float, float, float, float, float]:
    """The posterior means and covariance of intercept and slope, and λ²'s mean, by a grid on λ²."""
    a0, b0 = prior.intercept_mean, prior.slope_mean
    # The residuals from the prior's line: their sum, their sum with x, and their squares.
    r, rx = y - a0 * n - b0 * x, xy - a0 * x - b0 * xx
    rr = max(yy - a0 * (y + r) - b0 * (xy + rx), 0.0)
    spread = n * xx - x * x
    explained = (
        (r * r * xx - 2 * r * rx * x + rx * rx * n) / spread if spread > 1e-9 * n * xx else rr
    )
    df = prior.residual_weight + n
    least, most = prior.residual_squares + max(rr - explained, 0.0), prior.residual_squares + rr
    lowest = math.log(least / df) - reach_below(df, _DROP)
    highest = math.log(most / (df - 2)) + reach_above(df - 4, _DROP)
    points = point_count(highest - lowest, df, _MOST_POINTS)
    step = (highest - lowest) / (points - 1)
    noise, ratio, top = math.exp(lowest), math.exp(step), -1e300
    total, sum_a, sum_b, sum_aa, sum_ab, sum_bb, sum_noise = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for point in range(points):
        aa, bb = prior.intercept_precision * noise + n, prior.slope_precision * noise + xx
        inverse = 1 / max(aa * bb - x * x, 1e-12 * aa * bb)
        a, b = (bb * r - x * rx) * inverse, (aa * rx - x * r) * inverse
        log_weight = -0.5 * ((df - 2) * point * step + (most - a * r - b * rx) / noise)
        # The weights so far are measured from the highest one so far.
        fall = exp32(max(-abs(log_weight - top), -80.0))
        keep, weight = (fall, 1.0) if log_weight > top else (1.0, fall)
        top, weight = max(top, log_weight), weight * math.sqrt(inverse)
        total, sum_noise = keep * total + weight, keep * sum_noise + weight * noise
        sum_a, sum_b = keep * sum_a + weight * a, keep * sum_b + weight * b
        sum_aa = keep * sum_aa + weight * (a * a + noise * bb * inverse)
        sum_ab = keep * sum_ab + weight * (a * b - noise * x * inverse)
        sum_bb = keep * sum_bb + weight * (b * b + noise * aa * inverse)
        noise *= ratio
    a, b = sum_a / total, sum_b / total
    var_a, covariance, var_b = (
        sum_aa / total - a * a,
        sum_ab / total - a * b,
        sum_bb / total - b * b,
    )
    return a0 + a, b0 + b, var_a, covariance, var_b, sum_noise / total
