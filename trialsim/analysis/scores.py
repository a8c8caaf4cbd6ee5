"""The posterior of each dose's clinical utility, from joint draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData, Fit
from trialsim.analysis.spec import Analysis
from trialsim.analysis.tolerability import Tolerability, draw_rates, new_tolerability
from trialsim.arms import FIRST_DOSE
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.utility import Utility
from trialsim.vector_math import Scalar, f32
from trialsim.vectors import WIDTH, Vector, load, store, sum_of, vector_of, where

_Point = tuple[Scalar, Scalar, Scalar]  # x, y and the slope to the right


class Scores(NamedTuple):
    tolerability: Tolerability
    effect_curve: Array  # [point, (x, y, slope to the right)]
    rate_curve: Array
    csmu: np.float32
    mean_utility: Array  # [dose]
    prob_csmu: Array
    utility_draws: Array  # [dose, draw]
    scratch: Array  # [2, draw]


def new_scores(analysis: Analysis, utility: Utility, doses: int) -> Scores:
    return Scores(
        tolerability=new_tolerability(analysis.non_tolerability, doses, analysis.draws),
        effect_curve=_with_slopes(utility.effect),
        rate_curve=_with_slopes(utility.non_tolerability),
        # A product of two plateaus that equals the CSMU must not fall short of it by rounding.
        csmu=np.float32(utility.csmu * (1 - 1e-6)),
        mean_utility=np.zeros(doses),
        prob_csmu=np.zeros(doses),
        utility_draws=np.zeros((doses, analysis.draws), np.float32),
        scratch=np.zeros((2, analysis.draws), np.float32),
    )


def _with_slopes(points: Sequence[tuple[float, float]]) -> Array:
    x, y = np.transpose(points)
    slopes = np.clip(np.diff(y) / np.diff(x), -1e30, 1e30)
    curve = np.column_stack([x, y, np.append(slopes, 0)]).astype(np.float32)
    return curve[np.minimum(np.arange(max(len(curve), 3)), len(curve) - 1)]  # at least three


@kernel
def score_doses(scores: Scores, data: ArmData, fit: Fit) -> None:
    rates, effect_points, rate_points = scores.scratch[0], scores.effect_curve, scores.rate_curve
    effect_start, rate_start = _first_points(effect_points), _first_points(rate_points)
    for dose in range(len(fit.effect_draws)):
        arm, total, enough = FIRST_DOSE + dose, vector_of(0, f32), vector_of(0, f32)
        draw_rates(scores.tolerability, dose, data.events[arm], data.judged[arm], rates)
        for draw in range(0, len(rates), WIDTH):
            efficacy = _score(effect_points, effect_start, load(fit.effect_draws, (dose, draw)))
            utility = efficacy * _score(rate_points, rate_start, load(rates, draw))
            store(scores.utility_draws, (dose, draw), utility)
            weight = load(fit.weights, draw)
            total += weight * utility
            enough = where(utility >= scores.csmu, enough + weight, enough)
        scores.mean_utility[dose] = sum_of(total)
        scores.prob_csmu[dose] = min(sum_of(enough), 1.0)


@kernel
def _first_points(curve: Array) -> tuple[_Point, ...]:
    return (
        (curve[0, 0], curve[0, 1], curve[0, 2]),
        (curve[1, 0], curve[1, 1], curve[1, 2]),
        (curve[2, 0], curve[2, 1], curve[2, 2]),
    )


@kernel
def _score(curve: Array, start: tuple[_Point, ...], xs: Vector) -> Vector:
    """Each point overrules those before it, so that there is no search and plateaus are exact.

    The first three points are in `start`, where they can stay in registers.
    """
    ys = vector_of(start[0][1], f32)
    for x, y, slope in start:
        ys = where(xs > x, y + slope * (xs - x), ys)
    for point in range(len(start), len(curve)):
        x, y, slope = curve[point, 0], curve[point, 1], curve[point, 2]
        ys = where(xs > x, y + slope * (xs - x), ys)
    return ys
