"""Curves that a study gives as points `[x, y]`: straight between them, and flat beyond."""

from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import Field

from trialsim.spec import Flaws, must_rise

_X = TypeVar("_X")
_Y = TypeVar("_Y")
_POINTS = Field(min_length=1, max_length=50)

# A field's type, such as `Curve[Probability, Probability]`. Check it with `curve_must_rise`.
Curve = Annotated[tuple[tuple[_X, _Y], ...], _POINTS]
Points = tuple[tuple[float, float], ...]


def is_curve(annotation: Any) -> bool:
    """Whether this is the type of an optional `Curve` field."""
    return any(part is _POINTS or is_curve(part) for part in get_args(annotation))


def curve_must_rise(curve: Points | None, *location: str | int) -> Flaws:
    """Each point's x must be above the one before it."""
    yield from must_rise([x for x, _ in curve or ()], *location)


def curve_at(curve: Points, x: Any) -> Any:
    """The curve's height at `x`, which may be an array."""
    knots, heights = zip(*curve, strict=True)
    return np.interp(x, knots, heights)
