"""The probability that each dose is the one sought, from joint draws."""

from typing import NamedTuple

from trialsim.analysis.model import Fit
from trialsim.analysis.scores import Scores
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.vector_math import ONE, ZERO, f32

TARGETS = ("best_utility", "best_effect", "lowest_above_csmu", "minimum_effective", "ed")
BEST_UTILITY, BEST_EFFECT, LOWEST_ABOVE_CSMU, MINIMUM_EFFECTIVE, ED = range(len(TARGETS))
_LOWEST = f32(-3e38)


class Aim(NamedTuple):
    kind: int
    level: float  # the margin or the fraction

    @classmethod
    def at(cls, target: str, margin: float | None, fraction: float | None) -> "Aim":
        return cls(TARGETS.index(target), (fraction if target == "ed" else margin) or 0.0)

    @property
    def reads_utility(self) -> bool:
        return self.kind in (BEST_UTILITY, LOWEST_ABOVE_CSMU)


@kernel
def share_target(aim: Aim, fit: Fit, scores: Scores, among: Array, probability: Array) -> None:
    """Only doses marked in `among` count. In some draws no dose is the target."""
    by_utility = aim.kind in (BEST_UTILITY, LOWEST_ABOVE_CSMU)
    draws = scores.utility_draws if by_utility else fit.effect_draws
    bar, share = scores.scratch[0], scores.scratch[1]
    if aim.kind in (BEST_UTILITY, BEST_EFFECT):
        share_best(draws, fit.weights, among, scores.scratch, probability)
        return
    if aim.kind == ED:
        _find_highest(draws, among, bar)
        for draw in range(len(bar)):
            bar[draw] = f32(aim.level) * bar[draw] if bar[draw] > ZERO else -_LOWEST
    else:
        bar[:] = scores.csmu if by_utility else f32(aim.level)
    for draw in range(len(bar)):
        share[draw] = fit.weights[draw]
    for dose in range(len(draws)):
        row, total = draws[dose], ZERO
        for draw in range(len(bar) if among[dose] else 0):
            claimed = share[draw] * (ONE if row[draw] >= bar[draw] else ZERO)
            share[draw] -= claimed
            total += claimed
        probability[dose] = total


@kernel
def _find_highest(draws: Array, among: Array, highest: Array) -> None:
    highest[:] = _LOWEST
    for dose in range(len(draws)):
        row = draws[dose]
        for draw in range(len(highest) if among[dose] else 0):
            highest[draw] = row[draw] if row[draw] > highest[draw] else highest[draw]


@kernel
def share_best(
    draws: Array, weights: Array, among: Array, scratch: Array, probability: Array
) -> None:
    """The probability that each dose is the highest, with ties shared equally."""
    best, share = scratch[0], scratch[1]
    _find_highest(draws, among, best)
    share[:] = ZERO
    for dose in range(len(draws)):
        row = draws[dose]
        for draw in range(len(best) if among[dose] else 0):
            share[draw] += ONE if row[draw] == best[draw] else ZERO
    for draw in range(len(best)):
        share[draw] = weights[draw] / share[draw]
    for dose in range(len(draws)):
        row, total = draws[dose], ZERO
        for draw in range(len(best) if among[dose] else 0):
            total += share[draw] * (ONE if row[draw] == best[draw] else ZERO)
        probability[dose] = total
