"""Huang and Fu's estimate of an EDx, from each patient's last observation."""

from typing import Any, NamedTuple

from trialsim.analysis.longitudinal.records import Records, pool_latest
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
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.families.kernels import likelihood_of, starting_value, working_response
from trialsim.readout import Fallback

_MOST_REWEIGHTINGS = 8


class Estimator(NamedTuple):
    likelihood: Any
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
    return Estimator(likelihood_of(arms.endpoint), family, aim.fraction, top, curves, latest)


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
        start = starting_value(estimator.likelihood, latest.mean[arm], latest.patients[arm])
        _work_at(estimator, arm, start)
    fitted = fit_curve(curves, estimator.family)
    for _ in range(0 if estimator.likelihood.is_linear else _MOST_REWEIGHTINGS):
        for arm in range(len(curves.x)):
            _work_at(estimator, arm, fitted.e0 + fitted.height * curves.terms[0, arm])
        before, fitted = fitted, fit_curve(curves, estimator.family)
        if abs(fitted.u - before.u) + abs(fitted.height - before.height) < 0.003:
            break
    if at_bound(curves, estimator.family, fitted):
        fallbacks[0] |= Fallback.AT_BOUND.value
    return estimator.top_dose * dose_with_share(fitted.u, fitted.v, estimator.fraction)


@kernel
def _work_at(estimator: Estimator, arm: int, fitted: float) -> None:
    """Set the arm's working response and weight, for iteratively reweighted least squares."""
    curves, latest = estimator.curves, estimator.latest
    y, weight = working_response(
        estimator.likelihood, latest.mean[arm], latest.patients[arm], fitted
    )
    curves.y[arm], curves.weight[arm] = y, weight + 1e-9
