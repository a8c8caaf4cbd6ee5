"""Dose-transition pathways as a picture: a tree whose last cohort is laid out as a grid."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection

from reports.charts import INK, ORANGE

Data = dict[str, Any]
MOST_ROWS, MOST_COLUMNS = 64, 40


def drawable(steps: list[Data]) -> tuple[int, int]:
    """How many cohorts fit in the picture, and its rows. None do if a cohort has many outcomes."""
    layers: dict[int, list[Data]] = defaultdict(list)
    for step in steps:
        layers[step["cohort"]].append(step)
    depth, rows, ended = 0, 1, 0
    while len(layers[1]) <= MOST_COLUMNS and layers[depth + 1]:
        if depth and ended + len(layers[depth]) > MOST_ROWS:
            break
        rows = ended + len(layers[depth]) if depth else 1
        ended += sum(step["next"] is None for step in layers[depth])
        depth += 1
    return depth, rows


def outcome_label(step: Data, between: str = " / ") -> str:
    return between.join(filter(None, (step["outcomes"], step["controls"])))


def draw_pathways(figure: Any, pathways: Data, doses: list[float], unit: str) -> None:
    axes, (depth, rows) = figure.subplots(), drawable(pathways["steps"])
    children: dict[str, list[Data]] = defaultdict(list)
    for step in pathways["steps"]:
        children[step["before"]].append(step)
    columns = children[""]
    wide = max(len(columns) / 4, 1.2)  # a branch's cell, in grid cells
    left, small = (depth - 1) * wide, 8.5 if len(columns) <= 12 else 6.5
    cells: list[tuple[Data, float, int, float, int, str]] = []

    def lay_out(path: str, level: int, top: int) -> int:
        """Returns the row below this path's."""
        if level == depth:
            cells.extend((step, left + n, top, 1.0, 1, "") for n, step in enumerate(children[path]))
            return top + 1
        for step in children[path]:
            bottom = lay_out(step["path"], level + 1, top) if step["next"] else top + 1
            label = f"{outcome_label(step)} → "
            cells.append((step, (level - 1) * wide, top, wide - 0.08, bottom - top, label))
            top = bottom
        return top

    lay_out("", 1, 0)
    shades = colormaps["Blues"](np.linspace(0.08, 0.85, len(doses)))
    boxes, fills = [], []
    for step, x, y, width, height, label in cells:
        level = step["next"] or step["selected"]
        boxes.append([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])
        fills.append(shades[level - 1] if level else ORANGE)
        text = f"{'' if step['next'] else 'end: '}{doses[level - 1]:g}" if level else "stop"
        dark = not level or level > 0.6 * len(doses) + 0.5
        axes.text(
            x + width / 2, y + height / 2, label + text, ha="center", va="center", fontsize=small,
            color="white" if dark else INK,
        )  # fmt: skip
    axes.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors="white", linewidths=1))
    places = [(level + 0.5) * wide for level in range(depth - 1)]
    labels = [f"Cohort {level}" for level in range(1, depth)]
    places += [left + n + 0.5 for n in range(len(columns))]
    labels += [outcome_label(step, "\n") for step in columns]
    axes.set_xticks(places, labels, fontsize=small)
    axes.set(xlim=(0, left + len(columns)), ylim=(rows, 0), yticks=[])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.set_title(
        f"Outcome of cohort {depth}, and the dose that follows{f' ({unit})' if unit else ''}",
        loc="right",
    )
    axes.spines[:].set_visible(False)
    axes.grid(False)
