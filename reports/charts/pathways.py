"""Dose-transition pathways as a picture: a tree whose last cohort is laid out as a grid."""

import math
from collections import defaultdict
from typing import NamedTuple

from reports.charts.plot import INK, ORANGE, WHITE, Axis, Panel, Plot, Tile
from reports.results.pathways import Pathways, PathwayStep
from trialsim.results.escalation import SimulatedCohort
from trialsim.spec import dose_text

_MOST_ROWS, _MOST_COLUMNS = 64, 24
_WRAPPED_COLUMNS = 6
# Red, green and blue, from the lowest dose to the highest.
_SHADES = ((231, 241, 250), (176, 210, 232), (115, 178, 216), (58, 138, 194), (12, 86, 160))


def drawable(steps: list[PathwayStep]) -> tuple[int, int]:
    """How many cohorts fit in the picture, and its rows. One with many outcomes is drawn alone."""
    layers: dict[int, list[PathwayStep]] = defaultdict(list)
    for step in steps:
        layers[step["cohort"]].append(step)
    if len(layers[1]) > _MOST_COLUMNS:
        rows = math.ceil(len(layers[1]) / _WRAPPED_COLUMNS)
        return int(rows <= _MOST_ROWS), rows
    depth, rows, ended = 1, 1, 0
    # The grid's columns are the first cohort's outcomes, so a cohort of another size ends it.
    outcomes = set(map(outcome_label, layers[1]))
    while (
        set(map(outcome_label, layers[depth + 1])) == outcomes
        and ended + len(layers[depth]) <= _MOST_ROWS
    ):
        rows = ended + len(layers[depth])
        ended += sum(step["next"] is None for step in layers[depth])
        depth += 1
    return depth, rows


def outcome_label(step: PathwayStep | SimulatedCohort, between: str = " / ") -> str:
    return between.join(filter(None, (step["outcomes"], step["controls"])))


class _Box(NamedTuple):
    step: PathwayStep
    x: float
    y: int
    width: float = 1.0
    height: int = 1
    says_outcome: bool = True


def _tree(children: dict[str, list[PathwayStep]], depth: int, wide: float) -> list[_Box]:
    """A branch's box is `wide`, in cells of the grid."""
    boxes: list[_Box] = []

    def lay_out(path: str, level: int, top: int) -> int:
        """Returns the row below this path's."""
        left = (level - 1) * wide
        if level == depth:
            boxes.extend(
                _Box(s, left + n, top, says_outcome=False) for n, s in enumerate(children[path])
            )
            return top + 1
        for step in children[path]:
            bottom = lay_out(step["path"], level + 1, top) if step["next"] else top + 1
            boxes.append(_Box(step, left, top, wide - 0.08, bottom - top))
            top = bottom
        return top

    lay_out("", 1, 0)
    return boxes


def _shade(level: int, levels: int) -> str:
    place = (len(_SHADES) - 1) * (level - 1) / max(levels - 1, 1)
    pairs = zip(_SHADES[math.floor(place)], _SHADES[math.ceil(place)], strict=True)
    return "#" + bytes(round(low + (high - low) * (place % 1)) for low, high in pairs).hex()


def _tile(box: _Box, doses: list[float], size: float) -> Tile:
    step, colour, text, text_colour = box.step, ORANGE, "stop", WHITE
    if level := step["next"] or step["selected"]:
        colour = _shade(level, len(doses))
        text = f"{'' if step['next'] else 'end: '}{dose_text(doses[level - 1])}"
        text_colour = WHITE if level > 0.6 * len(doses) + 0.5 else INK
    if box.says_outcome:
        text = f"{outcome_label(step)} → {text}"
    return Tile(box.x, box.y, box.width, box.height, colour, text, text_colour, size)


def pathway_grid(pathways: Pathways, doses: list[float], unit: str) -> Plot:
    depth, rows = drawable(pathways["steps"])
    children: dict[str, list[PathwayStep]] = defaultdict(list)
    for step in pathways["steps"]:
        children[step["before"]].append(step)
    past = pathways["cohorts_so_far"]
    first, size = children[""], 8.5 if len(children[""]) <= 12 else 7
    ticks: list[tuple[float, str]] = []
    if len(first) > _MOST_COLUMNS:
        boxes = [
            _Box(step, n % _WRAPPED_COLUMNS, n // _WRAPPED_COLUMNS) for n, step in enumerate(first)
        ]
    else:
        wide = max(len(first) / 4, 1.2)
        boxes = _tree(children, depth, wide)
        ticks += [((level - 0.5) * wide, f"Cohort {past + level}") for level in range(1, depth)]
        ticks += [
            ((depth - 1) * wide + n + 0.5, outcome_label(s, "\n")) for n, s in enumerate(first)
        ]
    width = max(box.x + box.width for box in boxes)
    x = Axis(low=0, high=width, ticks=ticks, if_crowded="shrink", size=size)
    y = Axis(low=0, high=rows, ticks=(), reverse=True)
    panel = Panel([_tile(box, doses, size) for box in boxes], x, y, grid=None, is_diagram=True)
    heading = f"Outcome of cohort {past + depth}, and the dose that follows"
    return Plot([panel], heading=f"{heading} ({unit})" if unit else heading)
