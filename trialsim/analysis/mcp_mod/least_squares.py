"""Weighted least squares for one family of curve, to its global minimum within bounds.

e0 and the height have closed forms, which leaves a search over u and v: a grid, then damped
Gauss-Newton steps from its best few peaks.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trialsim.analysis.mcp_mod.shapes import (
    EMAX,
    EXPONENTIAL,
    FAMILIES,
    LINEAR,
    QUADRATIC,
    SIGMOID_EMAX,
    shape,
    shape_in_python,
)
from trialsim.analysis.mcp_mod.spec import Bounded
from trialsim.compiled import kernel
from trialsim.estimates import Array

_U_POINTS, _V_POINTS = 48, 10
_STARTS = 4
_MOST_STEPS = 200
_DELTA_BOUNDS = (0.1, 2.0)


class Curves(NamedTuple):
    x: Array  # [arm]: placebo and the doses, as shares of the top dose
    bounds: Array  # [family, (u, v), (lower, upper)]
    table: Array  # [family, arm, point]: g on the grid, with u varying fastest
    y: Array  # [arm]: the data
    weight: Array
    terms: Array  # [(g, ∂g/∂u, ∂g/∂v), arm]
    sums: Array  # [3, point]


class Fitted(NamedTuple):
    e0: float
    height: float
    u: float
    v: float
    rss: float  # the weighted residual sum of squares


def bounds_of(settings: Bounded, top: float) -> Array:
    bounds = np.zeros((len(FAMILIES), 2, 2))
    ed50 = np.divide(settings.ed50_bounds, top) if settings.ed50_bounds else (0.001, 1.5)
    bounds[[EMAX, SIGMOID_EMAX], 0] = np.log(ed50)
    bounds[SIGMOID_EMAX, 1] = np.log(settings.hill_bounds)
    bounds[QUADRATIC, 0] = -1.8, 1.8  # more than half a turn, which allows every quadratic
    bounds[EXPONENTIAL, 0] = np.log(_DELTA_BOUNDS)
    return bounds


def grid_of(bounds: Array, u_points: int, v_points: int) -> Array:
    """An even grid within one family's bounds, as [point, (u, v)]."""
    (low_u, high_u), (low_v, high_v) = bounds
    u, v = np.meshgrid(np.linspace(low_u, high_u, u_points), np.linspace(low_v, high_v, v_points))
    return np.column_stack([u.ravel(), v.ravel()])


def tabulate(family: int, x: Array, grid: Array) -> Array:
    """The shape g at each dose and each point of the grid, as [arm, point]."""
    return np.array([[shape_in_python(family, dose, u, v)[0] for u, v in grid] for dose in x])


def new_curves(settings: Bounded, doses: Sequence[float]) -> Curves:
    x, bounds, table = _tables(settings, tuple(doses))
    arms = len(x)
    scratch = np.zeros(arms), np.zeros(arms), np.zeros((3, arms)), np.zeros((3, table.shape[2]))
    return Curves(x, bounds, table, *scratch)


@lru_cache(maxsize=8)
def _tables(settings: Bounded, doses: tuple[float, ...]) -> tuple[Array, Array, Array]:
    x, bounds = np.array([0, *doses]) / doses[-1], bounds_of(settings, doses[-1])
    table = np.zeros((len(FAMILIES), len(x), _U_POINTS * _V_POINTS))
    for family in range(len(FAMILIES)):
        grid = grid_of(bounds[family], _U_POINTS, _V_POINTS if family == SIGMOID_EMAX else 1)
        table[family, :, : len(grid)] = tabulate(family, x, grid)
    return x, bounds, table


