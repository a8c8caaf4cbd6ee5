"""The posterior of each dose's clinical utility, from joint draws."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData, Fit
from trialsim.analysis.spec import Analysis
from trialsim.analysis.tolerability import Tolerability, new_tolerability, rate_draws, rate_source
from trialsim.arms import FIRST_DOSE
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.utility import Utility
from trialsim.vector_math import f32
from trialsim.vectors import (
    WIDTH,
    Vector,
    load,
    maximum,
    minimum,
    store,
    sum_of,
    vector_of,
    view_as,
    where,
)

_BITS_OF_ONE = f32(1).view(np.int32)
_Slope = tuple[np.float32, ...]


class _Curve(NamedTuple):
    """A score is its lowest point's, plus rise × (ax + b held between 0 and 1) for each slope."""

    start: np.float32
    # The (a, b, rise) of the first slopes, where they can stay in registers, and of any others.
    first_slopes: tuple[_Slope, ...]
    later_slopes: Array


class Scores(NamedTuple):
    tolerability: Tolerability
    effect_curve: _Curve
    rate_curve: _Curve
    csmu: np.float32
    mean_utility: Array  # [dose]
    prob_csmu: Array
    utility_draws: Array  # [dose, draw]
    scratch: Array  # [2, draw]


def new_scores(analysis: Analysis, utility: Utility, doses: int) -> Scores:
    return Scores(
        tolerability=new_tolerability(analysis.non_tolerability, doses, analysis.draws),
        effect_curve=_curve_of(utility.effect, usual_slopes=2),
        rate_curve=_curve_of(utility.non_tolerability, usual_slopes=1),
        # A product of two plateaus that equals the CSMU must not fall short of it by rounding.
        csmu=np.float32(utility.csmu * (1 - 1e-6)),
        mean_utility=np.zeros(doses),
        prob_csmu=np.zeros(doses),
        utility_draws=np.zeros((doses, analysis.draws), np.float32),
        scratch=np.zeros((2, analysis.draws), np.float32),
    )


def _curve_of(points: Sequence[tuple[float, float]], usual_slopes: int) -> _Curve:
    """Each rise is from the rounded sum of those before it, so that a plateau at 0 is exact."""
    start = level = f32(points[0][1])
    slopes = []
    for (x, y), (next_x, next_y) in pairwise(points):
        if next_y != y:
            a, rise = min(1 / (next_x - x), 1e30 / max(abs(x), 1)), f32(next_y) - level
            slopes.append((a, -a * x, rise))
            level += rise
    table = np.array(slopes + [(0, 0, 0)] * (usual_slopes - len(slopes)), f32)
    return _Curve(start, tuple(map(tuple, table[:usual_slopes])), table[usual_slopes:])


@kernel
def score_doses(scores: Scores, data: ArmData, fit: Fit) -> None:
    for dose in range(len(fit.effect_draws)):
        arm, total, enough = FIRST_DOSE + dose, vector_of(0, f32), vector_of(0, f32)
        rates = rate_source(scores.tolerability, dose, data.events[arm], data.judged[arm])
        for draw in range(0, len(fit.weights), WIDTH):
            efficacy = _score(scores.effect_curve, load(fit.effect_draws, (dose, draw)))
            utility = efficacy * _score(scores.rate_curve, rate_draws(rates, draw))
            store(scores.utility_draws, (dose, draw), utility)
            weight = load(fit.weights, draw)
            total += weight * utility
            enough = where(utility >= scores.csmu, enough + weight, enough)
        scores.mean_utility[dose] = sum_of(total)
        scores.prob_csmu[dose] = min(sum_of(enough), 1.0)


@kernel
def _score(curve: _Curve, xs: Vector) -> Vector:
    ys, later = vector_of(curve.start, f32), curve.later_slopes
    for a, b, rise in curve.first_slopes:
        ys += rise * _between_0_and_1(a * xs + b)
    for slope in range(len(later)):
        ys += later[slope, 2] * _between_0_and_1(later[slope, 0] * xs + later[slope, 1])
    return ys


@kernel
def _between_0_and_1(values: Vector) -> Vector:
    """As integers, floats keep their order against 0 and 1, and are quicker to compare."""
    return view_as(minimum(maximum(view_as(values, np.int32), 0), _BITS_OF_ONE), f32)
