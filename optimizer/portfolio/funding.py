"""Which options to fund, under the stated budgets or others, and what each choice is worth."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.portfolio.choice import SMALL, Choice, bound_on, by_ranking, choose
from optimizer.portfolio.draws import FRESH, PLANNING, Draws, Mechanism
from optimizer.portfolio.problem import Problem
from optimizer.portfolio.results import Change
from optimizer.portfolio.risk import Risk
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import Array, Estimate, estimate, total
from valuation.worth import Worth

_PLANNING_DRAWS = 20_000
_LARGE_GAP = 0.001
# Budgets other than the stated ones only draw the frontier, so they get less of the solver's time.
_SIDE_EFFORT, _SIDE_GAP = 0.2, 0.005


class Limits(NamedTuple):
    """The budgets, and the limits on risk."""

    budgets: Sequence[float]  # on expected spending, by year
    overrun_chance: float | None = None  # of exceeding the budget, in each year
    cvar: tuple[float, float] | None = None  # a share of the worst outcomes, and their least mean


class Futures(NamedTuple):
    """How the portfolio's future is simulated."""

    mechanisms: Sequence[Mechanism]  # by asset
    draws: int
    seed: int


class Funding:
    """Solves one problem under several budgets, and remembers every choice that it finds.

    `worths` has one for each option, in today's money. An asset's first option is its planned one.
    The solver may stop at the relative `gap`, whose default depends on the problem's size.
    """

    def __init__(
        self,
        problem: Problem,
        worths: Sequence[Worth],
        limits: Limits,
        futures: Futures,
        gap: float | None = None,
    ) -> None:
        self.problem, self.limits, self._worths = problem, limits, worths
        self.budgets, self.is_small = np.array(limits.budgets), len(worths) <= SMALL
        usual_gap = 0.0 if self.is_small else _LARGE_GAP
        self.gap = usual_gap if gap is None else gap
        mechanisms, draws, seed = futures
        self.fresh = Draws(problem, mechanisms, draws, seed, FRESH)
        planning = Draws(problem, mechanisms, min(draws, _PLANNING_DRAWS), seed, PLANNING)
        self.risk = Risk(planning, limits.overrun_chance, limits.cvar)
        self.lenient_risk = self.risk.lenient()
        owners = problem.owners.tolist()
        planned = [owners.index(asset) for asset in range(len(problem.names))]
        self.ranked = by_ranking(problem, self.budgets, self.risk, planned)
        self._found = [self.ranked]

    def allows(self, chosen: Chosen, budgets: Array) -> bool:
        keeps_the_rules = all(rule.holds(chosen) for rule in self.problem.rules(budgets))
        return keeps_the_rules and self.risk.allows(chosen, budgets)

    def _gap_and_effort(self, is_main: bool) -> tuple[float, float]:
        if is_main:
            return self.gap, 1
        return self.gap if self.is_small else max(self.gap, _SIDE_GAP), _SIDE_EFFORT

    def solve(self, budgets: Array, is_main: bool = False) -> Choice:
        """The result's bound holds only for choices that keep the limits on risk with a margin."""
        found = choose(self.problem, budgets, self.risk, *self._gap_and_effort(is_main))
        if found.chosen is not None:
            self._found.append(found.chosen)
        return found

    def bound(self, budgets: Array, found: Choice, is_main: bool = False) -> float:
        """An upper bound on the eNPV of any choice that keeps the limits as they were stated.

        `found` is what `solve` gave for these budgets.
        """
        if not self.risk.rules(budgets):  # the limits on risk played no part in its bound
            return found.bound
        gap, effort = self._gap_and_effort(is_main)
        # Under other budgets, one round of cutting planes gives a looser bound at far less cost.
        return bound_on(self.problem, budgets, self.lenient_risk, gap, effort if is_main else 0)

    def best_found(self, budgets: Array) -> Chosen | None:
        """The best choice so far that fits these budgets, whichever budgets it was found for.

        The solver may stop short of a proof, so a choice found for other budgets can be better.
        """
        by_value = sorted(self._found, key=self.problem.value, reverse=True)
        return next((chosen for chosen in by_value if self.allows(chosen, budgets)), None)

    def enpv(self, chosen: Chosen) -> Estimate:
        return total(self._worths[option].enpv for option in chosen)

    def _by_asset(self, options: Iterable[int]) -> dict[int, Worth]:
        return {int(self.problem.owners[option]): self._worths[option] for option in options}

    def change(self, before: Chosen, after: Chosen) -> Change:
        """The gain in eNPV from one choice to another, and the assets that differ.

        Two options of one asset met the same random numbers, so their difference is paired.
        """
        old = self._by_asset(set(before) - set(after))
        new = self._by_asset(set(after) - set(before))
        altered = sorted(old.keys() & new.keys())
        added, dropped = sorted(new.keys() - old.keys()), sorted(old.keys() - new.keys())
        gains = [new[asset].less(old[asset]) for asset in altered]
        gains += [new[asset].enpv for asset in added]
        lost, names = total(old[asset].enpv for asset in dropped), self.problem.names
        return {
            "gain": total([*gains, estimate(-lost["mean"], lost["se"])]),
            "adds": [names[asset] for asset in added],
            "drops": [names[asset] for asset in dropped],
            "alters": [names[asset] for asset in altered],
        }
