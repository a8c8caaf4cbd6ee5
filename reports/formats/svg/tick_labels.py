"""The ticks of an axis, with labels that keep clear of each other."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from reports.charts.plot import Axis
from reports.charts.ticks import round_numbers
from reports.formats.svg.lettering import LINE, Lines, shortened
from reports.formats.svg.scales import Scale

_MOST_STEPS = 9
_LEAST_STEP_ACROSS, _LEAST_STEP_UP = 34, 18  # in points, as are the next three
_GAP = 6  # between two labels
_LONGEST_ROW_NAME, _LONGEST_SLANTED_NAME = 270, 80
_SIN_45 = 0.71


class Tick(NamedTuple):
    value: float
    label: Lines


class Ticks(NamedTuple):
    shown: list[Tick]
    angle: int = 0  # of the labels

    @property
    def width(self) -> float:
        return max((tick.label.width for tick in self.shown), default=0)

    @property
    def height(self) -> float:
        """Of the row of labels along an x axis."""
        height = max((tick.label.height for tick in self.shown), default=0)
        return {0: height, 45: _SIN_45 * (self.width + height), 90: self.width}[self.angle]

    def reach(self, tick: Tick) -> tuple[float, float]:
        """How far a label on an x axis reaches to the left of its tick, and to the right."""
        half = tick.label.height / 2 if self.angle else tick.label.width / 2
        return half + (_SIN_45 * tick.label.width if self.angle == 45 else 0), half


def _numbered(axis: Axis, scale: Scale, steps: int) -> list[Tick]:
    values = round_numbers(scale.low, scale.high, steps, axis.whole)
    exponents = (int(Decimal(repr(value)).normalize().as_tuple().exponent) for value in values)
    decimals = max(-min(exponents, default=0), 0)
    is_extreme = decimals > 9 or max(map(abs, values), default=0) >= 1e15
    form = ".12g" if is_extreme else f",.{decimals}f"
    return [Tick(each, Lines([f"{each:{form}}".replace("-", "−")], axis.size)) for each in values]


def _steps(scale: Scale, least: float) -> int:
    return max(min(int(scale.length / least), _MOST_STEPS), 4)


def _thinned(ticks: Sequence[Tick], scale: Scale, room: Callable[[Tick], float]) -> list[Tick]:
    """As many ticks as have room for their labels, with the last among them."""

    def are_clear(one: Tick, other: Tick) -> bool:
        return abs(scale(one.value) - scale(other.value)) >= (room(one) + room(other)) / 2

    kept: list[Tick] = []
    for tick in ticks[:-1]:
        if are_clear(tick, ticks[-1]) and (not kept or are_clear(tick, kept[-1])):
            kept.append(tick)
    return [*kept, *ticks[-1:]]


def _crowding(ticks: Sequence[Tick], scale: Scale) -> float:
    """How many times as long an x axis would have to be for all its labels to fit."""
    return max(
        (
            ((one.label.width + other.label.width) / 2 + _GAP)
            / abs(scale(one.value) - scale(other.value))
            for one, other in pairwise(ticks)
            if scale(one.value) != scale(other.value)
        ),
        default=0,
    )


def _cut_to(room: float, axis: Axis) -> list[Tick]:
    return [
        Tick(value, Lines([shortened(label, room, axis.size)], axis.size))
        for value, label in axis.ticks or ()
    ]


def y_ticks(axis: Axis, scale: Scale) -> Ticks:
    if axis.ticks is None:
        return Ticks(_numbered(axis, scale, _steps(scale, _LEAST_STEP_UP)))
    return Ticks(_thinned(_cut_to(_LONGEST_ROW_NAME, axis), scale, lambda _: axis.size))


def _numbered_across(axis: Axis, scale: Scale) -> Ticks:
    """Long numbers are fewer. If not even two fit side by side, they are slanted."""
    most = _steps(scale, _LEAST_STEP_ACROSS)
    for steps in range(most, 1, -1):
        ticks = _numbered(axis, scale, steps)
        if _crowding(ticks, scale) <= 0.85 and (len(ticks) > 1 or steps == most):
            return Ticks(ticks)
    ticks = _numbered(axis, scale, most)
    return Ticks(_thinned(ticks, scale, lambda _: LINE * axis.size / _SIN_45), 45)


def x_ticks(axis: Axis, scale: Scale) -> Ticks:
    if axis.ticks is None:
        return _numbered_across(axis, scale)
    ticks = [Tick(value, Lines(label.split("\n"), axis.size)) for value, label in axis.ticks]
    crowding = _crowding(ticks, scale)
    if axis.if_crowded == "shrink":
        size = axis.size / max(crowding, 1)
        return Ticks([Tick(value, Lines(label.lines, size)) for value, label in ticks])
    if axis.if_crowded == "slant" and (crowding > 1 or Ticks(ticks).width > scale.length / 2):
        ticks = _cut_to(_LONGEST_SLANTED_NAME, axis)
        if _thinned(ticks, scale, lambda _: LINE * axis.size / _SIN_45) == ticks:
            return Ticks(ticks, 45)
        smaller = _cut_to(_LONGEST_SLANTED_NAME, axis._replace(size=0.8 * axis.size))
        return Ticks(_thinned(smaller, scale, lambda tick: tick.label.size), 90)
    return Ticks(_thinned(ticks, scale, lambda tick: tick.label.width + _GAP))
