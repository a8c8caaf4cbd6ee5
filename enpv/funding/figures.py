"""The result of `enpv portfolio`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from enpv.funding.money import money_figures
from enpv.funding.offers import Offer, offers_of
from enpv.funding.plans import Plan
from enpv.funding.prospects import risk_figures
from enpv.funding.spec import Portfolio, PortfolioFile
from enpv.runs.progress import Progress
from optimizer.portfolio.choice import SMALL, Choice, by_ranking, choose, conflict, gap_between
from optimizer.portfolio.draws import FRESH, PLANNING, Draws
from optimizer.portfolio.highs import MOST_SECONDS
from optimizer.portfolio.problem import Problem
from optimizer.portfolio.risk import Risk
from optimizer.portfolio.solver import Chosen, OutOfTime
from reports.numbers import listed
from trialsim.estimates import Estimate, estimate
from valuation.outcomes import total

Data = dict[str, Any]
_PLANNING_DRAWS = 20_000
_LARGE_GAP = 0.001
# Of every budget. From the largest, since what overruns a large budget overruns a smaller one.
_SCALES = (2.0, 1.5, 1.3, 1.2, 1.1, 1.05, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5)
_FEW_SCALES = (1.5, 1.1, 1.0, 0.75, 0.5)
_ONE_YEAR_MORE = 1.1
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
        owners = self.problem.owners.tolist()
        planned = [owners.index(asset) for asset in range(len(portfolio.assets))]
        self.ranked = by_ranking(self.problem, self.budgets, self.risk, planned)
        self._met = [self.ranked]

    def allows(self, chosen: Chosen, budgets: Any) -> bool:
        holds = all(rule.holds(chosen) for rule in self.problem.rules(budgets))
        return holds and self.risk.allows(chosen, budgets)

    def solve(self, budgets: Any, is_main: bool = False) -> Choice:
        gap = self.gap if is_main or self.is_small else max(self.gap, _SIDE_GAP)
        found = choose(self.problem, budgets, self.risk, gap, 1 if is_main else _SIDE_EFFORT)
        self._met += [] if found.chosen is None else [found.chosen]
        return found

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


def portfolio_figures(
    file: PortfolioFile, plans: list[list[Plan]], workers: int, progress: Progress
) -> Data:
    portfolio, offers, notes = file.portfolio, list[Offer](), list[str]()
    for number, (asset, own) in enumerate(zip(portfolio.assets, plans, strict=True)):
        progress("Valuing each asset's options", 0.4 * number / len(plans))
        kept, said = _within_their_limits(asset.name, offers_of(file, own, workers))
        offers, notes = offers + kept, notes + said
    try:
        figures = _figures(file, Funding(file, offers), workers, progress)
    except OutOfTime:
        message = f"the solver found no portfolio within {MOST_SECONDS} seconds"
        file.refuse(("portfolio",), message, "Loosen a constraint, or offer fewer options.")
    is_simulated = any(offer.summary for offer in offers)
    return {
        "seed": file.simulation.seed,
        "cautions": notes + _idle_limits(portfolio, offers),
        "unit": portfolio.unit,
        "discount_rate": portfolio.discount_rate,
        "trials": file.simulation.trials if is_simulated else None,
        "draws": file.simulation.draws,
        **figures,
    }


def _within_their_limits(name: str, offers: list[Offer]) -> tuple[list[Offer], list[str]]:
    """A design that clearly breaks its study's constraints is offered only if they all do."""
    kept = [offer for offer in offers if not offer.breaks]
    broken = {offer.plan.design: offer.breaks for offer in offers if offer.breaks}
    fate = "is not offered" if kept else "is offered all the same, since no design keeps them"
    return kept or offers, [
        f"{name}: the design '{design}' {fate}. It breaks its study's limits on: {listed(breaks)}."
        for design, breaks in broken.items()
    ]


def _idle_limits(portfolio: Portfolio, offers: list[Offer]) -> list[str]:
    counted = {offer.plan.asset for offer in offers if offer.outcomes.patients.any()}
    silent = [asset.name for n, asset in enumerate(portfolio.assets) if n not in counted]
    text = f"No patients are given for {listed(silent[:10])}{' and others' * (len(silent) > 10)}"
    return [f"{text}, so the limits on patients pass them by."] * bool(
        portfolio.patients and silent
    )


