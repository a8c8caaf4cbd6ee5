"""SVG's elements. Every place here is in points, from the top left of the chart."""

import html
import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, Self

from reports.charts.plot import TEXT_SIZE, Point, Shape, Stroke
from reports.formats.svg.lettering import LINE, Lines

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DASHES = {"dashed": (3.7, 1.6), "dotted": (1, 1.65)}  # on and off, in widths of the line
_BASELINE = 0.36  # below the middle of a line of text, in ems
_PLUS = [(1, 3), (1, 1), (3, 1), (3, -1), (1, -1), (1, -3)]
_PLUS += [(-x, -y) for x, y in _PLUS]
# Each is about as large as a circle of radius 1.
_CORNERS: dict[Shape, Sequence[Point]] = {
    "square": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "up": [(0, -1), (1, 1), (-1, 1)],
    "down": [(0, 1), (1, -1), (-1, -1)],
    "diamond": [(0, -1.2), (1.2, 0), (0, 1.2), (-1.2, 0)],
    "plus": [(x / 3, y / 3) for x, y in _PLUS],
    "bold cross": [((x - y) / 4, (x + y) / 4) for x, y in _PLUS],
    "star": [
        (reach * math.sin(n * math.pi / 5), -reach * math.cos(n * math.pi / 5))
        for n, reach in enumerate([1, 0.4] * 5)
    ],
}


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def between(cls, one: Point, other: Point) -> Self:
        (left, right), (top, bottom) = map(sorted, zip(one, other, strict=True))
        return cls(left, top, right, bottom)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


def element(name: str, content: str = "", **attributes: float | str | None) -> str:
    """No attribute holds a user's text. Those that are None are left out."""
    given = "".join(
        f' {key.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{given}>{content}</{name}>" if content else f"<{name}{given}/>"


def rectangle(box: Box, fill: str | None, **more: float | str | None) -> str:
    size = {"width": box.width, "height": box.height}
    return element("rect", "", x=box.left, y=box.top, **size, fill=fill, **more)


def route(points: Iterable[Point]) -> str:
    """The path through the points."""
    return "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in points)


def lines(routes: Iterable[Iterable[Point]], colour: str, stroke: Stroke) -> str:
    if not (path := "".join(map(route, routes))):
        return ""
    dashes = " ".join(f"{each * stroke.width:.2f}" for each in _DASHES.get(stroke.dash, ()))
    return element(
        "path", d=path, fill="none", stroke=colour, stroke_width=stroke.width,
        stroke_dasharray=dashes or None,
    )  # fmt: skip


def marker_route(shape: Shape, at: Point, size: float) -> str:
    (x, y), r = at, size / 2
    if shape == "circle":
        half = f"a{r:.2f} {r:.2f} 0 1 0"
        return f"M{x - r:.2f} {y:.2f}{half} {size:.2f} 0{half} {-size:.2f} 0Z"
    if shape == "cross":
        return route([(x - r, y - r), (x + r, y + r)]) + route([(x - r, y + r), (x + r, y - r)])
    return route((x + r * across, y + r * down) for across, down in _CORNERS[shape]) + "Z"


def text(
    words: Lines,
    at: Point,
    anchor: Literal["start", "middle", "end"] = "middle",
    colour: str | None = None,
    angle: int = 0,
) -> str:
    """`at` is half way up the lines, which are turned about it by `angle`, anticlockwise."""
    (x, y), size = at, words.size
    first = y + size * (_BASELINE - LINE * (len(words.lines) - 1) / 2)
    return "".join(
        element(
            "text",
            html.escape(_NOT_IN_XML.sub("\ufffd", line), quote=False),
            x=x,
            y=first + n * LINE * size,
            text_anchor=anchor,
            font_size=None if size == TEXT_SIZE else size,
            fill=colour,
            transform=f"rotate({-angle} {x:.2f} {y:.2f})" if angle else None,
        )
        for n, line in enumerate(words.lines)
        if line
    )
