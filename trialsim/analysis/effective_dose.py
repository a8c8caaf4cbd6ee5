"""Huang and Fu's estimate of an EDx, from each patient's last observation."""

import math
from typing import NamedTuple

from trialsim.analysis.mcp_mod.least_squares import (
    Curves,
    at_bound,
    fit_curve,
    new_curves,
)
from trialsim.analysis.mcp_mod.shapes import (
    FAMILIES,
    dose_with_share,
)
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.analysis.unfinished.records import Records, pool_latest
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback

_MOST_REWEIGHTINGS = 8


_MOST_LOG_ODDS = 8.0


class Estimator(NamedTuple):
    binary: bool
    family: int
    fraction: float
    top_dose: float
    curves: Curves
    latest: ArmData


def new_estimator(analysis: Analysis, arms: Arms) -> Estimator | None:
    if (aim := analysis.effective_dose) is None:
        return None
    family, curves = FAMILIES.index(aim.model), new_curves(aim, arms.doses)
    top, latest = float(arms.doses[-1]), ArmData.empty(arms.size)
    return Estimator(arms.endpoint.binary, family, aim.fraction, top, curves, latest)


@kernel
def estimate_effective_dose(
    estimator: Estimator | None, records: Records, fallbacks: Array
) -> float:
    """By maximum likelihood, from each patient's last observation."""
    if estimator is None:
        return 0.0
    curves, latest = estimator.curves, estimator.latest
    pool_latest(records, True, latest)
    for arm in range(len(curves.x)):
        patients, mean = latest.patients[arm], latest.mean[arm]
        curves.y[arm], curves.weight[arm] = mean, patients + 1e-9
        if estimator.binary:
            _work_at(
                curves,
                latest,
                arm,
                math.log((patients * mean + 0.5) / (patients * (1 - mean) + 0.5)),
            )
    fitted = fit_curve(curves, estimator.family)
    for _ in range(_MOST_REWEIGHTINGS if estimator.binary else 0):
        for arm in range(len(curves.x)):
            _work_at(curves, latest, arm, fitted.e0 + fitted.height * curves.terms[0, arm])
        before, fitted = fitted, fit_curve(curves, estimator.family)
        if abs(fitted.u - before.u) + abs(fitted.height - before.height) < 0.003:
            break
    if at_bound(curves, estimator.family, fitted):
        fallbacks[0] |= Fallback.AT_BOUND.value
    return estimator.top_dose * dose_with_share(fitted.u, fitted.v, estimator.fraction)


@kernel
def _work_at(curves: Curves, latest: ArmData, arm: int, log_odds: float) -> None:
    """The working response and weight of logistic regression."""
    log_odds = max(-_MOST_LOG_ODDS, min(log_odds, _MOST_LOG_ODDS))
    rate = 1 / (1 + math.exp(-log_odds))
    curves.y[arm] = log_odds + (latest.mean[arm] - rate) / (rate * (1 - rate))
    curves.weight[arm] = latest.patients[arm] * rate * (1 - rate) + 1e-9
