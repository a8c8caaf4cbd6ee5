"""Regret: how much less a design is worth than the best option, if the study's inputs are wrong."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from optimizer.ties import is_clearly_less
from trialsim.estimates import Array, Estimate, estimate
from valuation.threshold_noise import sd_of_sum
from valuation.worth import Worth

# The mean of the worst quarter of a normal distribution is close to its 90th percentile.
WORST_SHARE = 0.25
_Option = TypeVar("_Option")


def with_stopping(worths: Sequence[Worth]) -> list[Worth]:
    """The designs' worths, and last that of running no trial."""
    return [*worths, Worth(np.zeros_like(worths[0].values), worths[0].strata)]


def regrets(worths: Sequence[Worth], allowed: Sequence[bool]) -> tuple[int, list[Estimate]]:
    """The position of the best option that is allowed, and each option's paired shortfall from it.

    An option that is not allowed may be worth more than that, and then its regret is negative.
    """
    best = int(np.argmax(np.where(allowed, [worth.enpv["mean"] for worth in worths], -np.inf)))
    return best, [(worths[best] - worth).enpv for worth in worths]


class Draw(NamedTuple):
    """The options' eNPVs under one draw of the uncertain inputs."""

    halves: Array  # [half of the trials, option]
    shared_se: Array  # [option, option]: the error of a difference that other draws have too

    @classmethod
    def of(cls, worths: Sequence[Worth], shares_trials: bool) -> "Draw":
        strata, count = worths[0].strata, len(worths)
        is_odd = (np.arange(strata.trials) - np.repeat(strata.starts, strata.counts)) % 2 == 1
        odd = strata.counts // 2
        weights = [
            np.repeat(strata.weights / (strata.counts - odd), strata.counts) * ~is_odd,
            np.repeat(strata.weights / odd, strata.counts) * is_odd,
        ]
        halves = [[(half * worth.values).sum() for worth in worths] for half in weights]
        errors = np.zeros((count, count))
        for first, second in combinations(range(count), 2):
            difference = worths[first] - worths[second]
            if shares_trials:
                errors[first, second] = difference.enpv["se"]
            elif difference.noises:  # a calibrated threshold is the same in every draw
                errors[first, second] = sd_of_sum(difference.noises)
        return cls(np.array(halves), errors + errors.T)


def regrets_in_worst_draws(draws: Sequence[Draw], allowed: Sequence[bool]) -> list[Estimate]:
    """Each option's mean regret over the quarter of the draws in which its regret is highest.

    Taking the highest of noisy regrets would report mostly noise. So one half of each draw's trials
    picks the best option in the draw and the worst draws, and the other half measures the regret.
    The halves then change places. With few trials the picks are poorer, and the figure errs low.
    """
    halves = np.array([draw.halves for draw in draws])
    halves = halves - halves[..., :1]  # differences from the first option are far less noisy
    errors = np.array([draw.shared_se for draw in draws])
    count, rows = len(draws), np.arange(len(draws))
    worst = max(round(WORST_SHARE * count), 1)
    terms, shared_se = np.zeros_like(halves[:, 0]), np.zeros(len(allowed))
    for picking, measuring in ((0, 1), (1, 0)):
        expected, measured = _shrunk(halves[:, picking], halves), halves[:, measuring]
        best = np.argmax(np.where(allowed, expected, -np.inf), axis=1)
        expected, measured = (each[rows, best, None] - each for each in (expected, measured))
        is_worst = np.argsort(np.argsort(-expected, 0, kind="stable"), 0) < worst
        edge = np.where(is_worst, expected, np.inf).min(axis=0)
        # The mean of these terms is the tail's mean, and their spread gives its error.
        terms += (edge + is_worst * (measured - edge) * count / worst) / 2
        shared_se += (is_worst * errors[rows, best]).sum(axis=0) / worst / 2
    means = np.where(allowed, np.maximum(terms.mean(axis=0), 0), terms.mean(axis=0))
    se = np.hypot(terms.std(axis=0, ddof=1) / math.sqrt(count), shared_se)
    return [estimate(*pair) for pair in zip(means, se, strict=True)]


def _shrunk(half: Array, halves: Array) -> Array:
    """One half's figures, drawn towards their means over the draws as far as they are noise."""
    centred = halves - halves.mean(axis=0)
    common, whole = (centred[:, 0] * centred[:, 1]).mean(axis=0), (centred**2).mean(axis=(0, 1))
    reliability = np.clip(common / np.maximum(whole, 1e-300), 0.01, 1)
    return half.mean(axis=0) + reliability * (half - half.mean(axis=0))


def in_order_of_worst_regret(
    regrets: Mapping[_Option, Sequence[Estimate]], leader: _Option
) -> list[_Option]:
    """The options that could replace `leader`, the one of highest eNPV, least worst regret first.

    An option's regret must be clearly below the leader's worst in every case, since a case that is
    measured roughly may be its true worst. If the leader has no regrets, every option qualifies.
    """
    worst = {option: max(each, key=lambda r: r["mean"]) for option, each in regrets.items()}
    ahead = [
        option
        for option, figures in regrets.items()
        if leader not in worst or all(is_clearly_less(each, worst[leader]) for each in figures)
    ]
    return sorted(ahead, key=lambda option: worst[option]["mean"])
