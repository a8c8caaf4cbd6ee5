"""Where each panel goes, so that the labels around it have room."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from reports.charts.plot import Panel, Plot, Point
from reports.formats.svg.lettering import Lines, shortened, wrapped
from reports.formats.svg.scales import Scale, scale_of
from reports.formats.svg.shapes import Box
from reports.formats.svg.tick_labels import Ticks, x_ticks, y_ticks

TITLE_SIZE = 9.5
TICK, GAP = 3.5, 3.5  # the length of a tick, and the space between parts
_BETWEEN_COLUMNS, _BETWEEN_ROWS = 9.0, 8.0
_LEAST_SIDE = 30.0  # of a panel. A chart grows taller to give each this height.


class Placed(NamedTuple):
    """A panel with its frame, and with its labels made to fit that frame."""

    panel: Panel
    frame: Box
    x: Scale
    y: Scale
    x_ticks: Ticks
    y_ticks: Ticks
    labels_y: bool  # false if the panel to its left does so for both
    title: Lines
    x_title: Lines
    y_title: Lines

    def at(self, x: float, y: float) -> Point:
        return self.x(x), self.y(y)

    @property
    def x_labels_room(self) -> float:
        return TICK + GAP + self.x_ticks.height if self.x_ticks.shown else 0

    @property
    def y_labels_room(self) -> float:
        labels = GAP + self.y_ticks.width if self.labels_y else 0
        return TICK + labels if self.y_ticks.shown else 0


def _room_for(words: Lines) -> float:
    return words.height + GAP if words.lines else 0


def _margins(placed: Placed) -> Box:
    """The room that a panel's labels need on each side of its frame."""
    left, right = placed.y_labels_room + _room_for(placed.y_title), 0.0
    for tick in placed.x_ticks.shown:
        leftwards, rightwards = placed.x_ticks.reach(tick)
        left = max(left, placed.frame.left - placed.x(tick.value) + leftwards)
        right = max(right, placed.x(tick.value) + rightwards - placed.frame.right)
    top, bottom = _room_for(placed.title), _room_for(placed.x_title)
    if placed.panel.is_diagram:
        return Box(left, top + placed.x_labels_room, right, bottom)
    return Box(left, max(top, GAP), right, bottom + placed.x_labels_room)


def _placed(plot: Plot, index: int, frame: Box) -> Placed:
    panel = plot.panels[index]
    sharing = plot.panels if plot.share_y else [panel]
    x = scale_of(panel.x, panel.marks, "x", frame.left, frame.right)
    y_marks = [mark for each in sharing for mark in each.marks]
    y = scale_of(panel.y, y_marks, "y", frame.bottom, frame.top)
    title = [shortened(panel.title, frame.width, TITLE_SIZE)] if panel.title else []
    return Placed(
        panel, frame, x, y, x_ticks(panel.x, x), y_ticks(panel.y, y),
        labels_y=not plot.share_y or index % plot.columns == 0,
        title=Lines(title, TITLE_SIZE),
        x_title=wrapped(panel.x.title, frame.width),
        y_title=wrapped(panel.y.title, frame.height + 2 * GAP),
    )  # fmt: skip


def _frames(margins: Sequence[Box], columns: int, room: Box) -> tuple[list[Box], float]:
    """Frames of one size, and the foot of their labels."""
    rows = math.ceil(len(margins) / columns)
    lefts = [max(each.left for each in margins[column::columns]) for column in range(columns)]
    rights = [max(each.right for each in margins[column::columns]) for column in range(columns)]
    top, bottom = max(each.top for each in margins), max(each.bottom for each in margins)
    width = (room.width - sum(lefts + rights) - _BETWEEN_COLUMNS * (columns - 1)) / columns
    width = max(width, _LEAST_SIDE)
    around = top + bottom + _BETWEEN_ROWS
    height = max((room.height + _BETWEEN_ROWS) / rows - around, _LEAST_SIDE)
    frames = []
    for row, column in (divmod(index, columns) for index in range(len(margins))):
        before = sum(lefts[: column + 1] + rights[:column]) + column * (width + _BETWEEN_COLUMNS)
        x, y = room.left + before, room.top + top + row * (height + around)
        frames.append(Box(x, y, x + width, y + height))
    return frames, frames[-1].bottom + bottom


def lay_out(plot: Plot, room: Box) -> tuple[list[Placed], float]:
    """The panels within `room`, and their foot, which is lower if they need more height."""
    margins = [Box(0, 0, 0, 0)] * len(plot.panels)
    # Labels depend on the frames, and frames on the labels. Margins only grow, so this ends.
    while True:
        frames, foot = _frames(margins, plot.columns, room)
        panels = [_placed(plot, index, frame) for index, frame in enumerate(frames)]
        needed = [
            Box(*map(max, old, map(math.ceil, _margins(each))))
            for old, each in zip(margins, panels, strict=True)
        ]
        if needed == margins:
            return panels, foot
        margins = needed
