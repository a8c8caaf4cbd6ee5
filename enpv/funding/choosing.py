"""From a portfolio file and its offers to choices, under its own budgets or others."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from enpv.funding.offers import Offer
from enpv.funding.spec import Portfolio, PortfolioFile
from optimizer.portfolio.choice import SMALL, Choice, bound_on, by_ranking, choose
from optimizer.portfolio.draws import FRESH, PLANNING, Draws
from optimizer.portfolio.problem import Problem
from optimizer.portfolio.risk import Risk
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import Estimate, estimate, total

Data = dict[str, Any]
_PLANNING_DRAWS = 20_000
_LARGE_GAP = 0.001
_SIDE_EFFORT, _SIDE_GAP = 0.2, 0.005


def _problem(portfolio: Portfolio, offers: list[Offer]) -> Problem:
    assets = portfolio.assets
    place = {asset.name: index for index, asset in enumerate(assets)}
    return Problem(
        names=list(place),
        owners=np.array([offer.plan.asset for offer in offers]),
        values=np.array([offer.worth.enpv["mean"] for offer in offers]),
        outcomes=[offer.outcomes for offer in offers],
        must_fund=[index for index, asset in enumerate(assets) if asset.must_fund],
        either_or=[[place[name] for name in group] for group in portfolio.either_or],
        needs=[(place[asset.name], place[name]) for asset in assets for name in asset.needs],
        patients=portfolio.patients or (),
        launches=[(each.by_year, each.at_least) for each in portfolio.launches],
    )


class Funding:
    """The choice under one portfolio's budgets, and under others."""

    def __init__(self, file: PortfolioFile, offers: list[Offer]) -> None:
        portfolio, simulation = file.portfolio, file.simulation
        self.offers, self.problem = offers, _problem(portfolio, offers)
        self.budgets, self.is_small = np.array(portfolio.budgets), len(offers) <= SMALL
        self.gap = _LARGE_GAP * (not self.is_small) if portfolio.gap is None else portfolio.gap
        shared = {each.name: (n, each.correlation) for n, each in enumerate(portfolio.mechanisms)}
        mechanisms = [shared.get(asset.mechanism or "", (0, 0.0)) for asset in portfolio.assets]
        self.fresh = Draws(self.problem, mechanisms, simulation.draws, simulation.seed, FRESH)
        count = min(simulation.draws, _PLANNING_DRAWS)
        planning = Draws(self.problem, mechanisms, count, simulation.seed, PLANNING)
        cvar = (portfolio.cvar.tail, portfolio.cvar.at_least) if portfolio.cvar else None
        self.risk = Risk(planning, portfolio.overrun_chance, cvar)
        self.lenient_risk = self.risk.lenient()
        owners = self.problem.owners.tolist()
        planned = [owners.index(asset) for asset in range(len(portfolio.assets))]
        self.ranked = by_ranking(self.problem, self.budgets, self.risk, planned)
        self._met = [self.ranked]

    def allows(self, chosen: Chosen, budgets: Any) -> bool:
        holds = all(rule.holds(chosen) for rule in self.problem.rules(budgets))
        return holds and self.risk.allows(chosen, budgets)

    def _gap_and_effort(self, is_main: bool) -> tuple[float, float]:
        gap = self.gap if is_main or self.is_small else max(self.gap, _SIDE_GAP)
        return gap, 1 if is_main else _SIDE_EFFORT

    def solve(self, budgets: Any, is_main: bool = False) -> Choice:
        """Its bound holds only for choices that keep the limits on risk by their margin."""
        found = choose(self.problem, budgets, self.risk, *self._gap_and_effort(is_main))
        self._met += [] if found.chosen is None else [found.chosen]
        return found

    def bound(self, budgets: Any, found: Choice, is_main: bool = False) -> float:
        """On any choice within the limits as they were stated, given what `solve` found."""
        if not self.risk.rules(budgets):  # the limits on risk played no part in its bound
            return found.bound
        effort = self._gap_and_effort(is_main)
        return bound_on(self.problem, budgets, self.lenient_risk, *effort)

    def best_met(self, budgets: Any) -> Chosen | None:
        """Of all the choices met, since one found for other budgets may beat an unproven one."""
        by_value = sorted(self._met, key=self.problem.value, reverse=True)
        return next((chosen for chosen in by_value if self.allows(chosen, budgets)), None)

    def enpv(self, chosen: Chosen) -> Estimate:
        return total(self.offers[option].worth.enpv for option in chosen)

    def _by_asset(self, chosen: Chosen) -> dict[int, Offer]:
        return {self.offers[option].plan.asset: self.offers[option] for option in chosen}

    def change(self, before: Chosen, after: Chosen) -> Data:
        """Paired within each asset."""
        old, new = (
            self._by_asset(tuple(set(a) - set(b))) for a, b in ((before, after), (after, before))
        )
        parts = [new[n].worth.less(old[n].worth) for n in sorted(old.keys() & new.keys())]
        parts += [new[n].worth.enpv for n in sorted(new.keys() - old.keys())]
        lost = total(old[n].worth.enpv for n in sorted(old.keys() - new.keys()))

        def names(assets: Iterable[int]) -> list[str]:
            return [self.problem.names[asset] for asset in sorted(assets)]

        return {
            "gain": total([*parts, estimate(-lost["mean"], lost["se"])]),
            "adds": names(new.keys() - old.keys()),
            "drops": names(old.keys() - new.keys()),
            "alters": names(old.keys() & new.keys()),
        }
