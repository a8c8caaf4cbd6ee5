"""The multiple contrast test.

With no dose effect the statistics are R × (root @ s): s is uniform on a sphere, and R² over the
sphere's dimension is F. In an even dimension R's tail is a finite sum, so the chance that the
largest statistic passes a value needs quasi-random points only for s.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from trialsim.analysis.mcp_mod.shapes import guess, shape_in_python
from trialsim.analysis.mcp_mod.spec import McpMod
from trialsim.analysis.quasi_draws import sobol_points
from trialsim.compiled import kernel
from trialsim.estimates import Array

KNOWN_VARIANCE = 1e9  # the degrees of freedom of a variance that is not estimated
_LARGEST_TABULATED_DF = 1000


class ContrastTest(NamedTuple):
    alpha: float
    shapes: Array  # [candidate, arm]
    # Critical values by degrees of freedom. The true one lies between these two.
    unadjusted: Array
    bonferroni: Array
    sphere: Array  # [dimension, point]
    contrasts: Array  # [candidate, arm], of unit length
    statistics: Array  # [candidate]
    root: Array  # [candidate, dimension]: a square root of the correlations
    whitened: Array  # [candidate, arm]
    basis: Array  # [dimension, arm]
    scratch: Array  # [3, point]
    heights: Array  # the distribution of max(root @ s), on even knots from −1 to 1


def new_contrast_test(settings: McpMod, doses: Sequence[float], points: int) -> ContrastTest:
    guesses = [guess(candidate, doses[-1]) for candidate in settings.candidates]
    x = np.array([0, *doses]) / doses[-1]
    shapes = np.array([[shape_in_python(f, dose, u, v)[0] for dose in x] for f, u, v in guesses])
    shapes /= np.maximum(np.abs(shapes).max(axis=1, keepdims=True), 1e-280)
    dimensions = 2 * math.ceil(min(len(shapes), len(doses)) / 2)
    df = np.append(np.arange(_LARGEST_TABULATED_DF + 1).clip(1), KNOWN_VARIANCE)
    return ContrastTest(
        alpha=settings.alpha,
        shapes=shapes,
        unadjusted=-stdtrit(df, settings.alpha),
        bonferroni=-stdtrit(df, settings.alpha / len(shapes)),
        sphere=_sphere(dimensions, points),
        contrasts=np.zeros_like(shapes),
        statistics=np.zeros(len(shapes)),
        root=np.zeros((len(shapes), dimensions)),
        whitened=np.zeros_like(shapes),
        basis=np.zeros((dimensions, len(x))),
        scratch=np.zeros((3, points), np.float32),
        heights=np.zeros(points // 16 + 1),
    )


@lru_cache(maxsize=4)
def _sphere(dimensions: int, points: int) -> Array:
    normals = ndtri(sobol_points(dimensions, points, "sphere"))
    return np.ascontiguousarray(normals / np.linalg.norm(normals, axis=0), np.float32)


@kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def compute_statistics(test: ContrastTest, y: Array, weight: Array) -> None:
    """The optimal contrast of shape m is w × (m − its weighted mean)."""
    total = weight.sum()
    mean_y = _dot(weight, y) / total
    for candidate in range(len(test.shapes)):
        contrast, whitened = test.contrasts[candidate], test.whitened[candidate]
        level, lead = _dot(weight, test.shapes[candidate]) / total, 0.0
        for arm in range(len(y)):
            gap = test.shapes[candidate, arm] - level
            contrast[arm], whitened[arm] = weight[arm] * gap, math.sqrt(weight[arm]) * gap
            lead += contrast[arm] * (y[arm] - mean_y)
        variance, length = _dot(whitened, whitened), math.sqrt(_dot(contrast, contrast))
        # A shape that is level over the arms with data has no contrast.
        scale = 1 / math.sqrt(variance) if variance > 1e-20 * total else 0.0
        test.statistics[candidate] = lead * scale
        for arm in range(len(y)):
            contrast[arm] = contrast[arm] / length if scale else 0.0
            whitened[arm] *= scale


@kernel
def tabulate_heights(test: ContrastTest) -> None:
    """Tabulates the distribution of max(root @ s) over the sphere, which `adjusted_p` reads.

    `compute_statistics` must have been called on the same data.
    """
    root, rank = test.root, 0
    root[:] = 0.0
    for candidate in range(len(root)):  # Gram-Schmidt
        rest = test.whitened[candidate]
        for axis in range(rank):
            root[candidate, axis] = _dot(rest, test.basis[axis])
            for arm in range(len(rest)):
                rest[arm] -= root[candidate, axis] * test.basis[axis, arm]
        length = math.sqrt(_dot(rest, rest))
        if length > 1e-6 and rank < len(test.basis):
            root[candidate, rank] = length
            for arm in range(len(rest)):
                test.basis[rank, arm] = rest[arm] / length
            rank += 1
    height, highest, lowest = test.scratch[0], test.scratch[1], test.scratch[2]
    highest[:], lowest[:] = -1.0, 1.0
    for candidate in range(len(root)):
        height[:] = 0.0
        for axis in range(rank):
            loading, along = np.float32(root[candidate, axis]), test.sphere[axis]
            for point in range(len(height)):
                height[point] += loading * along[point]
        for point in range(len(height)):
            highest[point] = height[point] if height[point] > highest[point] else highest[point]
            lowest[point] = height[point] if height[point] < lowest[point] else lowest[point]
    spans, share = len(test.heights) - 1, 0.5 / len(height)
    test.heights[:] = 0.0
    for point in range(len(height)):
        for peak in (highest[point], -lowest[point]):  # s and −s
            place = (peak + 1) / 2 * spans
            knot = max(0, min(int(place), spans - 1))
            test.heights[knot] += share * (knot + 1 - place)
            test.heights[knot + 1] += share * (place - knot)


@kernel
def adjusted_p(test: ContrastTest, statistic: float, df: float) -> float:
    """The multiplicity-adjusted p-value: Pr(max T ≥ statistic) when no dose has any effect."""
    spans, probability = len(test.heights) - 1, 0.0
    for knot in range(spans + 1):
        height = (2 * knot - spans) / spans
        if height * statistic <= 0:
            beyond = 1.0 if statistic < 0 or height > 0 else 0.0
        else:
            ratio = (statistic / height) ** 2 / df
            term = tail = math.exp(-df / 2 * math.log1p(ratio))
            for order in range(1, len(test.sphere) // 2):
                term *= (df / 2 + order - 1) / order * ratio / (1 + ratio)
                tail += term
            beyond = tail if statistic > 0 else 1 - tail
        probability += test.heights[knot] * beyond
    return probability


@kernel
def mark_significant(test: ContrastTest, df: float, significant: Array) -> None:
    """Marks the contrasts that are significant at the familywise type I error `alpha`.

    Only a statistic between the unadjusted and Bonferroni critical values needs its exact p-value.
    """
    row, tabulated = min(int(df), _LARGEST_TABULATED_DF), False
    for candidate in range(len(significant)):
        statistic = test.statistics[candidate]
        significant[candidate] = statistic > test.bonferroni[row]
        if test.unadjusted[row + 1] < statistic <= test.bonferroni[row]:
            if not tabulated:
                tabulate_heights(test)
                tabulated = True
            significant[candidate] = adjusted_p(test, statistic, df) < test.alpha
