"""Completers, LOCF, and Gao's regression of each final response on the patient's latest visit.

Under the regression, each arm's mean and its variance follow Rubin's rules, with the mean and
variance over imputations in closed form. The arm is then worth as many finished patients as would
give that variance. The three methods share a type, so that they share one compiled trial loop.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.bayes.variance_grid import even_grids
from trialsim.analysis.longitudinal.records import Records, Tally, pool_latest, resume, summarise
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import LEAST_COMPLETERS, Analysis
from trialsim.arms import FIRST_DOSE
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
    padded,
    sqrt,
    store,
    vector_of,
    where,
)

_DROP, _MOST_POINTS = 6.0, 200  # of the grid on λ²
_SUMS = 6  # for a line: n, Σx, Σx², Σxy, Σy and Σy², with x at the visit and y at the last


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
    groups: Array  # [group, (its first arm, one past its last)]: arms that share their lines
    completers: Tally  # each earlier visit's sums, one visit after another
    # [6, line], with a line for each earlier visit of each group. First the group's sums, and then
    # the means of intercept and slope, their variances, their covariance, and the mean of λ².
    lines: Array
    waiting: Array  # [arm, visit, (n, Σx)]: patients by their latest visit
    imputed: Array  # [arm, (n, Σy, Σλ², Σ sd of the lines)]


def new_latest_visit(analysis: Analysis, arms: Arms, visits: list[float]) -> LatestVisit:
    prior, sigma, regresses = (
        analysis.regression,
        analysis.sigma,
        analysis.unfinished == "regression",
    )
    priors, edges = _Priors(), np.arange(arms.size + 1)
    if regresses:
        assert prior is not None and sigma is not None
        if prior.doses == "pooled":
            edges = np.delete(edges, slice(FIRST_DOSE + 1, FIRST_DOSE + len(arms.doses)))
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
        groups=np.column_stack([edges[:-1], edges[1:]]),
        completers=Tally.empty(arms.size, _SUMS * len(visits)),
        lines=np.zeros((_SUMS, padded((len(edges) - 1) * len(visits)))),
        waiting=np.zeros((arms.size, len(visits), 2)),
        imputed=np.zeros((arms.size, 4)),
    )


@summarise.register(LatestVisit)
def _summarise(model: LatestVisit, records: Records, data: ArmData) -> None:
    pool_latest(records, model.carries_forward, data)
    if not model.regresses or not _find_waiting(model, records):
        return
    earlier = records.response.shape[1] - 1
    _add_completers(model.completers, records, len(data.patients))
    _sum_groups(model, earlier)
    for line in range(0, len(model.groups) * earlier, WIDTH):
        _fit_lines(model.priors, model.lines, line)
    _impute(model, earlier, data)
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
        is_enrolled = counting_from(start) < records.counts[0]
        unfinished = load_where(records.seen, start, is_enrolled) < visits
        if highest_of(vector_of(unfinished, np.int32)):  # most vectors hold only completers
            for patient in range(start, min(start + WIDTH, records.counts[0])):
                arm, seen = records.arm[patient], records.seen[patient]
                if 0 < seen < visits:
                    waiting[arm, seen - 1, 0] += 1.0
                    waiting[arm, seen - 1, 1] += records.response[patient, seen - 1]
                    anyone = True
    return anyone


@kernel
def _add_completers(tally: Tally, records: Records, arms: int) -> None:
    sums, last, first = tally.sums, records.response.shape[1] - 1, resume(tally, records, arms)
    for visit in range(last):
        at = _SUMS * visit
        for patient in range(np.uint64(first), np.uint64(records.counts[0])):
            if records.seen[patient] > last and not records.missed[patient] >> visit & 1:
                arm = records.arm[patient]
                x, y = records.response[patient, visit], records.response[patient, last]
                sums[arm, at] += 1.0
                sums[arm, at + 1] += x
                sums[arm, at + 2] += x * x
                sums[arm, at + 3] += x * y
                sums[arm, at + 4] += y
                sums[arm, at + 5] += y * y


@kernel
def _sum_groups(model: LatestVisit, earlier: int) -> None:
    model.lines[:] = 0.0
    for group in range(len(model.groups)):
        for arm in range(model.groups[group, 0], model.groups[group, 1]):
            for visit in range(earlier):
                for term in range(_SUMS):
                    total = model.completers.sums[arm, _SUMS * visit + term]
                    model.lines[term, group * earlier + visit] += total


@kernel
def _impute(model: LatestVisit, earlier: int, data: ArmData) -> None:
    """Add up what each line says of those whose latest visit it is for."""
    lines = model.lines
    model.imputed[:] = 0.0
    for group in range(len(model.groups)):
        for arm in range(model.groups[group, 0], model.groups[group, 1]):
            for visit in range(earlier):
                count, total = model.waiting[arm, visit, 0], model.waiting[arm, visit, 1]
                line = group * earlier + visit
                if count and not lines[5, line]:
                    data.fallbacks[0] |= Fallback.NOT_IMPUTED.value
                elif count:
                    variance = count * count * lines[2, line] + total * total * lines[3, line]
                    variance += 2 * count * total * lines[4, line]
                    model.imputed[arm, 0] += count
                    model.imputed[arm, 1] += count * lines[0, line] + total * lines[1, line]
                    model.imputed[arm, 2] += count * lines[5, line]
                    # The visits' lines share their completers, so their errors move together.
                    model.imputed[arm, 3] += math.sqrt(max(variance, 0.0))


@kernel
def _fit_lines(prior: _Priors, lines: Array, first: int) -> None:
    """Turn a vector of lines' sums into their posteriors, each by its own grid on λ².

    A line with too few completers is given a λ² of 0.
    """
    n, x, xx = load(lines, (0, first)), load(lines, (1, first)), load(lines, (2, first))
    xy, y, yy = load(lines, (3, first)), load(lines, (4, first)), load(lines, (5, first))
    a0, b0 = prior.intercept_mean, prior.slope_mean
    # The residuals from the prior's line: their sum, their sum with x, and their squares.
    r, rx = y - a0 * n - b0 * x, xy - a0 * x - b0 * xx
    rr = maximum(yy - a0 * (y + r) - b0 * (xy + rx), 0)
    spread = n * xx - x * x
    has_spread = spread > 1e-9 * n * xx
    explained = (r * r * xx - 2 * r * rx * x + rx * rx * n) / where(has_spread, spread, 1)
    least = prior.residual_squares + where(has_spread, maximum(rr - explained, 0), 0)
    most, has_enough = prior.residual_squares + rr, prior.residual_weight + n >= LEAST_COMPLETERS
    df = maximum(prior.residual_weight + n, LEAST_COMPLETERS)
    noise, step, points = even_grids(least / df, most / (df - 2), df, df - 4, _DROP, _MOST_POINTS)
    ratio, top = vector_of(exp_each(step), f64), vector_of(-1e300, f64)
    total = sum_a = sum_b = sum_aa = sum_ab = sum_bb = sum_noise = vector_of(0, f64)
    for point in range(int(highest_of(where(has_enough, points, 0)))):
        aa, bb = prior.intercept_precision * noise + n, prior.slope_precision * noise + xx
        inverse = 1 / maximum(aa * bb - x * x, 1e-12 * aa * bb)
        a, b = (bb * r - x * rx) * inverse, (aa * rx - x * r) * inverse
        log_weight = -0.5 * ((df - 2) * step * point + (most - a * r - b * rx) / noise)
        # The weights so far are measured from the highest one so far.
        rise = where(point < points, log_weight - top, -1e300)
        fall = vector_of(exp_each(maximum(minimum(rise, 0 - rise), -80)), f64)
        keep, weight = where(rise > 0, fall, 1), where(rise > 0, 1, fall) * sqrt(inverse)
        top, weight = where(rise > 0, log_weight, top), where(point < points, weight, 0)
        total, sum_noise = keep * total + weight, keep * sum_noise + weight * noise
        sum_a, sum_b = keep * sum_a + weight * a, keep * sum_b + weight * b
        sum_aa = keep * sum_aa + weight * (a * a + noise * bb * inverse)
        sum_ab = keep * sum_ab + weight * (a * b - noise * x * inverse)
        sum_bb = keep * sum_bb + weight * (b * b + noise * aa * inverse)
        noise = where(point + 1 < points, noise * ratio, noise)
    scale = 1 / maximum(total, 1e-300)
    a, b = sum_a * scale, sum_b * scale
    store(lines, (0, first), a0 + a)
    store(lines, (1, first), b0 + b)
    store(lines, (2, first), sum_aa * scale - a * a)
    store(lines, (3, first), sum_bb * scale - b * b)
    store(lines, (4, first), sum_ab * scale - a * b)
    store(lines, (5, first), where(has_enough, sum_noise * scale, 0))
