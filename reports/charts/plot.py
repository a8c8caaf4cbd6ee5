"""What a chart shows, apart from how it is drawn.

A `Plot` has panels, and a panel has two axes and a list of marks, of which the later lie on top.
Places are in the units of the data. Sizes, offsets and the widths of lines are in points. A mark
with a `label` has an entry in the legend. Text is plain and whole: a format escapes it, and
shortens or wraps what does not fit.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

# Readers who are colour-blind can tell these apart.
BLUE, ORANGE, GREEN, GREY, INK = "#0b62a4", "#d55e00", "#009e73", "#98a4b0", "#1c2733"
PINK, YELLOW, WHITE = "#cc79a7", "#e69f00", "#ffffff"
TEXT_SIZE = 9.0

Numbers = Sequence[float]
Point = tuple[float, float]
Dash = Literal["solid", "dashed", "dotted"]
Shape = Literal["circle", "square", "up", "down", "diamond", "plus", "cross", "bold cross", "star"]


class Stroke(NamedTuple):
    width: float = 1.0
    dash: Dash = "solid"


class Marker(NamedTuple):
    shape: Shape = "circle"
    size: float = 5.0
    fill: str | None = None  # by default, both are the colour of the series
    edge: str | None = None


class Series(NamedTuple):
    """Points with markers, a line through them, or both. An error reaches each way."""

    x: Numbers
    y: Numbers
    colour: str
    label: str = ""
    line: Stroke | None = None
    marker: Marker | None = None
    y_errors: Numbers = ()
    x_errors: Numbers = ()
    error_width: float = 1.0
    opacity: float = 1.0


class Bubbles(NamedTuple):
    """Translucent circles, each of its own diameter."""

    x: Numbers
    y: Numbers
    sizes: Numbers
    colour: str


class Bars(NamedTuple):
    """Bars that stand at `places`, or lie there if `horizontal`."""

    places: Numbers
    lengths: Numbers
    thickness: float
    colour: str | Sequence[str]  # for all the bars, or for each
    label: str = ""
    errors: Numbers = ()
    starts: Numbers = ()  # by default, zero
    horizontal: bool = False

    def spans(self) -> list[Point]:
        """Where each bar starts and ends."""
        starts = self.starts or [0.0] * len(self.lengths)
        return [(start, start + each) for start, each in zip(starts, self.lengths, strict=True)]


class Area(NamedTuple):
    """A filled shape. An outline within another makes a hole."""

    outlines: Sequence[Sequence[Point]]
    colour: str
    label: str = ""
    opacity: float = 1.0


class Rule(NamedTuple):
    """A line across the whole panel, at one value of an axis."""

    axis: Literal["x", "y"]
    at: float
    colour: str
    label: str = ""
    line: Stroke = Stroke()


class Stripe(NamedTuple):
    """A band across the whole panel and behind its grid, between two values of an axis."""

    axis: Literal["x", "y"]
    low: float
    high: float
    colour: str
    label: str = ""


class Note(NamedTuple):
    """Text at a point or on one side of it. An x axis with open ends makes room for it."""

    x: float
    y: float
    text: str
    side: Literal["centre", "left", "right", "above", "corner"] = "centre"
    size: float = 8.0
    fill: str | None = None  # of a box behind the text
    edge: str | None = None
    optional: bool = False  # left out if it would cover an earlier note


class Tile(NamedTuple):
    """A coloured cell with text in it."""

    x: float
    y: float
    width: float
    height: float
    colour: str
    text: str
    text_colour: str
    size: float


Mark = Series | Bubbles | Bars | Area | Rule | Stripe | Note | Tile


class Axis(NamedTuple):
    """An end that is not given lies beyond the marks, by `margin` of their range."""

    title: str = ""
    low: float | None = None
    high: float | None = None
    ticks: Sequence[tuple[float, str]] | None = None  # by default, round numbers
    if_crowded: Literal["thin", "slant", "shrink"] = "thin"  # what is done to the ticks' labels
    whole: bool = False  # round numbers must be whole ones
    log: bool = False
    margin: float = 0.05
    reverse: bool = False
    size: float = TEXT_SIZE  # of the ticks' labels


class Panel(NamedTuple):
    """A diagram has no lines for its axes, and has the labels of its x axis on top."""

    marks: Sequence[Mark]
    x: Axis = Axis()
    y: Axis = Axis()
    title: str = ""
    grid: Literal["x", "y"] | None = "y"
    is_diagram: bool = False


class Plot(NamedTuple):
    """Panels in rows. `x_title` and `y_title` speak for all of them."""

    panels: Sequence[Panel]
    columns: int = 1
    share_y: bool = False
    x_title: str = ""
    y_title: str = ""
    legend: Literal["right", "top", "inside"] = "right"
    heading: str = ""  # above the panels, on the right
