"""Sensitivity analysis: how the eNPV moves with one input or two, and where it breaks even."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from trialsim.estimates import Estimate, estimate
from valuation.results import BreakEvenBar, MapAxis, OneWay, TwoWayMap, ValuedBarEnd
from valuation.worth import Worth

_FARTHEST = 256  # a break-even is sought up to this many half-ranges from the planned setting
_BISECTIONS = 22
_MAP_POINTS = 9
_PAST_BREAK_EVEN = 1.15  # how far a map's axis goes, as a multiple of the way to the break-even


class VariedInput(NamedTuple):
    """One input of a valuation, with a way to value the programme at any setting of it."""

    now: float  # the planned setting
    ends: tuple[float, float]  # low and high, both of which are valid
    is_valid: Callable[[float], bool]  # quick, since it values nothing
    worth_at: Callable[[float], Worth | None]  # None at a setting that is not valid


def one_way(varied: VariedInput, base: Worth) -> OneWay:
    """The input's tornado bar, and the setting at which the eNPV is zero, if there is one."""
    varied = varied._replace(worth_at=cache(varied.worth_at))
    ends: dict[str, ValuedBarEnd] = {}
    for key, setting in zip(("low", "high"), varied.ends, strict=True):
        worth = varied.worth_at(setting)
        assert worth is not None
        ends[key] = {"setting": setting, "enpv": worth.enpv, "change": worth.less(base)}
    sign = 1 if base.enpv["mean"] > 0 else -1
    # Search first on the side where the eNPV heads for zero. Then try the other side, since the
    # eNPV may be flat near the plan and turn further out.
    nearer, further = sorted(ends.values(), key=lambda end: sign * end["enpv"]["mean"])
    low, high = varied.ends
    half_range = float(np.copysign(high - low, nearer["setting"] - further["setting"]) / 2)
    for end, step in ((nearer, half_range), (further, -half_range)):
        has_crossed_zero = sign * end["enpv"]["mean"] <= 0
        far = end["setting"] if has_crossed_zero else _last_valid(varied, step)
        if root := _break_even(varied, far, abs(step)):
            break
    return {"low": ends["low"], "high": ends["high"], "break_even": root, "searched_to": far}


def _last_valid(varied: VariedInput, step: float) -> float:
    """The furthest valid setting in the direction of `step`, found by bisection."""
    valid, invalid = varied.now, varied.now + _FARTHEST * step
    if varied.is_valid(invalid):
        return invalid
    for _ in range(_BISECTIONS):
        middle = (valid + invalid) / 2
        if varied.is_valid(middle):
            valid = middle
        else:
            invalid = middle
    # Most limits are round numbers. Adding zero turns −0 into 0.
    rounded = round(valid, 2) + 0.0
    return rounded if varied.is_valid(rounded) else valid


def _break_even(varied: VariedInput, far: float, step: float) -> Estimate | None:
    """The root of the eNPV between the planned setting and `far`, with its Monte Carlo error."""
    from scipy.optimize import brentq  # slow to import

    def enpv(setting: float) -> Estimate:
        if (worth := varied.worth_at(setting)) is None:
            raise ValueError("this setting is not valid")
        return worth.enpv

    now, tolerance = varied.now, step / 200
    try:
        root = brentq(lambda setting: enpv(setting)["mean"], now, far, xtol=tolerance)
        beside = root + np.copysign(min(step / 4, abs(now - root)) or step / 4, now - root)
        slope = (enpv(beside)["mean"] - enpv(root)["mean"]) / (beside - root)
    except ValueError:  # brentq also raises this if the eNPV has the same sign at both ends
        return None
    at_root = enpv(root)
    if slope == 0:
        return estimate(root, step / 4 if at_root["se"] > 0 else 0.0)
    # One Newton step removes what the search left. The error is by the delta method.
    polished = np.clip(root - at_root["mean"] / slope, root - tolerance, root + tolerance)
    return estimate(polished, at_root["se"] / abs(slope))


def _axis(bar: BreakEvenBar) -> MapAxis:
    """An axis that is wide enough to show the break-even, if this input alone can reach it."""
    now = bar["now"]
    places = [bar["low"]["setting"], bar["high"]["setting"], now]
    if bar["break_even"]:
        past = now + _PAST_BREAK_EVEN * (bar["break_even"]["mean"] - now)
        places.append(min(past, bar["searched_to"], key=lambda place: abs(place - now)))
        places.append(bar["break_even"]["mean"])
    settings = np.linspace(min(places), max(places), _MAP_POINTS).tolist()
    return {"name": bar["name"], "is_factor": bar["is_factor"], "now": now, "settings": settings}


def two_way(
    x_bar: BreakEvenBar, y_bar: BreakEvenBar, worth_at: Callable[[float, float], Worth | None]
) -> TwoWayMap:
    """The eNPV over a grid of two inputs, with a row for each setting of the second.

    A cell is None where its two settings are not valid together.
    """
    x_axis, y_axis = _axis(x_bar), _axis(y_bar)

    def enpv(x: float, y: float) -> Estimate | None:
        worth = worth_at(x, y)
        return None if worth is None else worth.enpv

    rows = [[enpv(x, y) for x in x_axis["settings"]] for y in y_axis["settings"]]
    return {"x": x_axis, "y": y_axis, "enpv": rows}
