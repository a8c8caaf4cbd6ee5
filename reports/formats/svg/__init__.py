"""A chart as SVG, whose text stays text.

It is written here because importing a plotting library, and its layout of text, would take longer
than all the rest of a small valuation.
"""

import zlib
from collections.abc import Iterator

from reports.charts.plot import GREY, INK, TEXT_SIZE, WHITE, Note, Stripe, Stroke
from reports.document import Chart
from reports.formats.svg.layout import GAP, TICK, TITLE_SIZE, Placed, lay_out
from reports.formats.svg.legend import drawn_legend, entries_of
from reports.formats.svg.lettering import wrapped
from reports.formats.svg.marks import across, drawn_mark, drawn_notes
from reports.formats.svg.shapes import Box, element, lines, rectangle, text

_POINTS_IN_AN_INCH = 72
_WIDTH, _EDGE, _BESIDE_LEGEND = 9.0 * _POINTS_IN_AN_INCH, 3.0, 10.0
_FONTS = "'DejaVu Sans', 'Segoe UI', Helvetica, Arial, sans-serif"
_THIN, _GRID = Stroke(0.8), "#e6ebf0"


def svg_of(chart: Chart) -> str:
    plot, height = chart.plot, chart.height * _POINTS_IN_AN_INCH
    left, top, right = _EDGE, _EDGE, _WIDTH - _EDGE
    entries = entries_of(plot.panels)
    heading = wrapped(plot.heading, right - left, TITLE_SIZE)
    parts = [text(heading, (right, top + heading.height / 2), "end")]
    top += heading.height
    legend_top = top
    if entries and plot.legend == "right":
        right -= max(entry.width for entry in entries) + _BESIDE_LEGEND
        height = max(height, top + sum(entry.height for entry in entries) + _EDGE)
    elif entries and plot.legend == "top":
        top += max(entry.height for entry in entries)
    y_title = wrapped(plot.y_title, height - top - _EDGE)
    left += y_title.height + GAP if y_title.lines else 0
    x_title = wrapped(plot.x_title, right - left)
    below = _EDGE + (x_title.height + GAP if x_title.lines else 0)

    panels, foot = lay_out(plot, Box(left, top, right, height - below))
    height = foot + below
    first = panels[0].frame
    middle = (first.left + max(each.frame.right for each in panels)) / 2
    # Long titles are centred on all the room that they were wrapped to.
    x = min(middle, right - x_title.width / 2)
    y = max((first.top + panels[-1].frame.bottom) / 2, top + y_title.width / 2)
    parts.append(text(x_title, (x, height - _EDGE - x_title.height / 2)))
    parts.append(text(y_title, (_EDGE + y_title.height / 2, y), angle=90))
    for placed in panels:
        parts += _panel(placed, chart.title)
        if plot.legend == "inside":
            corner = placed.frame.left + 2 * GAP, placed.frame.top
            parts += drawn_legend(entries_of([placed.panel]), corner, in_a_row=True)
    if plot.legend == "right":
        parts += drawn_legend(entries, (right + _BESIDE_LEGEND, legend_top), in_a_row=False)
    elif plot.legend == "top":
        parts += drawn_legend(entries, (first.left, legend_top), in_a_row=True)
    return element(
        "svg",
        "\n".join(filter(None, [rectangle(Box(0, 0, _WIDTH, height), WHITE), *parts])),
        xmlns="http://www.w3.org/2000/svg",
        width=f"{_WIDTH:g}pt",
        height=f"{height:.1f}pt",
        viewBox=f"0 0 {_WIDTH:g} {height:.1f}",
        font_family=_FONTS,
        font_size=TEXT_SIZE,
        fill=INK,
        stroke_linejoin="round",
    )


def _panel(placed: Placed, chart_title: str) -> Iterator[str]:
    panel, frame = placed.panel, placed.frame
    name = f"frame-{zlib.crc32(ascii((chart_title, frame)).encode()):x}"  # one page has many charts
    yield element("clipPath", rectangle(frame, None), id=name)
    clip = f"url(#{name})"
    for stripe in (mark for mark in panel.marks if isinstance(mark, Stripe)):
        yield from drawn_mark(stripe, placed, clip)
    if panel.grid:
        ticks = placed.x_ticks if panel.grid == "x" else placed.y_ticks
        yield lines([across(placed, panel.grid, tick.value) for tick in ticks.shown], _GRID, _THIN)
    if not panel.is_diagram:
        corners = (frame.left, frame.top), (frame.left, frame.bottom), (frame.right, frame.bottom)
        yield lines([corners], GREY, _THIN)
    for mark in (mark for mark in panel.marks if not isinstance(mark, Stripe | Note)):
        yield from drawn_mark(mark, placed, clip)
    yield from drawn_notes([mark for mark in panel.marks if isinstance(mark, Note)], placed)
    yield from _x_axis(placed)
    yield from _y_axis(placed)
    yield text(placed.title, (frame.centre[0], frame.top - GAP - placed.title.height / 2))


def _x_axis(placed: Placed) -> Iterator[str]:
    frame, ticks = placed.frame, placed.x_ticks
    if placed.panel.is_diagram:
        for value, label in ticks.shown:
            yield text(label, (placed.x(value), frame.top - GAP - label.height / 2))
        return
    places, below = [placed.x(tick.value) for tick in ticks.shown], frame.bottom + TICK
    yield lines([[(x, frame.bottom), (x, below)] for x in places], INK, _THIN)
    for x, (_, label) in zip(places, ticks.shown, strict=True):
        if ticks.angle:
            yield text(label, (x, below + GAP), "end", angle=ticks.angle)
        else:
            yield text(label, (x, below + GAP + label.height / 2))
    y = frame.bottom + placed.x_labels_room + GAP + placed.x_title.height / 2
    yield text(placed.x_title, (frame.centre[0], y))


def _y_axis(placed: Placed) -> Iterator[str]:
    frame, ticks = placed.frame, placed.y_ticks
    places, beside = [placed.y(tick.value) for tick in ticks.shown], frame.left - TICK
    if placed.panel.grid != "x":  # named rows need no ticks
        yield lines([[(beside, y), (frame.left, y)] for y in places], INK, _THIN)
    if placed.labels_y:
        for y, (_, label) in zip(places, ticks.shown, strict=True):
            yield text(label, (beside - GAP, y), "end")
    x = frame.left - placed.y_labels_room - GAP - placed.y_title.height / 2
    yield text(placed.y_title, (x, frame.centre[1]), angle=90)
