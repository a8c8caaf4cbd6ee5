"""The probability that each dose is the one sought, from joint draws."""

from typing import NamedTuple

from trialsim.analysis.model import Fit
from trialsim.analysis.scores import Scores
from trialsim.compiled import inlined, kernel
from trialsim.estimates import Array
from trialsim.vector_math import f32
from trialsim.vectors import WIDTH, Vector, load, maximum, store, sum_of, vector_of, where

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
    level = scores.csmu if by_utility else f32(aim.level)
    for draw in range(0, len(bar), WIDTH):
        levels = vector_of(level, f32)
        if aim.kind == ED:
            highest, _ = _highest_and_ties(draws, among, draw)
            levels = where(highest > 0, level * highest, -_LOWEST)
        store(bar, draw, levels)
        store(share, draw, load(fit.weights, draw))
    for dose in range(len(draws)):
        total = vector_of(0, f32)
        for draw in range(0, len(bar) if among[dose] else 0, WIDTH):
            unclaimed = load(share, draw)
            claimed = where(load(draws, (dose, draw)) >= load(bar, draw), unclaimed, 0)
            store(share, draw, unclaimed - claimed)
            total += claimed
        probability[dose] = sum_of(total)


@inlined
def _highest_and_ties(draws: Array, among: Array, draw: int) -> tuple[Vector, Vector]:
    """For a vector of draws, the highest dose's value and the number of doses that have it."""
    highest, ties = vector_of(_LOWEST, f32), vector_of(1, f32)
    for dose in range(len(draws)):
        if among[dose]:
            values = load(draws, (dose, draw))
            ties = where(values > highest, 1, where(values == highest, ties + 1, ties))
            highest = maximum(highest, values)
    return highest, ties


@kernel
def share_best(
    draws: Array, weights: Array, among: Array, scratch: Array, probability: Array
) -> None:
    """The probability that each dose is the highest, with ties shared equally."""
    best, share = scratch[0], scratch[1]
    for draw in range(0, len(best), WIDTH):
        highest, ties = _highest_and_ties(draws, among, draw)
        store(best, draw, highest)
        store(share, draw, load(weights, draw) / ties)
    for dose in range(len(draws)):
        total = vector_of(0, f32)
        for draw in range(0, len(best) if among[dose] else 0, WIDTH):
            total += where(load(draws, (dose, draw)) == load(best, draw), load(share, draw), 0)
        probability[dose] = sum_of(total)
