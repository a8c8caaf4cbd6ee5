"""The posterior of each dose's clinical utility, from joint draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData
from trialsim.analysis.priors import Analysis
from trialsim.analysis.tolerability import Tolerability, draw_rates, new_tolerability
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.utility import Utility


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
    return np.column_stack([x, y, np.append(slopes, 0)]).astype(np.float32)


@kernel
def score_doses(scores: Scores, data: ArmData, effect_draws: Array) -> None:
    rates, rate_utility, csmu = scores.scratch[0], scores.scratch[1], scores.csmu
    for dose in range(len(effect_draws)):
        utility = scores.utility_draws[dose]
        draw_rates(scores.tolerability, dose, data.events[dose + 1], data.patients[dose + 1], rates)
        _interpolate(scores.rate_curve, rates, rate_utility)
        _interpolate(scores.effect_curve, effect_draws[dose], utility)
        total, enough = np.float32(0), np.float32(0)
        for draw in range(len(utility)):
            product = utility[draw] * rate_utility[draw]
            utility[draw] = product
            total += product
            enough += np.float32(1) if product >= csmu else np.float32(0)
        scores.mean_utility[dose] = total / len(utility)
        scores.prob_csmu[dose] = enough / len(utility)


@kernel
def _interpolate(curve: Array, xs: Array, ys: Array) -> None:
    """One pass for each piece, so that there is no search and plateaus are exact."""
    ys[:] = curve[0, 1]
    for point in range(len(curve)):
        x, y, slope = curve[point, 0], curve[point, 1], curve[point, 2]
        for draw in range(len(xs)):
            ys[draw] = y + slope * (xs[draw] - x) if xs[draw] > x else ys[draw]


@kernel
def share_best(draws: Array, scratch: Array, probability: Array) -> None:
    """The probability that each dose is the highest, with ties shared equally."""
    best, share = scratch[0], scratch[1]
    none, one = np.float32(0), np.float32(1)
    for draw in range(len(best)):
        best[draw], share[draw] = draws[0, draw], none
    for dose in range(1, len(draws)):
        row = draws[dose]
        for draw in range(len(best)):
            best[draw] = row[draw] if row[draw] > best[draw] else best[draw]
    for dose in range(len(draws)):
        row = draws[dose]
        for draw in range(len(best)):
            share[draw] += one if row[draw] == best[draw] else none
    for draw in range(len(best)):
        share[draw] = one / share[draw]
    for dose in range(len(draws)):
        row, total = draws[dose], none
        for draw in range(len(best)):
            total += share[draw] * (one if row[draw] == best[draw] else none)
        probability[dose] = total / len(best)
