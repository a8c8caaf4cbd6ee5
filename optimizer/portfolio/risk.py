"""Limits on overruns and on CVaR, as linear cuts that are made from choices that break them."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optimizer.portfolio.draws import Draws, overruns, tail_mean, worst
from optimizer.portfolio.solver import Chosen, Rule
from trialsim.estimates import Array

MARGIN_SE = 3
CVAR = "The limit on CVaR"


def overrun_limit(year: int) -> str:
    return f"The limit on overrunning the budget of year {year + 1}"


class AtRisk(NamedTuple):
    """What one choice risks."""

    high_spend: Array  # by year: the quantile of spending that must be within the budget
    tail: Array  # the worst draws
    tail_npv: float
    tail_se: float


@dataclass
class Risk:
    """The limits on risk, as judged on the planning draws.

    The chance of an overrun and CVaR's tail share are both lowered by a margin for Monte Carlo
    error, so that the limits hold on fresh draws too.
    """

    draws: Draws
    overrun_chance: float | None = None
    cvar: tuple[float, float] | None = None  # a share of the worst outcomes, and their least mean
    is_lenient: bool = False  # raise them by that margin instead, for an upper bound on eNPV
    tail_rules: list[Rule] = field(default_factory=list)
    _covers: list[tuple[int, float, Rule]] = field(default_factory=list)  # with year and budget
    _seen: dict[Chosen, AtRisk] = field(default_factory=dict)

    @property
    def has_limits(self) -> bool:
        return self.overrun_chance is not None or self.cvar is not None

    def lenient(self) -> "Risk":
        """Rules out only the choices that clearly break the limits as they were stated."""
        return Risk(self.draws, self.overrun_chance, self.cvar, is_lenient=True)

    @cached_property
    def _effective_draws(self) -> float:
        return self.draws.effective_count(range(len(self.draws.problem.owners)))

    def _margin(self, share: float) -> float:
        return MARGIN_SE * math.sqrt(share * (1 - share) / self._effective_draws)

    def tightened(self, share: float) -> float:
        return max(share - self._margin(share), 0)

    def _held_to(self, share: float) -> float:
        return min(share + self._margin(share), 1) if self.is_lenient else self.tightened(share)

    @cached_property
    def _allowed(self) -> int:
        """How many draws may overrun in a year."""
        count = self.draws.count
        return min(int(self._held_to(self.overrun_chance or 0) * count), count - 1)

    def exposure(self, chosen: Chosen) -> AtRisk:
        if chosen not in self._seen:
            npv, spend = self.draws.totals(chosen)
            place = self.draws.count - 1 - self._allowed
            tail = worst(npv, self._held_to(self.cvar[0]) if self.cvar else 0)
            high = np.partition(spend, place, axis=0)[place, :-1].copy()
            cvar = tail_mean(npv, tail, len(tail) / len(npv), self._effective_draws)
            self._seen[chosen] = AtRisk(high, tail.copy(), cvar["mean"], cvar["se"])
        return self._seen[chosen]

    def years_over(self, chosen: Chosen, budgets: Array) -> list[int]:
        if self.overrun_chance is None:
            return []
        high = self.exposure(chosen).high_spend[: len(budgets)]
        return np.flatnonzero(overruns(high, budgets)).tolist()

    def _floor(self, chosen: Chosen) -> float:
        """The least CVaR that is allowed.

        When lenient, it is lowered by CVaR's own Monte Carlo error. Widening the tail is not enough
        when a loss is rare and large.
        """
        assert self.cvar is not None
        return self.cvar[1] - (MARGIN_SE * self.exposure(chosen).tail_se if self.is_lenient else 0)

    def shortfall(self, chosen: Chosen) -> float:
        """How far the choice's CVaR is below its limit, or 0 if it is not."""
        if self.cvar is None:
            return 0.0
        short = self._floor(chosen) - self.exposure(chosen).tail_npv
        return short if short > 1e-9 * abs(self.cvar[1]) else 0.0

    def allows(self, chosen: Chosen, budgets: Array) -> bool:
        return not self.years_over(chosen, budgets) and not self.shortfall(chosen)

    def rules(self, budgets: Array) -> list[Rule]:
        """The cuts made so far. They never rule out a choice that keeps the limits by a margin."""
        covers = [rule for year, budget, rule in self._covers if budgets[year] <= budget]
        return covers + self.tail_rules

    def learn(self, chosen: Chosen, budgets: Array, with_covers: bool) -> None:
        """Adds cuts that rule out this choice, for each limit that it breaks.

        In a large portfolio a cover cut rules out too few other choices to be worth finding.
        """
        self._learn_tail(chosen)
        for year in self.years_over(chosen, budgets) if with_covers else ():
            self._covers.append((year, budgets[year], self._cover(chosen, year, budgets[year])))

    def _learn_tail(self, chosen: Chosen) -> None:
        """Requires the mean NPV over this choice's worst draws to reach the floor.

        That is fair to every other choice, whose mean over these draws is at least its own CVaR.
        """
        if self.cvar and self.shortfall(chosen):
            tail, outcomes = self.exposure(chosen).tail, self.draws.problem.outcomes
            means = [each.npv[self.draws.ways(n, tail)].mean() for n, each in enumerate(outcomes)]
            self.tail_rules.append(Rule(CVAR, -np.array(means), -self._floor(chosen)))

    def _cover(self, chosen: Chosen, year: int, budget: float) -> Rule:
        """A cover cut: a few assets that together overrun too often, whatever else is funded.

        The rule forbids funding them all. It takes in each asset's other options as far as it can.
        """
        problem = self.draws.problem

        def spend(option: int) -> Array:
            return problem.outcomes[option].spend[:, year][self.draws.ways(option)]

        def too_often(total: Array) -> bool:
            return int(np.count_nonzero(overruns(total, budget))) > self._allowed

        least = {n: spend(n) for n in sorted(chosen, key=lambda n: problem.spend[n, year])}
        total = sum(least.values(), np.zeros(self.draws.count))
        for option in list(least):
            if len(least) > 1 and too_often(total - least[option]):
                total -= least.pop(option)
        weights = np.zeros(len(problem.owners))
        weights[list(least)] = 1
        for option, own in least.items():
            others = np.flatnonzero((problem.owners == problem.owners[option]) & (weights == 0))
            for other in others[np.argsort(-problem.spend[others, year], kind="stable")]:
                lower = np.minimum(own, spend(other))
                if too_often(total - own + lower):
                    total, own, weights[other] = total - own + lower, lower, 1
        return Rule(overrun_limit(year), weights, len(least) - 1)

    @cached_property
    def _variances(self) -> Array:
        return np.array([each.variance(each.spend) for each in self.draws.problem.outcomes])

    def linearised_at(self, chosen: Chosen, budgets: Array) -> list[Rule]:
        """Approximate rules that keep mean + z × sd of each year's spending within its budget.

        They are linear in the options, and z is set so that they are exact for `chosen`.
        """
        if self.overrun_chance is None:
            return []
        means, rules, picked = self.draws.problem.spend, [], list(chosen)
        for year, budget in enumerate(budgets):
            variances = self._variances[:, year]
            reserve = self.exposure(chosen).high_spend[year] - means[picked, year].sum()
            variance = variances[picked].sum()
            # When spending is certain, its reserve and variance are only rounding errors.
            slope = reserve / (2 * variance) if reserve > 1e-9 * budget and variance > 0 else 0.0
            weights = means[:, year] + slope * variances
            rules.append(Rule(overrun_limit(year), weights, budget - reserve + slope * variance))
        return rules
