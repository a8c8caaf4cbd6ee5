"""Dose-transition pathways as a picture: a tree whose last cohort is laid out as a grid."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from reports.charts import INK, ORANGE
from reports.results.pathways import Pathways, PathwayStep
from trialsim.results.escalation import SimulatedCohort
from trialsim.spec import dose_text

_MOST_ROWS, _MOST_COLUMNS = 64, 24
_WRAPPED_COLUMNS = 6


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


def _paint(axes: Any, boxes: list[_Box], doses: list[float], size: float) -> None:
    # Imported here, since `enpv check` loads the pages and draws nothing.
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    shades, corners, fills = colormaps["Blues"](np.linspace(0.08, 0.85, len(doses))), [], []
    for step, x, y, width, height, says_outcome in boxes:
        level = step["next"] or step["selected"]
        corners.append([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])
        fills.append(shades[level - 1] if level else ORANGE)
        text = (
            f"{'' if step['next'] else 'end: '}{dose_text(doses[level - 1])}" if level else "stop"
        )
        if says_outcome:
            text = f"{outcome_label(step)} → {text}"
        dark = not level or level > 0.6 * len(doses) + 0.5
        axes.text(
            x + width / 2, y + height / 2, text,
            ha="center", va="center", fontsize=size, color="white" if dark else INK,
        )  # fmt: skip
    axes.add_collection(PolyCollection(corners, facecolors=fills, edgecolors="white", linewidths=1))


def draw_pathways(figure: Any, pathways: Pathways, doses: list[float], unit: str) -> None:
    axes, (depth, rows) = figure.subplots(), drawable(pathways["steps"])
    children: dict[str, list[PathwayStep]] = defaultdict(list)
    for step in pathways["steps"]:
        children[step["before"]].append(step)
    past = pathways["cohorts_so_far"]
    first, size = children[""], 8.5 if len(children[""]) <= 12 else 7
    if len(first) > _MOST_COLUMNS:
        boxes = [
            _Box(step, n % _WRAPPED_COLUMNS, n // _WRAPPED_COLUMNS) for n, step in enumerate(first)
        ]
        axes.set_xticks([])
    else:
        wide = max(len(first) / 4, 1.2)
        boxes = _tree(children, depth, wide)
        ticks = {(level - 0.5) * wide: f"Cohort {past + level}" for level in range(1, depth)}
        ticks |= {(depth - 1) * wide + n + 0.5: outcome_label(s, "\n") for n, s in enumerate(first)}
        axes.set_xticks(list(ticks), list(ticks.values()), fontsize=size)
    _paint(axes, boxes, doses, size)
    axes.set(xlim=(0, max(box.x + box.width for box in boxes)), ylim=(rows, 0), yticks=[])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    title = f"Outcome of cohort {past + depth}, and the dose that follows"
    axes.set_title(f"{title} ({unit})" if unit else title, loc="right")
    axes.spines[:].set_visible(False)
    axes.grid(False)
