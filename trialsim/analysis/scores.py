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

_POINTS_IN_A_PASS = 3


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
    return np.pad(curve, ((0, -len(curve) % _POINTS_IN_A_PASS), (0, 0)), mode="edge")


@kernel
def score_doses(scores: Scores, data: ArmData, fit: Fit) -> None:
    effect_draws, weights = fit.effect_draws, fit.weights
    rates, rate_utility, csmu = scores.scratch[0], scores.scratch[1], scores.csmu
    for dose in range(len(effect_draws)):
        utility, arm = scores.utility_draws[dose], FIRST_DOSE + dose
        draw_rates(scores.tolerability, dose, data.events[arm], data.judged[arm], rates)
        _interpolate(scores.rate_curve, rates, rate_utility)
        _interpolate(scores.effect_curve, effect_draws[dose], utility)
        total, enough = np.float32(0), np.float32(0)
        for draw in range(len(utility)):
            product, weight = utility[draw] * rate_utility[draw], weights[draw]
            utility[draw] = product
            total += weight * product
            enough += weight if product >= csmu else np.float32(0)
        scores.mean_utility[dose] = total
        scores.prob_csmu[dose] = min(enough, 1.0)


@kernel
def _interpolate(curve: Array, xs: Array, ys: Array) -> None:
    """Each point overrules those before it, so that there is no search and plateaus are exact."""
    for start in range(0, len(curve), _POINTS_IN_A_PASS):
        (x0, y0, slope0), (x1, y1, slope1) = curve[start], curve[start + 1]
        x2, y2, slope2 = curve[start + 2]
        for draw in range(len(xs)):
            x, y = xs[draw], ys[draw] if start else y0
            y = y0 + slope0 * (x - x0) if x > x0 else y
            y = y1 + slope1 * (x - x1) if x > x1 else y
            ys[draw] = y2 + slope2 * (x - x2) if x > x2 else y
