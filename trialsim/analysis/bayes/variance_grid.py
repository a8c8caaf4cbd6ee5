"""Even grids on the logarithm of a variance, placed where its posterior can be.

A variance with ν degrees of freedom has log density −ν/2 · (x + exp(−x)) at x = log(v / mode).
That gives how far to reach on each side, and how fine the steps must be. On such smooth densities
the trapezoid rule is accurate with steps wider than a standard deviation.
"""

import math

from trialsim.analysis.model import ArmData
from trialsim.compiled import kernel
from trialsim.estimates import Array

MOST_SIGMA_POINTS = 48
MOST_SIGMA_ROUNDS = 40
_SIGMA_DROP = 6.0  # the fall in log density at which its grid ends
_LONGEST_REACH = 24.0
_LONGEST_STEP = 1.0


@kernel
def reach_below(df: float, drop: float) -> float:
    """How far below the mode the log density has fallen by `drop`."""
    fall = 2 * drop / df
    return math.log(1 + fall + math.sqrt(2 * fall))


@kernel
def reach_above(df: float, drop: float) -> float:
    """The same above the mode. A tail that never falls is cut."""
    fall = 2 * drop / max(df, 0.1)
    return min(1 + fall, math.sqrt(2 * fall) + fall / 2, _LONGEST_REACH)


@kernel
def point_count(span: float, df: float, most: int) -> int:
    step = min(1.35 * math.sqrt(2 / df), _LONGEST_STEP)
    return min(int(span / step) + 2, most)


@kernel
def sigma_range(
    weight: float, sum_of_squares: float, data: ArmData
) -> tuple[float, float, float, float]:
    """σ²'s degrees of freedom and squares, the prior's included, and a first range for its log."""
    sum_of_squares += data.sum_of_squares[0]
    df = within_df = weight + data.df[0]
    for patients in data.patients:
        df += patients > 0
    lowest = math.log(sum_of_squares / df) - reach_below(df, _SIGMA_DROP)
    highest = math.log(sum_of_squares / within_df) + reach_above(within_df, _SIGMA_DROP)
    return df, sum_of_squares, lowest, highest


@kernel
def next_sigma_range(row_weight: Array, lowest: float, highest: float) -> tuple[bool, float, float]:
    """Whether the range will do, and if not, a better one.

    Arm means that the model cannot explain raise σ beyond what the within-arm squares suggest.
    """
    rows = len(row_weight)
    first, last, step = 0, rows - 1, (highest - lowest) / (rows - 1)
    while first < last and row_weight[first] < 1e-6:
        first += 1
    while last > first and row_weight[last] < 1e-6:
        last -= 1
    if row_weight[rows - 1] > 0.004:
        return False, lowest + step * max(first - 1, 0), highest + (highest - lowest) / 2
    if rows == MOST_SIGMA_POINTS and last - first < rows // 3:
        return False, lowest + step * (first - 1), lowest + step * (last + 1)
    return True, lowest, highest
