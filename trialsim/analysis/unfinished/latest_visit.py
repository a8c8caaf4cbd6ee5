"""Completers, LOCF, and Gao's regression of each final response on the patient's latest visit.

Under the regression, each arm's mean and its variance follow Rubin's rules, with the mean and
variance over imputations in closed form. The arm is then worth as many finished patients as would
give that variance. The three methods share a type, so that they share one compiled trial loop.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.analysis.unfinished.records import Records, pool_latest, summarise
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback

# With less than this, prior weight included, an imputation may have no finite variance.
_LEAST_COMPLETERS = 5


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
    completers: Array  # [group, visit, (n, Σx, Σx², Σxy)]; at the last visit, x is y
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
            prior.residual.squares,
            sigma.weight,
            sigma.squares,
        )
    return LatestVisit(
        carries_forward=analysis.unfinished == "locf",
        regresses=regresses,
        priors=priors,
        group=group,
        completers=np.zeros((arms.size, len(visits), 4)),
        waiting=np.zeros((arms.size, len(visits), 2)),
        imputed=np.zeros((arms.size, 4)),
    )


@summarise.register(LatestVisit)
def _summarise(model: LatestVisit, records: Records, data: ArmData) -> None:
    pool_latest(records, records.counts[0], model.carries_forward, data)
    if not model.regresses or data.patients.sum() == records.counts[0]:
        return
    _tally(model, records)
    model.imputed[:] = 0.0
    for group in range(len(model.group)):
        for visit in range(records.response.shape[1] - 1):
            _impute(model, group, visit, data)
    sigma2 = (model.priors.sigma_squares + data.squares[0]) / (
        model.priors.sigma_weight + data.freedom[0]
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
            for visit in range(visits):
                x = records.response[patient, visit]
                completers[group, visit, 0] += 1.0
                completers[group, visit, 1] += x
                completers[group, visit, 2] += x * x
                completers[group, visit, 3] += x * y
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
    prior, sums = model.priors, model.completers[group]
    (n, x, xx, xy), y, yy = sums[visit], sums[len(sums) - 1, 1], sums[len(sums) - 1, 2]
    if n + prior.residual_weight < _LEAST_COMPLETERS:
        data.fallbacks[0] |= Fallback.NOT_IMPUTED.value
        return
    # The coefficients given λ², and λ²'s posterior mean given them, in turn.
    noise = (prior.residual_squares + max(yy - y * y / max(n, 1.0), 0.0)) / (
        prior.residual_weight + n
    )
    for _ in range(5):
        aa, ab, bb = (
            prior.intercept_precision + n / noise,
            x / noise,
            prior.slope_precision + xx / noise,
        )
        determinant = max(aa * bb - ab * ab, prior.intercept_precision * prior.slope_precision)
        var_a, covariance, var_b = bb / determinant, -ab / determinant, aa / determinant
        pull_a = prior.intercept_precision * prior.intercept_mean + y / noise
        pull_b = prior.slope_precision * prior.slope_mean + xy / noise
        a, b = var_a * pull_a + covariance * pull_b, covariance * pull_a + var_b * pull_b
        squares = max(yy - 2 * (a * y + b * xy) + a * a * n + 2 * a * b * x + b * b * xx, 0.0)
        fitted = min((var_a * n + 2 * covariance * x + var_b * xx) / noise, 2.0)
        noise = (prior.residual_squares + squares) / (prior.residual_weight + n - fitted - 2)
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