@kernel
def fit_curve(curves: Curves, family: int) -> Fitted:
    """Fits one family to `curves.y`, and leaves the fit's shape and derivatives in `curves.terms`.

    At least one of `curves.weight` must be positive.
    """
    best = _at(curves, family, curves.bounds[family, 0, 0], curves.bounds[family, 1, 0])
    if family == LINEAR:
        return best
    rows = _V_POINTS if family == SIGMOID_EMAX else 1
    peaks, bounds = curves.sums[2], curves.bounds[family]
    _find_peaks(curves, family, rows, peaks)
    for _ in range(_STARTS):
        top = 0
        for point in range(rows * _U_POINTS):
            top = point if peaks[point] > peaks[top] else top
        if peaks[top] <= 0:
            break
        peaks[top] = 0.0
        u = bounds[0, 0] + (bounds[0, 1] - bounds[0, 0]) * (top % _U_POINTS) / (_U_POINTS - 1)
        v = bounds[1, 0] + (bounds[1, 1] - bounds[1, 0]) * (top // _U_POINTS) / (_V_POINTS - 1)
        found = _descend(curves, family, u, v)
        if found.rss < best.rss:
            best = found
    return _at(curves, family, best.u, best.v)


@kernel
def at_bound(curves: Curves, family: int, fitted: Fitted) -> bool:
    if family in (LINEAR, QUADRATIC):
        return False
    bounds = curves.bounds[family]
    inside = bounds[0, 0] < fitted.u < bounds[0, 1]
    return not (inside and (family != SIGMOID_EMAX or bounds[1, 0] < fitted.v < bounds[1, 1]))


@kernel
def _mean(weight: Array, values: Array) -> float:
    total, weighted = 0.0, 0.0
    for arm in range(len(weight)):
        total, weighted = total + weight[arm], weighted + weight[arm] * values[arm]
    return weighted / total


@kernel
def _find_peaks(curves: Curves, family: int, rows: int, peaks: Array) -> None:
    """Fills `peaks` with the explained sum of squares at its local maxima, and with 0 elsewhere."""
    level, explained = curves.sums[0], curves.sums[1]
    points, mean_y, total = rows * _U_POINTS, _mean(curves.weight, curves.y), curves.weight.sum()
    level[:], explained[:], peaks[:] = 0.0, 0.0, 0.0
    for arm in range(len(curves.x)):
        g, share = curves.table[family, arm], curves.weight[arm] / total
        for point in range(points):
            level[point] += share * g[point]
    for arm in range(len(curves.x)):
        g, weight, y = curves.table[family, arm], curves.weight[arm], curves.y[arm] - mean_y
        for point in range(points):
            explained[point] += weight * (g[point] - level[point]) * y
            peaks[point] += weight * (g[point] - level[point]) ** 2
    for point in range(points):
        explained[point] = explained[point] ** 2 / (peaks[point] + 1e-280)
    for row in range(rows):
        for column in range(_U_POINTS):
            point = row * _U_POINTS + column
            here = explained[point]
            beaten = (
                (column > 0 and explained[point - 1] >= here)
                or (column < _U_POINTS - 1 and explained[point + 1] > here)
                or (row > 0 and explained[point - _U_POINTS] >= here)
                or (row < rows - 1 and explained[point + _U_POINTS] > here)
            )
            peaks[point] = 0.0 if beaten else here


@kernel
def _at(curves: Curves, family: int, u: float, v: float) -> Fitted:
    terms, y, weight = curves.terms, curves.y, curves.weight
    for arm in range(len(y)):
        terms[0, arm], terms[1, arm], terms[2, arm] = shape(family, curves.x[arm], u, v)
    mean_g, mean_y, gg, gy = _mean(weight, terms[0]), _mean(weight, y), 1e-280, 0.0
    for arm in range(len(y)):
        gg += weight[arm] * (terms[0, arm] - mean_g) ** 2
        gy += weight[arm] * (terms[0, arm] - mean_g) * (y[arm] - mean_y)
    height, rss = gy / gg, 0.0
    for arm in range(len(y)):
        rss += weight[arm] * (y[arm] - mean_y - height * (terms[0, arm] - mean_g)) ** 2
    return Fitted(mean_y - height * mean_g, height, u, v, rss)


@kernel
def _normal_equations(curves: Curves, fitted: Fitted) -> tuple[float, float, float, float, float]:
    """J'J as (uu, uv, vv) and J'r as (u, v), where r is the residuals.

    J is the curve's derivatives in u and v, with the parts that e0 and the height explain removed.
    """
    terms, weight = curves.terms, curves.weight
    mean_g, mean_u, mean_v = (
        _mean(weight, terms[0]),
        _mean(weight, terms[1]),
        _mean(weight, terms[2]),
    )
    gg, gu, gv, uu, uv, vv, ur, vr = 1e-280, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for arm in range(len(weight)):
        w, g = weight[arm], terms[0, arm] - mean_g
        du, dv = fitted.height * (terms[1, arm] - mean_u), fitted.height * (terms[2, arm] - mean_v)
        residual = curves.y[arm] - fitted.e0 - fitted.height * terms[0, arm]
        gg, gu, gv = gg + w * g * g, gu + w * g * du, gv + w * g * dv
        uu, uv, vv = uu + w * du * du, uv + w * du * dv, vv + w * dv * dv
        ur, vr = ur + w * du * residual, vr + w * dv * residual
    return max(uu - gu * gu / gg, 0.0), uv - gu * gv / gg, max(vv - gv * gv / gg, 0.0), ur, vr


@kernel
def _descend(curves: Curves, family: int, u: float, v: float) -> Fitted:
    (low_u, high_u), (low_v, high_v) = curves.bounds[family, 0], curves.bounds[family, 1]
    here, damping = _at(curves, family, u, v), 1e-4
    uu, uv, vv, ur, vr = _normal_equations(curves, here)
    for _ in range(_MOST_STEPS):
        moves_u = here.u < high_u if ur > 0 else here.u > low_u
        moves_v = here.v < high_v if vr > 0 else here.v > low_v
        ridge = damping * (uu + vv) + 1e-14 * here.rss + 1e-140
        a, b, c = uu + ridge, uv * (moves_u and moves_v), vv + ridge
        determinant = max(a * c - b * b, ridge * ridge)
        step_u = moves_u * (c * ur - b * vr) / determinant
        step_v = moves_v * (a * vr - b * ur) / determinant
        length = math.sqrt(step_u * step_u + step_v * step_v)
        if length < 1e-6:
            break
        u = max(low_u, min(here.u + step_u / max(length, 1.0), high_u))
        v = max(low_v, min(here.v + step_v / max(length, 1.0), high_v))
        there = _at(curves, family, u, v)
        gain = here.rss - there.rss
        # Steps that overshoot a curved valley gain far less than they promise.
        damping *= 0.3 if gain > 0.3 * (step_u * ur + step_v * vr) / max(length, 1.0) else 5.0
        if gain > 0:
            here = there
            if gain < 1e-12 * here.rss:
                break
            uu, uv, vv, ur, vr = _normal_equations(curves, here)
    return here
