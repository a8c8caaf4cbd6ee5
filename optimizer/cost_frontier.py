"""The designs that give the most eNPV for their cost."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

_Design = TypeVar("_Design")


def cost_frontier(designs: Iterable[tuple[float, float, _Design]]) -> list[_Design]:
    """Of (cost, eNPV, design), the designs worth more than every cheaper one, cheapest first."""
    frontier, highest = [], -np.inf
    for _, enpv, design in sorted(designs, key=lambda each: (each[0], -each[1])):
        if enpv > highest:
            frontier.append(design)
            highest = enpv
    return frontier


def spread_evenly(designs: Sequence[_Design], most: int) -> list[_Design]:
    """At most so many of the designs, at even steps from the first to the last."""
    places = np.linspace(0, len(designs) - 1, min(len(designs), most)).round()
    return [designs[int(place)] for place in places]
