"""What the asset is worth with no early trial: going straight to Phase 3, or knowing the truth."""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from trialsim.arms import DOSE_COLUMNS, FIRST_DOSE
from trialsim.estimates import Array
from trialsim.readout import Truths
from trialsim.utility import Utility
from valuation.flows import expected_value, leaves_of
from valuation.phase3.endings import endings
from valuation.posterior_value import sizes_to_try
from valuation.programme import Programme
from valuation.true_doses import drawn_bridge_normals, true_doses
from valuation.true_value import launches_below_csmu

_SIZES = 25
_FOR_CHOOSING = 2000  # trials, shared among the scenarios


class Straight(NamedTuple):
    """Phase 3 from today, with the doses and size that are best under the prior."""

    doses: tuple[int, ...]  # positions among the study's
    per_arm: float
    values: Array  # by trial
    below_csmu: Array  # by trial, as in `TrueValue`
    chosen_on: int  # the trials on which the doses and size were chosen


def _choices(programme: Programme, truths: Truths) -> list[tuple[tuple[int, ...], float]]:
    doses = permutations(range(truths.effect[:, DOSE_COLUMNS].shape[1]), programme.phase3.doses)
    return list(product(doses, sizes_to_try(programme.phase3, _SIZES).tolist()))


def _values(programme: Programme, truths: Truths, doses: tuple[int, ...], per_arm: Array) -> Array:
    """[size, trial], or for one size, by trial."""
    phase3, market = programme.phase3, programme.market
    tested = true_doses(programme, truths, [FIRST_DOSE + dose for dose in doses])
    found = endings(phase3, per_arm, tested, market.tier_limits)
    return expected_value(leaves_of(phase3, market, np.zeros(1), found), market)


def _by_choice(programme: Programme, truths: Truths) -> Array:
    """[choice, trial]"""
    sizes = sizes_to_try(programme.phase3, _SIZES)[:, None]
    doses = dict.fromkeys(doses for doses, _ in _choices(programme, truths))
    return np.vstack([_values(programme, truths, each, sizes) for each in doses])


def straight_to_phase3(programme: Programme, utility: Utility, truths: Truths) -> Straight:
    strata = truths.strata
    counts = np.minimum(strata.counts, max(_FOR_CHOOSING // len(strata.counts), 100))
    rows = np.concatenate(
        [start + np.arange(n) for start, n in zip(strata.starts, counts, strict=True)]
    )
    means = (
        _by_choice(programme, truths.only(rows)) * np.repeat(strata.weights / counts, counts)
    ).sum(1)
    doses, per_arm = _choices(programme, truths)[int(means.argmax())]
    size, columns = np.array([per_arm]), [FIRST_DOSE + dose for dose in doses]
    poor = [
        utility.is_below_csmu(truths.effect[:, column], truths.non_tolerability[:, column])
        for column in columns
    ]
    found = endings(programme.phase3, size, true_doses(programme, truths, columns))
    values = _values(programme, truths, doses, size)
    return Straight(doses, per_arm, values, launches_below_csmu(poor, found), len(rows))


def with_perfect_information(programme: Programme, truths: Truths) -> Array:
    """By trial: the best that could be done today, at no cost, by someone who knew its truth."""
    sd = truths.placebo if truths.sd is None else truths.sd
    noise = drawn_bridge_normals(programme.phase3, truths)
    facts = np.column_stack([truths.placebo, sd, truths.effect, truths.non_tolerability, noise])
    _, first, same = np.unique(facts, axis=0, return_index=True, return_inverse=True)
    batches = np.array_split(first, 1 + len(first) // 2000)
    best = np.concatenate([_by_choice(programme, truths.only(rows)).max(0) for rows in batches])
    return np.maximum(best, 0)[same.ravel()]
