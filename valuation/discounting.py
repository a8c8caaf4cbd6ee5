"""Integrals of cash that flows in continuous time.

`force` is log(1 + discount rate). For cash that grows, the force of its growth is taken off, which
can leave a negative number.
"""

from typing import Any

import numpy as np

from trialsim.estimates import Array
from valuation.curves import Points

# Below this, the closed forms lose their digits and a series takes over.
_SMALL = 1e-4


def level(years: Array, force: float) -> Array:
    """∫ exp(−force·x) dx from 0 to `years`."""
    return years if force == 0 else -np.expm1(-force * years) / force


def rising(years: Array, force: float) -> Array:
    """∫ x·exp(−force·x) dx from 0 to `years`."""
    if force == 0:
        return years**2 / 2
    z = force * years
    safe = np.maximum(z, _SMALL) if force > 0 else np.minimum(z, -_SMALL)
    closed = (-np.expm1(-safe) - safe * np.exp(-safe)) / safe**2
    return years**2 * np.where(safe == z, closed, 0.5 - z / 3 + z**2 / 8)


def under_curve(curve: Points, years: Any, force: float) -> Array:
    """∫ curve(x)·exp(−force·x) dx from 0 to `years`, which must be finite."""
    if curve[0][0] > 0:
        curve = ((0.0, curve[0][1]), *curve)
    knots, heights = np.array(curve).T
    gaps, discounts = np.diff(knots), np.exp(-force * knots)
    heights, slopes = discounts * heights, discounts * np.append(np.diff(heights) / gaps, 0)
    whole_pieces = heights[:-1] * level(gaps, force) + slopes[:-1] * rising(gaps, force)
    before = np.append(0, np.cumsum(whole_pieces))
    piece = np.searchsorted(knots, years, side="right") - 1
    into = years - knots[piece]
    flat = level(into, force)
    if abs(force) < _SMALL:
        sloped = rising(into, force)
    else:  # by parts, which needs no second exponential
        sloped = (flat - into * (1 - force * flat)) / force
    return before[piece] + heights[piece] * flat + slopes[piece] * sloped


def spread(start: Array, end: Array, force: float, until: float = np.inf) -> Array:
    """Today's value of one unit spent evenly from `start` to `end`, as far as year `until`."""
    length = np.maximum(end - start, 1e-100)  # a trial that is not run takes no time, and costs 0
    return np.exp(-force * start) * level(np.clip(until, start, end) - start, force) / length


def lump(when: Array, force: float, until: float = np.inf) -> Array:
    """Today's value of one unit paid at `when`, if that is before year `until`."""
    return np.exp(-force * when) * (when < until)
