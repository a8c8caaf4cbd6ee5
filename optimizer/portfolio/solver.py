"""The integer programme: at most one option for each asset, under linear rules, by HiGHS."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from optimizer.portfolio.core import solve_core
from optimizer.portfolio.highs import Found, Programme
from trialsim.estimates import Array

_ROUNDING = 1e-9
_LARGE = 500  # options
_ROUGH_GAP, _FEW_NODES, _MORE_NODES = 0.02, 20, 300

Chosen = tuple[int, ...]  # options, in order


class Rule(NamedTuple):
    """The weights of the chosen options sum to at most `most`."""

    name: str
    weights: Array
    most: float

    @property
    def capped(self) -> Array:
        """The weights, with those far past the limit cut down, which allows the same choices.

        Beside one huge weight, the others would fall within HiGHS's tolerance.
        """
        if self.most < 0 or self.weights.min() < 0:
            return self.weights
        return np.where(self.weights > 2 * self.most, 2 * self.most or 1, self.weights)

    def holds(self, chosen: Chosen) -> bool:
        return self.weights[list(chosen)].sum() <= self.most + _ROUNDING * abs(self.most)


class Solution(NamedTuple):
    chosen: Chosen
    value: float
    bound: float  # no choice within the rules is worth more


class OutOfTime(Exception):
    """HiGHS found no choice, and no proof that there is none."""


def _best(programme: Programme, gap: float, quickly: bool) -> Found:
    is_large = gap and len(programme.values) > _LARGE
    if is_large and (core := solve_core(programme, gap, quickly)).picked is not None:
        return core
    if not quickly:
        return programme.solved(gap)
    found = programme.solved(gap, nodes=_FEW_NODES)
    is_settled = found.picked is not None or found.bound == -np.inf
    return found if is_settled else programme.solved(max(gap, _ROUGH_GAP), nodes=_MORE_NODES)


def solve(
    values: Array, owners: Array, rules: Sequence[Rule], gap: float, quickly: bool = False
) -> Solution | None:
    """None if no choice keeps the rules. `owners` has each option's asset.

    Solved `quickly`, it may stop short of `gap`.
    """
    weights = np.array([rule.capped for rule in rules]).reshape(len(rules), len(values))
    found = _best(
        Programme(values, owners, weights, np.array([rule.most for rule in rules])), gap, quickly
    )
    if found.picked is None:
        if found.bound == -np.inf:
            return None
        raise OutOfTime
    chosen = tuple(np.flatnonzero(found.picked).tolist())
    if broken := next((rule for rule in rules if not rule.holds(chosen)), None):
        # HiGHS let this choice through by its tolerance. Forbid it, with every choice that differs
        # from it only in options that the rule gives no weight, and solve again.
        signs = np.where(found.picked, 1.0, -1.0) * (broken.capped != 0)
        only_this = Rule(broken.name, signs, (signs > 0).sum() - 1)
        return solve(values, owners, [*rules, only_this], gap, quickly)
    return Solution(chosen, found.value, float(found.bound))


def in_conflict(owners: Array, rules: Sequence[Rule]) -> list[str]:
    """Names of rules that cannot all hold, although they can once any one is left out."""
    names = list(dict.fromkeys(rule.name for rule in rules))
    # Limits on risk come last and are dropped first, since budgets are the simpler explanation.
    for name in names[::-1]:
        rest = [rule for rule in rules if rule.name in names and rule.name != name]
        with suppress(OutOfTime):
            if solve(np.zeros(len(owners)), owners, rest, 0) is None:
                names.remove(name)
    return names
