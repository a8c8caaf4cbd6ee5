"""Even grids on the logarithm of a variance, placed where its posterior can be.

A variance with ν degrees of freedom has log density −ν/2 · (x + exp(−x)) at x = log(v / mode).
That gives how far to reach on each side, and how fine the steps must be. On such smooth densities
the trapezoid rule is accurate with steps wider than a standard deviation.
"""

import math

from trialsim.compiled import kernel

_LONGEST_REACH = 24.0
_LONGEST_STEP = 1.0


@kernel
def reach_below(freedom: float, drop: float) -> float:
    """How far below the mode the log density has fallen by `drop`."""
    fall = 2 * drop / freedom
    return math.log(1 + fall + math.sqrt(2 * fall))


@kernel
def reach_above(freedom: float, drop: float) -> float:
    """The same above the mode. A tail that never falls is cut."""
    fall = 2 * drop / max(freedom, 0.1)
    return min(1 + fall, math.sqrt(2 * fall) + fall / 2, _LONGEST_REACH)


@kernel
def point_count(span: float, freedom: float, most: int) -> int:
    step = min(1.35 * math.sqrt(2 / freedom), _LONGEST_STEP)
    return min(int(span / step) + 2, most)
