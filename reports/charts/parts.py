"""Parts that many charts have. Error bars reach two standard errors."""

import math
from collections.abc import Iterable, Sequence

from reports.charts.plot import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    WHITE,
    Area,
    Axis,
    Bars,
    Mark,
    Marker,
    Note,
    Numbers,
    Panel,
    Plot,
    Rule,
    Series,
    Stroke,
)
from trialsim.estimates import Estimate

MOST_PANELS = 12
PANELS_IN_A_ROW = 3


def means(figures: Sequence[Estimate], scale: float = 1) -> list[float]:
    return [figure["mean"] * scale for figure in figures]


def errors(figures: Sequence[Estimate], scale: float = 1) -> list[float]:
    return [2 * figure["se"] * scale for figure in figures]


def panels_height(count: int, each: float = 1.7) -> float:
    """The height of a chart with that many panels, in inches."""
    return 0.7 + each * math.ceil(min(count, MOST_PANELS) / PANELS_IN_A_ROW)


def panel_grid(panels: Sequence[Panel], x_title: str, y_title: str, share_y: bool = True) -> Plot:
    return Plot(panels, min(len(panels), PANELS_IN_A_ROW), share_y, x_title, y_title)


def estimate_bars(
    places: Numbers,
    figures: Sequence[Estimate],
    thickness: float,
    colour: str | Sequence[str],
    label: str = "",
    scale: float = 1,
) -> Bars:
    return Bars(places, means(figures, scale), thickness, colour, label, errors(figures, scale))


def shifted(places: Iterable[float], by: float) -> list[float]:
    return [place + by for place in places]


def named_axis(names: Sequence[str], first: int = 0) -> Axis:
    """An x axis with a name at each whole number."""
    return Axis(ticks=list(enumerate(names, first)), if_crowded="slant")


def by_row(marks: Sequence[Mark], names: Sequence[str], x: Axis) -> Plot:
    """One panel, with a named row at each whole number from the top down."""
    rows = Axis(low=-0.6, high=len(names) - 0.4, ticks=list(enumerate(names)), reverse=True)
    return Plot([Panel(marks, x, rows, grid="x")])


def notes_at_ends(bars: Bars, texts: Sequence[str], size: float = 8) -> list[Note]:
    """Text beyond the end of each horizontal bar and of its error bar."""
    notes = []
    for row, (start, end), error, text in zip(
        bars.places, bars.spans(), bars.errors, texts, strict=True
    ):
        if text and end < start:
            notes.append(Note(end - error, row, text, "left", size))
        elif text:
            notes.append(Note(end + error, row, text, "right", size))
    return notes


def upright_line(at: float, label: str = "") -> Rule:
    """The line from which horizontal bars are read."""
    return Rule("x", at, INK, label, Stroke(0.8))


def break_even(values: Numbers) -> list[Rule]:
    """A line at an eNPV of zero, if the values come near it."""
    near = 0.1 * (max(values) - min(values))
    is_near = min(values) - near < 0 < max(values) + near
    return [Rule("x", 0, ORANGE, "Break-even")] if is_near else []


def spread_between_trials(x: Numbers, centres: Numbers, sds: Numbers) -> Area:
    points = list(zip(x, centres, sds, strict=True))
    lower = [(place, centre - sd) for place, centre, sd in points]
    upper = [(place, centre + sd) for place, centre, sd in reversed(points)]
    return Area([lower + upper], BLUE, "± 1 sd between trials", opacity=0.15)


def star(x: Numbers, y: Numbers, label: str, size: float = 17) -> Series:
    return Series(x, y, GREEN, label, marker=Marker("star", size, edge=WHITE))


def diamond(x: float, y: float, label: str) -> Series:
    return Series([x], [y], INK, label, marker=Marker("diamond", 9.5, edge=WHITE))
