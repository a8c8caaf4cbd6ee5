"""A contour map of the eNPV over two inputs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reports.charts.parts import diamond
from reports.charts.plot import BLUE, ORANGE, Area, Axis, Mark, Note, Panel, Plot, Series, Stroke
from reports.charts.ticks import round_numbers
from reports.numbers import in_full
from valuation.results import MapAxis, TwoWayMap

_WORTH_DOING, _NOT_WORTH_DOING = "#d6e8f5", "#f7d3b8"
_MOST_CONTOURS = 8


def two_way_map(grid: TwoWayMap, unit: str) -> Plot:
    x, y = grid["x"], grid["y"]
    marks = [*_contours(grid, unit), diamond(x["now"], y["now"], "As planned")]
    return Plot([Panel(marks, _axis(x), _axis(y), grid=None)])


def _axis(varied: MapAxis) -> Axis:
    name, settings = varied["name"], [*varied["settings"], varied["now"]]
    title = f"{name}, as a multiple of the plan" if varied["is_factor"] else name
    return Axis(title, min(settings), max(settings))


def _contours(grid: TwoWayMap, unit: str) -> Iterator[Mark]:
    from contourpy import contour_generator  # only a scenario analysis has a map

    values = np.ma.masked_invalid(
        [[each["mean"] if each else np.nan for each in row] for row in grid["enpv"]]
    )
    if not values.count():
        return
    low, high = float(values.min()), float(values.max())
    tracer: Any = contour_generator(
        grid["x"]["settings"],
        grid["y"]["settings"],
        values,
        line_type="Separate",
        fill_type="OuterOffset",
    )
    if high > 0:
        yield Area(_outlines(*tracer.filled(0, np.inf)), _WORTH_DOING, "Worth doing")
    if low < 0:
        yield Area(_outlines(*tracer.filled(-np.inf, 0)), _NOT_WORTH_DOING, "Not worth doing")
    levels = round_numbers(low, high, _MOST_CONTOURS) if low < high else []
    for level in (each for each in levels if each and low < each < high):
        for line in tracer.lines(level):
            yield Series(*_x_and_y(line), BLUE, f"Expected value ({unit})", Stroke(0.6))
            x, y = (line[(len(line) - 1) // 2] + line[len(line) // 2]).tolist()
            behind = _WORTH_DOING if level > 0 else _NOT_WORTH_DOING
            text = in_full(level).replace("-", "−")
            yield Note(x / 2, y / 2, text, fill=behind, optional=True)
    for line in tracer.lines(0) if low < 0 < high else ():
        yield Series(*_x_and_y(line), ORANGE, "Break-even", Stroke(2))


def _x_and_y(line: np.ndarray) -> tuple[list[float], list[float]]:
    return line[:, 0].tolist(), line[:, 1].tolist()


def _outlines(
    shapes: Sequence[np.ndarray], offsets: Sequence[np.ndarray]
) -> list[list[tuple[float, float]]]:
    """Each shape's points hold its outline and then its holes, which start at its offsets."""
    return [
        [(x, y) for x, y in outline.tolist()]
        for points, starts in zip(shapes, offsets, strict=True)
        for outline in np.split(points, starts[1:-1])
    ]
