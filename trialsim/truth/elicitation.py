"""Fits a distribution to an expert's quantiles, by least squares on the probabilities.

The two parameters minimise Σ (F(value) − probability)², as in SHELF. SciPy's optimisers are too
slow to import for `enpv check`, and two parameters need only a short Levenberg-Marquardt loop.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations
from statistics import NormalDist

import numpy as np

from trialsim.estimates import Array
from trialsim.truth.laws import FamilyName, Law

_MOST_STEPS = 200
_STARTS = 4  # judgements that suit the family badly can give the sum more than one minimum
_DIFFERENCE = 1e-6
_LARGEST_SHAPE = 1e7


@lru_cache(maxsize=256)
def fitted(
    family: FamilyName,
    values: tuple[float, ...],
    probabilities: tuple[float, ...],
    lower: float,
    upper: float,
) -> Law:
    """`values` and `probabilities` both rise, and the values lie between `lower` and `upper`."""
    points = np.array(values)
    if family == "lognormal":
        points = np.log(points - lower)
    elif family == "beta":
        points = np.log((points - lower) / (upper - points))
    origin, unit = float(points.mean()), float(points[-1] - points[0])

    def make(free: Array) -> Law:
        """From a centre and the logarithm of a spread, which can take any values."""
        return _law(family, origin + unit * free[0], unit * math.exp(free[1]), lower, upper)

    def errors(free: Array) -> Array:
        try:
            law = make(free)
            return np.array([law.cdf(value) for value in values]) - probabilities
        except ArithmeticError:  # a step went far into a tail
            return np.ones(len(values))

    def squares(free: Array) -> float:
        return float(np.square(errors(free)).sum())

    starts = sorted(_starts(family, (points - origin) / unit, probabilities), key=squares)
    return make(min((_minimised(errors, start) for start in starts[:_STARTS]), key=squares))


def _law(family: FamilyName, centre: float, spread: float, lower: float, upper: float) -> Law:
    centre, spread = float(centre), float(spread)
    if family == "uniform":
        return Law(family, 0.0, 0.0, centre - spread / 2, centre + spread / 2)
    if family == "beta":
        # The log odds of a beta have a mean near ln(a/b), and a variance near 1/a + 1/b.
        a, b = ((1 + math.exp(sign * centre)) / spread**2 for sign in (1, -1))
        return Law(family, min(a, _LARGEST_SHAPE), min(b, _LARGEST_SHAPE), lower, upper)
    return Law(family, centre, spread, lower, upper)


def _starts(family: FamilyName, points: Array, probabilities: tuple[float, ...]) -> Iterator[Array]:
    """For each pair of judgements, parameters that match the two."""
    scores = [p - 0.5 if family == "uniform" else NormalDist().inv_cdf(p) for p in probabilities]
    for low, high in combinations(range(len(points)), 2):
        spread = max(points[high] - points[low], 1e-12) / max(scores[high] - scores[low], 1e-12)
        yield np.array([points[low] - spread * scores[low], math.log(spread)])


def _minimised(errors: Callable[[Array], Array], free: Array) -> Array:
    damping, now = 1e-3, errors(free)
    for _ in range(_MOST_STEPS):
        nudges = _DIFFERENCE * np.eye(2)
        slopes = np.array([errors(free + by) - errors(free - by) for by in nudges])
        slopes /= 2 * _DIFFERENCE
        curvature = slopes @ slopes.T
        curvature += damping * np.diag(curvature.diagonal() + 1e-12)
        step = np.clip(-np.linalg.lstsq(curvature, slopes @ now, rcond=None)[0], -2, 2)
        if np.abs(step).max() < 1e-11:
            break
        then = errors(free + step)
        if then @ then < now @ now:
            free, now, damping = free + step, then, damping / 10
        else:
            damping *= 10
    return free
