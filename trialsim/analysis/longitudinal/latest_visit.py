"""Completers, LOCF, and Gao's regression of each final response on the patient's latest visit.

Under the regression, each arm's mean and its variance follow Rubin's rules, with the mean and
variance over imputations in closed form. The arm is then worth as many finished patients as would
give that variance. The three methods share a type, so that they share one compiled trial loop.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.bayes.variance_grid import point_count, ratio_below, reach_above
from trialsim.analysis.longitudinal.records import NOBODY, Records, pool_latest, summarise
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import LEAST_COMPLETERS, Analysis
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import exp_each, f64
from trialsim.vectors import (
    WIDTH,
    counting_from,
    highest_of,
    load,
    load_where,
    maximum,
    minimum,
    sqrt,
    store,
    sum_of,
    vector_of,
    where,
)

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
    group: Array  # [arm]: which lines it shares, from 0 up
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
            group = np.array([0] + [1] * len(arms.doses) + [2] * arms.comparator)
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
        waiting=np.zeros((arms.size, len(visits), 2)),
        imputed=np.zeros((arms.size, 4)),
    )


@summarise.register(LatestVisit)
def _summarise(model: LatestVisit, records: Records, data: ArmData) -> None:
    pool_latest(records, model.carries_forward, data)
    if not model.regresses or not _find_waiting(model, records):
        return
    model.imputed[:] = 0.0
    for visit in range(records.response.shape[1] - 1):
        _pair_with_final(model, records, visit)
        for group in range(model.group[-1] + 1):
            _impute(model, records, group, visit, data)
    sigma2 = (model.priors.sigma_squares + data.sum_of_squares[0]) / (
        model.priors.sigma_weight + data.df[0]
    )
    for arm in range(len(data.patients)):
        count, total = model.imputed[arm, 0], model.imputed[arm, 1]
        noise, line_sd = model.imputed[arm, 2], model.imputed[arm, 3]
        if count:
            everyone = data.patients[arm] + count
            data.mean[arm] = (data.patients[arm] * data.mean[arm] + total) / everyone
            data.patients[arm] = everyone**2 / (everyone + (noise + line_sd**2) / sigma2)


@kernel
def _find_waiting(model: LatestVisit, records: Records) -> bool:
    """Tally those who have been seen but have not finished. Returns whether there are any."""
    waiting, visits, anyone = model.waiting, records.response.shape[1], False
    waiting[:] = 0.0
    for start in range(0, records.counts[0], WIDTH):
        # `pool_latest` has labelled the completers, who fill most vectors.
        if highest_of(vector_of(load(records.labels, start) == NOBODY, np.int32)):
            for patient in range(start, min(start + WIDTH, records.counts[0])):
                arm, seen = records.arm[patient], records.seen[patient]
                if 0 < seen < visits:
                    waiting[arm, seen - 1, 0] += 1.0
                    waiting[arm, seen - 1, 1] += records.response[patient, seen - 1]
                    anyone = True
    return anyone


@kernel
def _pair_with_final(model: LatestVisit, records: Records, visit: int) -> None:
    """Label each completer who came to the visit by group, and set that response by their last.

    `pool_latest` has left the final responses in the first row of `records.values`.
    """
    enrolled, visits = records.counts[0], records.response.shape[1]
    for patient in range(enrolled):
        records.values[1, patient] = records.response[patient, np.uint64(visit)]
    for start in range(0, enrolled, WIDTH):
        is_enrolled = counting_from(start) < enrolled
        arms = vector_of(load_where(records.arm, start, is_enrolled), np.int32)
        groups = vector_of(0, np.int32)
        for arm in range(1, len(model.group)):
            groups = where(arms == arm, model.group[arm], groups)
        finished = load_where(records.seen, start, is_enrolled) == visits
        came = (load_where(records.missed, start, is_enrolled) & 1 << visit) == 0
        store(records.labels, start, where(finished & came, groups, NOBODY))


@kernel
def _sums(records: Records, group: int) -> tuple[float, float, float, float, float, float]:
    """n, Σx, Σx², Σxy, Σy and Σy² over the group's pairs of responses."""
    n = vector_of(0, np.int32)
    sum_x = sum_xx = sum_xy = sum_y = sum_yy = vector_of(0, f64)
    for start in range(0, records.counts[0], WIDTH):
        belongs = load(records.labels, start) == group
        x = where(belongs, load(records.values, (1, start)), 0)
        y = where(belongs, load(records.values, (0, start)), 0)
        n, sum_x, sum_y = where(belongs, n + 1, n), sum_x + x, sum_y + y
        sum_xx, sum_xy, sum_yy = sum_xx + x * x, sum_xy + x * y, sum_yy + y * y
    count = float(sum_of(n))
    return count, sum_of(sum_x), sum_of(sum_xx), sum_of(sum_xy), sum_of(sum_y), sum_of(sum_yy)


