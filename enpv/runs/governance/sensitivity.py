"""How the eNPV moves with one input or two, and where it crosses zero."""

from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from enpv.runs.governance.drivers import about_the_bar
from enpv.runs.governance.valuer import Valuer
from enpv.study.changing import changed, current_setting
from enpv.study.file import StudyFile
from enpv.study.what_ifs import Range
from trialsim.estimates import Estimate, estimate
from valuation.worth import Worth

Data = dict[str, Any]
_FARTHEST = 256  # times as far as the range's own end
_MAP_POINTS = 9


def tornado_bar(valuer: Valuer, study: StudyFile, base: Worth, each: Range) -> Data:
    now = current_setting(study, each)

    @cache
    def worth(setting: float) -> Worth | None:
        variant, flaws = changed(study, each.at(setting))
        return None if flaws else valuer.worth(variant)

    ends: dict[str, Data] = {}
    for key, setting in zip(("low", "high"), each.ends, strict=True):
        found = worth(setting)
        assert found is not None
        ends[key] = {"setting": setting, "enpv": found.enpv, "change": found.less(base)}
    sign = 1 if base.enpv["mean"] > 0 else -1
    # The side on which the eNPV heads for zero.
    nearer, further = sorted(ends.values(), key=lambda end: sign * end["enpv"]["mean"])
    step = np.copysign(each.ends[1] - each.ends[0], nearer["setting"] - further["setting"]) / 2
    # The other side too, since a bar may be flat near the plan and turn further out.
    for end, stride in ((nearer, float(step)), (further, -float(step))):
        crosses = sign * end["enpv"]["mean"] <= 0
        far = end["setting"] if crosses else _last_valid(study, each, now, stride)
        if root := _break_even(worth, now, far, abs(stride)):
            break
    return about_the_bar(each, study) | ends | {"break_even": root, "searched_to": far}


def _last_valid(study: StudyFile, each: Range, now: float, step: float) -> float:
    def is_valid(setting: float) -> bool:
        return not (each.times and setting < 0) and not changed(study, each.at(setting))[1]

    good, bad = now, now + _FARTHEST * step
    if is_valid(bad):
        return bad
    for _ in range(22):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if is_valid(middle) else (good, middle)
    rounded = round(good, 2) + 0.0  # most limits are round numbers
    return rounded if is_valid(rounded) else good


def _break_even(worth: Any, now: float, far: float, step: float) -> Estimate | None:
    def enpv(setting: float) -> float:
        found = worth(setting)
        if found is None:
            raise ValueError("no valid study has this setting")
        return found.enpv["mean"]

    try:
        root = brentq(enpv, now, far, xtol=step / 200)
        beside = root + np.copysign(min(step / 4, abs(now - root)) or step / 4, now - root)
        slope = (enpv(beside) - enpv(root)) / (beside - root)
    except ValueError:  # also if both ends have one sign
        return None
    noise = worth(root).enpv["se"]
    if slope == 0:
        return estimate(root, step / 4 * (noise > 0))
    # One more step takes off what the search left, and the error follows the same slope.
    polished = np.clip(root - enpv(root) / slope, root - step / 200, root + step / 200)
    return estimate(polished, noise / abs(slope))


def _axis(bar: Data) -> list[float]:
    """Wide enough to show the boundary, if this input alone can reach it."""
    places = [bar["low"]["setting"], bar["high"]["setting"], bar["now"]]
    if bar["break_even"]:
        past = bar["now"] + 1.15 * (bar["break_even"]["mean"] - bar["now"])
        places.append(min(past, bar["searched_to"], key=lambda place: abs(place - bar["now"])))
        places.append(bar["break_even"]["mean"])
    return np.linspace(min(places), max(places), _MAP_POINTS).tolist()


def two_way_map(valuer: Valuer, study: StudyFile, ranges: list[Range], bars: list[Data]) -> Data:
    """`enpv` is by row of `y`, and None where the two settings make no valid study."""
    xs, ys = map(_axis, bars)

    def enpv(x: float, y: float) -> Estimate | None:
        variant, flaws = changed(study, ranges[0].at(x), ranges[1].at(y))
        return None if flaws else valuer.worth(variant).enpv

    x_axis, y_axis = (
        {key: bar[key] for key in ("name", "is_factor", "now")} | {"settings": settings}
        for bar, settings in zip(bars, (xs, ys), strict=True)
    )
    return {"x": x_axis, "y": y_axis, "enpv": [[enpv(x, y) for x in xs] for y in ys]}
