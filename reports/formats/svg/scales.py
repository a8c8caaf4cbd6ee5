"""The range of an axis, and where in the picture each of its values falls."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from reports.charts.plot import (
    Area,
    Axis,
    Bars,
    Bubbles,
    Mark,
    Note,
    Numbers,
    Rule,
    Series,
    Stripe,
)
from reports.formats.svg.lettering import width_of

NOTE_GAP = 4.0  # between a point and a note beside it
_MOST_FOR_A_NOTE = 0.35  # of an axis's length

Direction = Literal["x", "y"]


class Scale(NamedTuple):
    """`low` is at `start` in the picture, and `high` at `end`."""

    low: float
    high: float
    start: float
    end: float
    log: bool = False

    def __call__(self, value: float) -> float:
        if self.log:
            share = math.log(value / self.low) / math.log(self.high / self.low)
        else:
            share = (value - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    @property
    def length(self) -> float:
        return abs(self.end - self.start)


def _with_errors(values: Numbers, errors: Numbers) -> Iterator[float]:
    yield from values
    for value, error in zip(values, errors, strict=False):
        yield from (value - error, value + error)


def _runs_along(bars: Bars, direction: Direction) -> bool:
    return bars.horizontal == (direction == "x")


def _reach(mark: Mark, direction: Direction) -> Iterator[float]:
    """The values that must be in view."""
    match mark:
        case Series() if direction == "x":
            yield from _with_errors(mark.x, mark.x_errors)
        case Series():
            yield from _with_errors(mark.y, mark.y_errors)
        case Bubbles():
            yield from mark.x if direction == "x" else mark.y
        case Bars() if _runs_along(mark, direction):
            yield from (start for start, _ in mark.spans())
            yield from _with_errors([end for _, end in mark.spans()], mark.errors)
        case Bars():
            yield from _with_errors(mark.places, [mark.thickness / 2] * len(mark.places))
        case Area():
            yield from (x if direction == "x" else y for each in mark.outlines for x, y in each)
        case Rule() if mark.axis == direction:
            yield mark.at
        case Stripe() if mark.axis == direction:
            yield from (mark.low, mark.high)


def _range_of(axis: Axis, marks: Sequence[Mark], direction: Direction) -> tuple[float, float]:
    values = [value for mark in marks for value in _reach(mark, direction)]
    values += [place for place, _ in axis.ticks or ()]
    low, high = min(values, default=0), max(values, default=0)
    if axis.log:
        margin = (high / low) ** axis.margin
        return low / margin, high * margin
    margin = axis.margin * (high - low)
    if high - low <= 1e-9 * abs(high):
        margin = 1 if axis.whole else 0.05 * abs(high) or 1
    # Bars stand on the edge of the panel, and do not float above it.
    has_bars = any(isinstance(mark, Bars) and _runs_along(mark, direction) for mark in marks)
    if has_bars and low == 0:
        return low, high + margin
    return low - margin, high if has_bars and high == 0 else high + margin


def _widened(low: float, high: float, marks: Sequence[Mark], length: float) -> tuple[float, float]:
    """The range of an x axis, with room for the notes to the left and right of its points."""
    notes = [
        (mark, min((width_of(mark.text, mark.size) + 2 * NOTE_GAP) / length, _MOST_FOR_A_NOTE))
        for mark in marks
        if isinstance(mark, Note) and mark.side in ("left", "right")
    ]
    for _ in range(3):  # room that is made at one end takes a little from the other
        for note, share in notes:
            if note.side == "left":
                low = min(low, (note.x - share * high) / (1 - share))
            else:
                high = max(high, (note.x - share * low) / (1 - share))
    return low, high


def scale_of(
    axis: Axis, marks: Sequence[Mark], direction: Direction, start: float, end: float
) -> Scale:
    low, high = _range_of(axis, marks, direction)
    if direction == "x":
        low, high = _widened(low, high, marks, end - start)
    if axis.low is None or axis.high is None or axis.low < axis.high:
        low, high = low if axis.low is None else axis.low, high if axis.high is None else axis.high
    return Scale(low, high, *((end, start) if axis.reverse else (start, end)), axis.log)