@kernel
def _impute(model: LatestVisit, records: Records, group: int, visit: int, data: ArmData) -> None:
    """Fit one line, and add what it says of those whose latest visit this is."""
    anyone = False
    for arm in range(len(model.group)):
        anyone |= model.group[arm] == group and model.waiting[arm, visit, 0] > 0
    if not anyone:
        return
    n, x, xx, xy, y, yy = _sums(records, group)
    if n + model.priors.residual_weight < LEAST_COMPLETERS:
        data.fallbacks[0] |= Fallback.NOT_IMPUTED.value
        return
    line = _fit_line(model.priors, n, x, xx, xy, y, yy)
    a, b, var_a, covariance, var_b, noise = line
    for arm in range(len(model.group)):
        count, total = model.waiting[arm, visit, 0], model.waiting[arm, visit, 1]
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
    least_noise = least / df / ratio_below(df, _DROP)
    span = math.log(most / (df - 2) / least_noise) + reach_above(df - 4, _DROP)
    points = point_count(span, df, _MOST_POINTS)
    step, top = span / (points - 1), -1e300
    total, sum_a, sum_b, sum_aa, sum_ab, sum_bb, sum_noise = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for start in range(0, points, WIDTH):
        # The grid ends at its last point, which stands in for any beyond it.
        height = vector_of(minimum(counting_from(start), points - 1), f64) * step
        noise = least_noise * vector_of(exp_each(height), f64)
        aa, bb = prior.intercept_precision * noise + n, prior.slope_precision * noise + xx
        inverse = 1 / maximum(aa * bb - x * x, 1e-12 * aa * bb)
        a, b = (bb * r - x * rx) * inverse, (aa * rx - x * r) * inverse
        log_weight = -0.5 * ((df - 2) * height + (most - a * r - b * rx) / noise)
        # The weights so far are measured from the highest one so far.
        new_top = max(top, highest_of(log_weight))
        keep, top = math.exp(top - new_top) if start else 0.0, new_top
        weight = vector_of(exp_each(maximum(log_weight - top, -80)), f64) * sqrt(inverse)
        weight = where(counting_from(start) < points, weight, 0)
        total, sum_noise = keep * total + sum_of(weight), keep * sum_noise + sum_of(weight * noise)
        sum_a, sum_b = keep * sum_a + sum_of(weight * a), keep * sum_b + sum_of(weight * b)
        sum_aa = keep * sum_aa + sum_of(weight * (a * a + noise * bb * inverse))
        sum_ab = keep * sum_ab + sum_of(weight * (a * b - noise * x * inverse))
        sum_bb = keep * sum_bb + sum_of(weight * (b * b + noise * aa * inverse))
    mean_a, mean_b = sum_a / total, sum_b / total
    var_a, var_b = sum_aa / total - mean_a**2, sum_bb / total - mean_b**2
    covariance = sum_ab / total - mean_a * mean_b
    return a0 + mean_a, b0 + mean_b, var_a, covariance, var_b, sum_noise / total
