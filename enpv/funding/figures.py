"""The result of `enpv portfolio`."""

import math
from typing import Any

import numpy as np

from enpv.funding.choosing import Funding
from enpv.funding.money import money_figures
from enpv.funding.offers import Offer, offers_of
from enpv.funding.plans import Plan
from enpv.funding.prospects import risk_figures
from enpv.funding.spec import Portfolio, PortfolioFile
from enpv.runs.progress import Progress
from enpv.runs.workers import Workers
from optimizer.portfolio.choice import Choice, conflict, gap_between
from optimizer.portfolio.solver import Chosen
from reports.numbers import listed
from trialsim.estimates import estimate

Data = dict[str, Any]
# Of every budget. From the largest, since what overruns a large budget overruns a smaller one.
_SCALES = (2.0, 1.5, 1.3, 1.2, 1.1, 1.05, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5)
_FEW_SCALES = (1.5, 1.1, 1.0, 0.75, 0.5)
_ONE_YEAR_MORE = 1.1


def portfolio_figures(
    file: PortfolioFile, plans: list[list[Plan]], workers: Workers, progress: Progress
) -> Data:
    portfolio, offers, notes = file.portfolio, list[Offer](), list[str]()
    for number, (asset, own) in enumerate(zip(portfolio.assets, plans, strict=True)):
        progress("Valuing each asset's options", 0.4 * number / len(plans))
        kept, said = _within_their_limits(asset.name, offers_of(file, own, workers))
        offers, notes = offers + kept, notes + said
    figures = _figures(file, Funding(file, offers), workers, progress)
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


def _figures(file: PortfolioFile, funding: Funding, workers: Workers, progress: Progress) -> Data:
    problem, budgets, risk = funding.problem, funding.budgets, funding.risk
    scales = _SCALES if funding.is_small else _FEW_SCALES
    solved: dict[float, Choice] = {}
    bounds: dict[float, float] = {}
    for number, scale in enumerate(scales):
        progress("Choosing, under each size of budget", 0.4 + 0.4 * number / len(scales))
        solved[scale] = funding.solve(scale * budgets, is_main=scale == 1)
        bounds[scale] = funding.bound(scale * budgets, solved[scale], is_main=scale == 1)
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
            "draws": risk.draws.count,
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
                "gap": None if best is None else gap_between(problem.value(best), bounds[scale]),
            }
            for scale, best in frontier
        ],
    }
    if chosen is None:
        proven = bounds[1] == -math.inf
        names = conflict(problem, budgets, funding.lenient_risk) if proven else []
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
        "gap": gap_between(problem.value(chosen), bounds[1]),
        "bound": bounds[1] if math.isfinite(bounds[1]) else None,
        "gap_as_planned": gap_between(problem.value(chosen), main.bound),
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