def _figures(file: PortfolioFile, funding: Funding, workers: int, progress: Progress) -> Data:
    problem, budgets, risk = funding.problem, funding.budgets, funding.risk
    scales = _SCALES if funding.is_small else _FEW_SCALES
    solved: dict[float, Choice] = {}
    for number, scale in enumerate(scales):
        progress("Choosing, under each size of budget", 0.4 + 0.4 * number / len(scales))
        solved[scale] = funding.solve(scale * budgets, is_main=scale == 1)
    raised = [np.where(row, _ONE_YEAR_MORE, 1) * budgets for row in np.eye(len(budgets))]
    raised *= funding.is_small and solved[1].chosen is not None
    for each in raised:
        funding.solve(each)
    main, chosen = solved[1], funding.best_met(budgets)
    frontier = [(scale, funding.best_met(scale * budgets)) for scale in scales[::-1]]
    figures = {
        "feasible": chosen is not None,
        "limits_as_planned": {
            "overrun_chance": risk.overrun_chance and risk.tightened(risk.overrun_chance),
            "cvar_tail": risk.tightened(risk.cvar[0]) if risk.cvar else None,
        },
        "options": [
            {"asset": problem.names[offer.plan.asset], "chosen": n in (chosen or ())}
            | _option(offer)
            for n, offer in enumerate(funding.offers)
        ],
        "frontier": [
            {
                "scale": scale,
                "budget": float(scale * budgets.sum()),
                "enpv": None if best is None else funding.enpv(best),
                "funded": None if best is None else len(best),
                "gap": None
                if best is None
                else gap_between(problem.value(best), solved[scale].bound),
            }
            for scale, best in frontier
        ],
    }
    if chosen is None:
        proven = main.bound == -math.inf
        names = conflict(problem, budgets, risk) if proven else []
        return figures | {"enpv": None, "conflict": names}
    progress("Simulating the chosen portfolio", 0.85)
    funded = {funding.offers[option].plan.asset: funding.offers[option] for option in chosen}
    risks = risk_figures(file.portfolio, funding.fresh, chosen)
    for year, more in zip(risks["years"], raised, strict=False):
        year["gain_from_a_tenth_more"] = funding.change(chosen, funding.best_met(more) or ())[
            "gain"
        ]
    return figures | {
        "enpv": funding.enpv(chosen),
        "conflict": [],
        "gap": gap_between(problem.value(chosen), main.bound),
        "bound": main.bound,
        "assets": [
            {"asset": name, "funded": n in funded} | (_option(funded[n]) if n in funded else {})
            for n, name in enumerate(problem.names)
        ],
        **risks,
        "next_budget": _next_budget(funding, chosen, frontier),
        "ranking": {
            "enpv": funding.enpv(funding.ranked),
            "funded": [problem.names[problem.owners[option]] for option in funding.ranked],
            "feasible": funding.allows(funding.ranked, budgets),
            **funding.change(funding.ranked, chosen),
        },
        **money_figures(file, list(funded.values()), workers),
    }


def _option(offer: Offer) -> Data:
    outcomes = offer.outcomes
    launches = np.isfinite(outcomes.launch)
    chance = outcomes.mean(launches)
    dates = np.where(launches, outcomes.launch, 0)
    return {
        "design": offer.plan.design,
        "summary": offer.summary,
        "delay_years": offer.plan.delay,
        "enpv": offer.worth.enpv,
        "cost": outcomes.estimate(outcomes.spend.sum(1)),
        "prob_launch": outcomes.estimate(launches),
        "launch_year": round(outcomes.mean(dates) / chance, 1) if chance else None,
    }


def _next_budget(
    funding: Funding, chosen: Chosen, frontier: list[tuple[float, Chosen | None]]
) -> Data | None:
    """The least rise of those tried that buys anything."""
    for scale, best in frontier:
        if scale > 1 and best and funding.problem.value(best) > funding.problem.value(chosen):
            more, change = (scale - 1) * float(funding.budgets.sum()), funding.change(chosen, best)
            each = estimate(change["gain"]["mean"] / more, change["gain"]["se"] / more)
            return {"scale": scale, "more": more, "gain_per_unit": each, **change}
    return None
