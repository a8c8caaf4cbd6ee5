"""The legend: an entry for each label that a mark has."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reports.charts.plot import Area, Bars, Marker, Panel, Point, Rule, Series, Stripe
from reports.formats.svg.lettering import Lines, wrapped
from reports.formats.svg.marks import faded, markers
from reports.formats.svg.shapes import Box, lines, rectangle, text

_KEY, _GAP, _BETWEEN_COLUMNS, _BETWEEN_ROWS = 18.0, 6.0, 16.0, 3.0
_WIDEST_LABEL, _LARGEST_MARKER = 170.0, 13.0

_Labelled = Series | Bars | Area | Rule | Stripe


class Entry(NamedTuple):
    mark: _Labelled
    label: Lines

    @property
    def width(self) -> float:
        return _KEY + _GAP + self.label.width

    @property
    def height(self) -> float:
        return self.label.height + _BETWEEN_ROWS


def entries_of(panels: Sequence[Panel]) -> list[Entry]:
    marks = [mark for panel in panels for mark in panel.marks if isinstance(mark, _Labelled)]
    by_label = {mark.label: mark for mark in marks if mark.label}
    return [Entry(mark, wrapped(label, _WIDEST_LABEL)) for label, mark in by_label.items()]


def _key(mark: _Labelled, x: float, y: float) -> str:
    line, patch = [[(x, y), (x + _KEY, y)]], Box(x, y - 3.2, x + _KEY, y + 3.2)
    match mark:
        case Series(marker=marker):
            if isinstance(marker, Marker) and marker.size > _LARGEST_MARKER:
                mark = mark._replace(marker=marker._replace(size=_LARGEST_MARKER))
            drawn = lines(line, mark.colour, mark.line) if mark.line else ""
            return faded(drawn + markers(mark, [patch.centre]), mark.opacity)
        case Rule():
            return lines(line, mark.colour, mark.line)
        case Area():
            return faded(rectangle(patch, mark.colour), mark.opacity)
    return rectangle(patch, mark.colour if isinstance(mark.colour, str) else mark.colour[0])


def drawn_legend(entries: Sequence[Entry], corner: Point, in_a_row: bool) -> Iterator[str]:
    x, y = corner
    for entry in entries:
        middle = y + entry.height / 2
        yield _key(entry.mark, x, middle)
        yield text(entry.label, (x + _KEY + _GAP, middle), "start")
        if in_a_row:
            x += entry.width + _BETWEEN_COLUMNS
        else:
            y += entry.height
