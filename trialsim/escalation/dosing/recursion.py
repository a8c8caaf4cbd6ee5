"""Mao and Cheung's least squares recursion, with its eigenvalue constraint and the two baselines.

All is in logarithms: x the dose, z the predicted clearance, and y the exposure.
"""

import math
from typing import NamedTuple

from trialsim.compiled import kernel
from trialsim.escalation.dosing.spec import Dosing
from trialsim.escalation.history import LOGS, Advice, History, choose, recommend
from trialsim.estimates import Array

FITTED_TO = 3  # in `Advice.line`
GRID_STEP = 0.01  # in log dose: 1%


class Recursion(NamedTuple):
    fixed_line: tuple[float, float, float]  # a baseline's rule, and the start-up's
    learns: bool
    target: float
    lowest: float
    highest: float
    start_up: int
    spread: float
    least_slope: float
    ratio_scale: float  # 0 for no constraint
    ratio_power: float


def fixed_line(dosing: Dosing, kind: str, target: float) -> tuple[float, float, float]:
    if kind == "body_surface":
        assert dosing.per_body_surface is not None
        return math.log(dosing.per_body_surface), 0.0, 1.0
    return math.log(target), 1.0, 0.0


def new_recursion(dosing: Dosing, kind: str, target: float) -> Recursion:
    return Recursion(
        fixed_line=fixed_line(dosing, kind, target),
        learns=kind in ("lsr", "lsr_evc"),
        target=math.log(target),
        lowest=math.log(dosing.lowest),
        highest=math.log(dosing.highest),
        start_up=dosing.start_up,
        spread=dosing.start_up_spread,
        least_slope=dosing.least_slope,
        ratio_scale=dosing.ratio_scale or 0.0,
        ratio_power=dosing.ratio_power,
    )


class Spread(NamedTuple):
    """The means of some patients' logs, and their sums of products about them."""

    n: int
    x: float
    z: float
    y: float
    xx: float
    xz: float
    zz: float
    xy: float
    zy: float


@kernel
def add_to_sums(logs: Array, row: int) -> None:
    """Welford's step, which leaves in this row the `Spread` of the patients up to it."""
    s, n = logs[row], row + 1
    for column in range(LOGS, len(s)):
        s[column] = logs[row - 1, column] if row else 0.0
    dx, dz, dy, share = s[0] - s[3], s[1] - s[4], s[2] - s[5], row / n
    s[3], s[4], s[5] = s[3] + dx / n, s[4] + dz / n, s[5] + dy / n
    s[6], s[7], s[8] = s[6] + share * dx * dx, s[7] + share * dx * dz, s[8] + share * dz * dz
    s[9], s[10] = s[9] + share * dx * dy, s[10] + share * dz * dy


@kernel
def _spread(logs: Array) -> Spread:
    s = logs[len(logs) - 1]
    return Spread(len(logs), s[3], s[4], s[5], s[6], s[7], s[8], s[9], s[10])


@recommend.register(Recursion)
def _recommend(rule: Recursion, history: History, advice: Advice) -> None:
    line, treated = advice.line, history.patients[1]
    line[0], line[1], line[2] = rule.fixed_line
    line[FITTED_TO] = 0
    if rule.learns and treated >= rule.start_up:
        s = _spread(history.logs[:treated])
        zz = s.zz if s.zz > 1e-10 else 1.0  # with no spread, the sums that it divides are 0
        own = s.xx - s.xz**2 / zz  # the spread of dose at a given clearance
        # With none, the data say nothing of the slope, and the one-compartment model's stands.
        beta = max((s.xy - s.xz * s.zy / zz) / own if own > 1e-10 else 1.0, rule.least_slope)
        gamma = (s.zy - beta * s.xz) / zz if s.zz > 1e-10 else -beta
        alpha = s.y - beta * s.x - gamma * s.z
        line[0], line[1], line[FITTED_TO] = (rule.target - alpha) / beta, -gamma / beta, treated
    choose(advice, 0, 0)


@kernel
def prescribe(rule: Recursion, earlier: Array, line: Array, z: float, body: float) -> float:
    """The next patient's log dose. Of the `earlier` patients' logs it reads no exposure."""
    if line[FITTED_TO] == 0:
        constant, by_clearance, by_body = rule.fixed_line
        aside = rule.learns * (rule.spread if len(earlier) % 2 else -rule.spread)
        x = constant + by_clearance * z + by_body * body + aside
        return max(rule.lowest, min(x, rule.highest))
    wanted = max(rule.lowest, min(line[0] + line[1] * z, rule.highest))
    if rule.ratio_scale == 0:
        return wanted
    spread, bound = _spread(earlier), rule.ratio_scale / (len(earlier) + 1) ** rule.ratio_power
    best, least = wanted, _eigenvalue_ratio(spread, wanted, z)
    steps = math.ceil(max(wanted - rule.lowest, rule.highest - wanted) / GRID_STEP)
    # Outwards, the lower dose first. If no dose meets the bound, the one that comes nearest.
    for turn in range(2, 2 * steps + 2):
        if least <= bound:
            break
        x = wanted + (turn // 2) * (GRID_STEP if turn % 2 else -GRID_STEP)
        if rule.lowest - GRID_STEP < x < rule.highest + GRID_STEP:
            x = max(rule.lowest, min(x, rule.highest))
            ratio = _eigenvalue_ratio(spread, x, z)
            if ratio < least:
                best, least = x, ratio
    return best


@kernel
def _eigenvalue_ratio(s: Spread, x: float, z: float) -> float:
    """log λmax / λmin of MᵀM, whose rows are (1, x, z), with one more patient."""
    n, dx, dz = s.n + 1.0, x - s.x, z - s.z
    mx, mz, share = s.x + dx / n, s.z + dz / n, s.n / n
    xx, xz, zz = s.xx + share * dx * dx, s.xz + share * dx * dz, s.zz + share * dz * dz
    # The characteristic polynomial, from centred sums so that nothing cancels.
    both = xx * zz - xz * xz
    trace = n * (1 + mx * mx + mz * mz) + xx + zz
    minors = n * (xx * (1 + mz * mz) + zz * (1 + mx * mx) - 2 * mx * mz * xz) + both
    determinant, largest = n * both, trace
    for _ in range(50):
        value = ((largest - trace) * largest + minors) * largest - determinant
        step = value / ((3 * largest - 2 * trace) * largest + minors)
        largest -= step
        if step < 1e-7 * largest:
            break
    product = determinant / largest
    half_sum = (minors - product) / largest / 2
    middle = half_sum + math.sqrt(max(half_sum * half_sum - product, 0.0))
    return math.log(largest) * middle / max(product, 1e-200)
