"""A large integer programme, solved on its core: the options with a small reduced cost.

Given the whole programme, HiGHS has a close bound at once, and then spends most of its time looking
for a choice that fills every budget. Exchanging several options at a time finds one sooner.
"""

import numpy as np
from scipy.spatial import KDTree

from optimizer.portfolio.highs import Found, Programme, Relaxed
from trialsim.estimates import Array

_CORE_REGRET = 0.5  # as a share of the gap
_HALVES, _IN_A_HALF = 60_000, 3  # an exchange is two halves, each of up to so many moves
_MOST_DIMENSIONS, _NEIGHBOURS, _MOST_CHECKED = 10, 4, 5000
_PATIENCE = 9  # rounds with no gain
_NEARLY = 0.999  # so that rounding cannot leave a gap just too wide


def is_within(found: Found, gap: float) -> bool:
    return found.picked is not None and found.bound - found.value <= gap * abs(found.value)


def solve_core(programme: Programme, gap: float, quickly: bool) -> Found:
    """The bound holds for the whole programme. Solved `quickly`, the choice may be further off."""
    relaxed = programme.relaxed()
    if relaxed is None or relaxed.bound <= 0:
        return Found(None, -np.inf, np.inf)

    def within(reach: float) -> tuple[Array, Array]:
        """The options allowed, and the assets needed, to come within `reach` of the bound."""
        return relaxed.regret <= reach, relaxed.regret_unfunded > reach

    reach = _CORE_REGRET * gap * relaxed.bound
    best = programme.solved(gap, *within(reach), nodes=1)
    bound = min(relaxed.bound, max(best.bound, relaxed.bound - reach))
    best, random, idle = best._replace(bound=max(bound, best.value)), np.random.default_rng(0), 0
    while (
        best.picked is not None
        and not is_within(best, gap)
        and idle < (1 if quickly else _PATIENCE)
    ):
        farther = reach * 2 ** (idle % 3)
        picked, idle = _exchanged(programme, relaxed, best.picked, farther, random), idle + 1
        if (value := float(programme.values[picked].sum())) > best.value:
            best, idle = Found(picked, value, max(bound, value)), 0
    if quickly or best.picked is None or is_within(best, gap):
        return best
    # Few options could be part of a choice that is a whole gap better, so HiGHS can settle it.
    target = best.value + _NEARLY * gap * abs(best.value)
    better = programme.solved(gap, *within(relaxed.bound - target), above=target)
    bound = min(bound, max(better.bound, target))
    return max(best, better, key=lambda found: found.value)._replace(bound=bound)


def _exchanged(
    programme: Programme, relaxed: Relaxed, picked: Array, reach: float, random: np.random.Generator
) -> Array:
    """The best exchange that is found by meeting in the middle.

    A move switches one asset to another option. Two lists of random half-exchanges are matched by
    nearest neighbour, so that each pair nearly uses up the room left under the binding rules.
    """
    count, assets = len(picked), programme.assets
    # Leaving an asset out counts here as one more option of it.
    owners = np.append(programme.owners, np.arange(assets))
    regret = np.append(relaxed.regret, relaxed.regret_unfunded)
    values, weights = np.pad(programme.values, (0, assets)), programme.weights.T
    weights = np.pad(weights, ((0, assets), (0, 0)))
    now = count + np.arange(assets)
    now[programme.owners[picked]] = np.flatnonzero(picked)
    to = np.setdiff1d(np.flatnonzero(regret <= reach), now)
    tight = np.argsort(-relaxed.prices, kind="stable")[
        : min(np.sum(relaxed.prices > 0), _MOST_DIMENSIONS)
    ]
    if not (len(to) and len(tight)):
        return picked
    # Each move's effect. The last is no move at all.
    gain, use, cost = (
        np.concatenate([each[to] - each[now[owners[to]]], np.zeros_like(each[:1])])
        for each in (values, weights, regret)
    )
    odds = np.exp(-4 * np.maximum(cost, 0) / reach)
    odds[-1] = 0.15 * odds.sum()
    left, right = random.choice(len(odds), (2, _HALVES, _IN_A_HALF), p=odds / odds.sum())
    room = programme.limits - weights[now].sum(0)
    # A rule with a low shadow price must still be kept, so it counts for more than that price.
    scale = np.sqrt(relaxed.prices[tight] * relaxed.prices.max())
    placed = use[:, tight] * scale
    distance, nearest = KDTree(placed[right].sum(1)).query(
        room[tight] / 2 * scale - placed[left].sum(1),
        k=_NEIGHBOURS,
        eps=1,
        distance_upper_bound=2 * reach,
    )
    matched = np.isfinite(distance)
    moves = np.hstack([left[matched.nonzero()[0]], right[nearest[matched]]])
    moved = np.sort(np.append(owners[to], -1)[moves], 1)
    once_each = ((moved[:, 1:] != moved[:, :-1]) | (moved[:, 1:] < 0)).all(1)
    moves = moves[once_each & (use[:, tight][moves].sum(1) <= room[tight]).all(1)]
    moves = moves[np.argsort(-gain[moves].sum(1), kind="stable")[:_MOST_CHECKED]]
    if (best := next((m for m in moves if (use[m].sum(0) <= room).all()), None)) is None:
        return picked
    taken = to[best[best < len(to)]]
    now[owners[taken]] = taken
    return np.isin(np.arange(count), now)
