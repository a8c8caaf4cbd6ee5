"""The two halves of MCP-Mod on a single data set, through the kernels that trials use."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.mcp_mod.contrasts import (
    ContrastTest,
    adjusted_p,
    compute_statistics,
    new_contrast_test,
    tabulate_heights,
)
from trialsim.analysis.mcp_mod.least_squares import Curves, Fitted, fit_curve, new_curves
from trialsim.analysis.mcp_mod.shapes import FAMILIES, NO_DOSE, dose_reaching, shape_in_python
from trialsim.analysis.mcp_mod.spec import PARAMETERS, Bounded, McpMod
from trialsim.analysis.model import ArmData
from trialsim.compiled import Part, entry_kernel, part
from trialsim.endpoint import Endpoint
from trialsim.estimates import Array
from trialsim.families.kernels import (
    degrees_of_freedom,
    estimates_to_test,
    likelihood_of,
)

_SPHERE_POINTS = 2**19  # for p-values that are reported, and not only compared with alpha
_FEW_POINTS = 2**10


class FittedCurve(NamedTuple):
    """A fitted curve on the link scale, which is the mean response or the log odds."""

    family: int
    top_dose: float
    fitted: Fitted

    def coefficients(self) -> dict[str, float]:
        e0, height, u, v, _ = self.fitted
        top = self.top_dose
        by_family = {
            "linear": {"slope": height / top},
            "emax": {"emax": height, "ed50": math.exp(u) * top},
            "sigmoid_emax": {"emax": height, "ed50": math.exp(u) * top, "hill": math.exp(v)},
            "quadratic": {"b1": height * math.cos(u) / top, "b2": height * math.sin(u) / top**2},
            "exponential": {"e1": height, "delta": math.exp(u) * top},
        }
        return {"e0": e0, **by_family[FAMILIES[self.family]]}

    def at(self, dose: float) -> float:
        e0, height, u, v, _ = self.fitted
        return e0 + height * shape_in_python(self.family, dose / self.top_dose, u, v)[0]

    def dose_with(self, change: float) -> float | None:
        """The least dose at which the curve has risen, or fallen, by `change` from placebo."""
        _, height, u, v, _ = self.fitted
        x = _dose_reaching(self.family, height * math.copysign(1, change), u, v, math.fabs(change))
        return None if x == NO_DOSE else x * self.top_dose


class Tested(NamedTuple):
    contrasts: Array  # [candidate, arm]
    statistics: Array
    adjusted_p_values: list[float]
    critical_value: float

    @property
    def largest_statistic(self) -> float:
        return float(self.statistics.max())

    @property
    def has_signal(self) -> bool:
        return self.largest_statistic > self.critical_value


def curve_of(
    model: str, bounds: Bounded, doses: Sequence[float], data: ArmData, endpoint: Endpoint
) -> FittedCurve:
    curves, family = new_curves(bounds, doses), FAMILIES.index(model)
    _estimate(likelihood_of(endpoint), data, False, curves.y, curves.weight)
    return FittedCurve(family, doses[-1], _fit_curve(curves, family))


def candidate_curves(
    settings: McpMod, doses: Sequence[float], data: ArmData, endpoint: Endpoint
) -> dict[str, FittedCurve]:
    """A fit of each candidate's family, unless it has more parameters than there are arms seen.

    The data are oriented so that higher is better. The curves are in the endpoint's own direction.
    """
    arms_seen = (data.patients[: 1 + len(doses)] > 0).sum()
    as_measured = data._replace(mean=endpoint.oriented(data.mean))
    return {
        model: curve_of(model, settings, doses, as_measured, endpoint)
        for model in dict.fromkeys(each.model for each in settings.candidates)
        if PARAMETERS[model] <= arms_seen
    }


def contrast_test_of(
    settings: McpMod, doses: Sequence[float], data: ArmData, endpoint: Endpoint
) -> Tested:
    """The multiple contrast test. The data must be oriented so that higher is better."""
    from scipy.optimize import brentq  # slow to import

    test = new_contrast_test(settings, doses, _SPHERE_POINTS)
    y, weight = np.zeros((2, len(doses) + 1))
    pooled = settings.binary_test == "pooled"
    df = _estimate(likelihood_of(endpoint), data, pooled, y, weight)
    _prepare(test, y, weight)
    p_values = [_adjusted_p(test, statistic, df) for statistic in test.statistics]
    critical = brentq(lambda x: _adjusted_p(test, x, df) - settings.alpha, -1, 1e9)
    return Tested(test.contrasts, test.statistics, p_values, critical)


def parts(
    settings: McpMod, doses: Sequence[float], data: ArmData, endpoint: Endpoint
) -> list[Part]:
    """What the functions above run, to be compiled ahead of time."""
    test, curves = new_contrast_test(settings, doses, _FEW_POINTS), new_curves(settings, doses)
    calls: list[tuple[Any, ...]] = [
        (_estimate, likelihood_of(endpoint), data, False, curves.y, curves.weight),
        (_fit_curve, curves, 0),
        (_dose_reaching, 0, 0.0, 0.0, 0.0, 0.0),
        (_prepare, test, curves.y, curves.weight),
        (_adjusted_p, test, 0.0, 0.0),
    ]
    return [part("MCP-Mod for real data", *call) for call in calls]


@entry_kernel
def _estimate(likelihood: Any, data: ArmData, pooled: bool, y: Array, weight: Array) -> float:
    """Fills in each arm's estimate and weight, and returns their degrees of freedom."""
    estimates_to_test(likelihood, data, pooled, y, weight)
    return degrees_of_freedom(likelihood, data)


@entry_kernel
def _fit_curve(curves: Curves, family: int) -> Fitted:
    return fit_curve(curves, family)


@entry_kernel
def _dose_reaching(family: int, height: float, u: float, v: float, effect: float) -> float:
    return dose_reaching(family, height, u, v, effect)


@entry_kernel
def _prepare(test: ContrastTest, y: Array, weight: Array) -> None:
    compute_statistics(test, y, weight)
    tabulate_heights(test)


@entry_kernel
def _adjusted_p(test: ContrastTest, statistic: float, df: float) -> float:
    return adjusted_p(test, statistic, df)
