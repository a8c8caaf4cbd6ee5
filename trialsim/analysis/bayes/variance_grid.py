"""Even grids on the logarithm of a variance, placed where its posterior can be.

A variance with ν degrees of freedom has log density −ν/2 · (x + exp(−x)) at x = log(v / mode).
That gives how far to reach on each side, and how fine the steps must be. On such smooth densities
the trapezoid rule is accurate with steps wider than a standard deviation.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData
from trialsim.compiled import inlined, kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import f64, wide_log_each
from trialsim.vectors import Vector, minimum, sqrt, vector_of

MOST_SIGMA_POINTS = 48
_MOST_SIGMA_ROUNDS = 40
_SIGMA_DROP = 6.0  # the fall in log density at which its grid ends
_LONGEST_REACH = 24.0
_LONGEST_STEP = 1.0
_STEP_IN_SDS = 1.35


class SigmaGrid(NamedTuple):
    """Even steps in log σ², one for each row of a model's cells.

    A model starts from `first_sigma_grid`, finds each row's posterior weight, and passes those to
    `next_sigma_grid`. It repeats that until the grid `is_final`.
    """

    df: float  # σ²'s degrees of freedom, with those of its prior
    sum_of_squares: float  # within the arms, with that of the prior
    lowest: float
    highest: float
    step: float
    rows: int
    attempt: int  # from 1
    is_final: bool


@kernel
def ratio_below(df: float, drop: float) -> float:
    """The mode over the lower variance at which the log density has fallen by `drop`."""
    fall = 2 * drop / df
    return 1 + fall + math.sqrt(2 * fall)


@kernel
def reach_above(df: float, drop: float) -> float:
    """How far above the mode it has fallen by `drop`. A very heavy tail is cut short."""
    fall = 2 * drop / max(df, 0.1)
    return min(1 + fall, math.sqrt(2 * fall) + fall / 2, _LONGEST_REACH)


@kernel
def point_count(span: float, df: float, most: int) -> int:
    step = min(_STEP_IN_SDS * math.sqrt(2 / df), _LONGEST_STEP)
    return min(int(span / step) + 2, most)


@kernel
def even_grids(
    low_mode: Vector, high_mode: Vector, df: Vector, tail_df: Vector, drop: float, most: int
) -> tuple[Vector, Vector, Vector]:
    """The three rules above, for a vector of variances whose modes lie between two bounds.

    Returns each grid's lowest variance, its step in the logarithm and its number of points.
    """
    fall, tail_fall = 2 * drop / df, 2 * drop / tail_df
    lowest = low_mode / (1 + fall + sqrt(2 * fall))
    reach = minimum(minimum(1 + tail_fall, sqrt(2 * tail_fall) + tail_fall / 2), _LONGEST_REACH)
    span = wide_log_each(high_mode / lowest) + reach
    steps = span / minimum(_STEP_IN_SDS * sqrt(2 / df), _LONGEST_STEP)
    points = vector_of(vector_of(minimum(steps + 2, most), np.int32), f64)
    return lowest, span / (points - 1), points


@inlined
def _sigma_grid(
    df: float, sum_of_squares: float, lowest: float, highest: float, attempt: int
) -> SigmaGrid:
    rows = point_count(highest - lowest, df, MOST_SIGMA_POINTS)
    step = (highest - lowest) / (rows - 1)
    return SigmaGrid(df, sum_of_squares, lowest, highest, step, rows, attempt, False)


@kernel
def first_sigma_grid(prior_df: float, prior_sum_of_squares: float, data: ArmData) -> SigmaGrid:
    """A grid around the variance within the arms."""
    sum_of_squares = prior_sum_of_squares + data.sum_of_squares[0]
    df = within_df = prior_df + data.df[0]
    for patients in data.patients:
        df += patients > 0
    lowest = math.log(sum_of_squares / df / ratio_below(df, _SIGMA_DROP))
    highest = math.log(sum_of_squares / within_df) + reach_above(within_df, _SIGMA_DROP)
    return _sigma_grid(df, sum_of_squares, lowest, highest, 1)


@kernel
def next_sigma_grid(grid: SigmaGrid, row_weight: Array, fallbacks: Array) -> SigmaGrid:
    """The same grid marked as final if it covers the posterior well, or else a better one.

    Arm means that the model cannot explain raise σ above the spread within the arms, so the grid
    may have to move up. If the weight is then in only a few of its rows, it closes in on those.
    """
    df, sum_of_squares, lowest, highest, step, rows, attempt, _ = grid
    first, last = 0, rows - 1
    while first < last and row_weight[first] < 1e-6:
        first += 1
    while last > first and row_weight[last] < 1e-6:
        last -= 1
    is_too_low = row_weight[rows - 1] > 0.004
    if is_too_low or (rows == MOST_SIGMA_POINTS and last - first < rows // 3):
        if attempt < _MOST_SIGMA_ROUNDS:
            if is_too_low:
                low, high = lowest + step * max(first - 1, 0), highest + (highest - lowest) / 2
            else:
                low, high = lowest + step * (first - 1), lowest + step * (last + 1)
            return _sigma_grid(df, sum_of_squares, low, high, attempt + 1)
        fallbacks[0] |= Fallback.COARSE_GRID.value
    return SigmaGrid(df, sum_of_squares, lowest, highest, step, rows, attempt, True)


@inlined
def sigma2_at(grid: SigmaGrid, row: int) -> float:
    return math.exp(grid.lowest + row * grid.step)


@inlined
def log_density_at(grid: SigmaGrid, row: int, sigma2: float) -> float:
    """The log of σ²'s prior times the likelihood of the sum of squares, up to a constant."""
    return -0.5 * (grid.df * row * grid.step + grid.sum_of_squares / sigma2)
