"""The result of `enpv portfolio`."""

from enpv.funding.choosing import funding_of
from enpv.funding.money import money_figures
from enpv.funding.offers import Offer, offers_of
from enpv.funding.plans import Plan
from enpv.funding.spec import Portfolio, PortfolioFile
from enpv.runs.progress import Progress
from enpv.runs.workers import Workers
from enpv.study.words.uncertain import uncertain_cautions
from optimizer.portfolio.frontier import BudgetFrontier
from optimizer.portfolio.risk_profile import risk_profile
from reports.numbers import listed, percent, some_of
from reports.results.portfolio import (
    Choices,
    ChosenPortfolio,
    FundedAsset,
    NoPortfolio,
    Option,
    PortfolioFacts,
    PortfolioFigures,
    UnfundedAsset,
)

_MOST_NAMES = 10


def portfolio_figures(
    file: PortfolioFile, plans: list[list[Plan]], workers: Workers, progress: Progress
) -> PortfolioFigures:
    portfolio, offers, notes = file.portfolio, list[Offer](), list[str]()
    for number, (asset, own) in enumerate(zip(portfolio.assets, plans, strict=True)):
        progress("Valuing each asset's options", 0.4 * number / len(plans))
        kept, cautions = _within_their_limits(asset.name, offers_of(file, own, workers))
        offers, notes = offers + kept, notes + cautions
    is_simulated = any(offer.summary for offer in offers)
    facts: PortfolioFacts = {
        "seed": file.simulation.seed,
        "cautions": [
            *notes,
            *_idle_limits(portfolio, offers),
            *_mixed_accounts(portfolio, plans),
            *uncertain_cautions(file),
        ],
        "unit": portfolio.unit,
        "discount_rate": portfolio.discount_rate,
        "trials": file.simulation.trials if is_simulated else None,
        "draws": file.simulation.draws,
    }
    return _figures(file, facts, offers, workers, progress)


def _within_their_limits(name: str, offers: list[Offer]) -> tuple[list[Offer], list[str]]:
    """A design that clearly breaks its study's constraints is offered only if they all do."""
    kept = [offer for offer in offers if not offer.breaks]
    fate = "is not offered" if kept else "is offered all the same, since no design keeps them"
    cautions = []
    for design in dict.fromkeys(offer.plan.design for offer in offers if offer.breaks):
        broken = [offer for offer in offers if offer.breaks and offer.plan.design == design]
        breaks = list(dict.fromkeys(limit for offer in broken for limit in offer.breaks))
        when = ""
        # Inflation can take a design over its budget only once it is delayed.
        if any(offer.plan.design == design for offer in kept):
            when = f" with a delay of {_in_years([offer.plan.delay for offer in broken])}"
        cautions.append(
            f"{name}: the design '{design}' {fate}{when}. It breaks its study's limits on: "
            f"{listed(breaks)}."
        )
    return kept or offers, cautions


def _in_years(delays: list[int]) -> str:
    return f"{listed([*map(str, delays)], 'or')} {'year' if delays == [1] else 'years'}"


def _mixed_accounts(portfolio: Portfolio, plans: list[list[Plan]]) -> list[str]:
    """A caution if one discount rate meets both real and nominal cash."""
    rising, level = list[str](), list[str]()
    for asset, own in zip(portfolio.assets, plans, strict=True):
        for has_inflation in {plan.has_inflation for plan in own}:
            (rising if has_inflation else level).append(asset.name)
    if not (rising and level):
        return []
    return [
        f"Costs or prices change with inflation for {some_of(rising)}, but not for "
        f"{some_of(level)}, and all are discounted at {percent(portfolio.discount_rate)}. A real "
        "rate flatters an asset whose cash is nominal, and a nominal rate undervalues one whose "
        "cash is real. Check that every asset's money is of the same kind as the rate."
    ]


def _idle_limits(portfolio: Portfolio, offers: list[Offer]) -> list[str]:
    """A caution if patients are limited, and some assets do not say how many they need."""
    counted = {offer.plan.asset for offer in offers if offer.outcomes.patients.any()}
    uncounted = [asset.name for n, asset in enumerate(portfolio.assets) if n not in counted]
    if not (portfolio.patients and uncounted):
        return []
    names = listed(uncounted[:_MOST_NAMES])
    if len(uncounted) > _MOST_NAMES:
        names += " and others"
    return [f"No patients are given for {names}, so the limits on patients pass them by."]


def _figures(
    file: PortfolioFile,
    facts: PortfolioFacts,
    offers: list[Offer],
    workers: Workers,
    progress: Progress,
) -> PortfolioFigures:
    funding = funding_of(file, offers)
    frontier = BudgetFrontier(
        funding, lambda done: progress("Choosing, under each size of budget", 0.4 + 0.4 * done)
    )
    names, risk, chosen = funding.problem.names, funding.risk, frontier.chosen
    figures: Choices = {
        **facts,
        "limits_as_planned": {
            "overrun_chance": risk.overrun_chance and risk.tightened(risk.overrun_chance),
            "cvar_tail": risk.tightened(risk.cvar[0]) if risk.cvar else None,
            "draws": risk.draws.count,
        },
        "options": [
            {"asset": names[offer.plan.asset], "chosen": n in (chosen or ()), **_option(offer)}
            for n, offer in enumerate(offers)
        ],
        "frontier": frontier.points(),
        "conflict": frontier.conflict() if chosen is None else [],
        "benchmarks": [
            {"asset": names[offers[n].plan.asset], **offers[n].benchmarks()} for n in chosen or ()
        ],
    }
    if chosen is None:
        none: NoPortfolio = {**figures, "feasible": False, "enpv": None}
        return none
    progress("Simulating the chosen portfolio", 0.85)
    funded = {offers[option].plan.asset: offers[option] for option in chosen}
    risks = risk_profile(funding.limits, funding.fresh, chosen)
    for year, gain in zip(risks["years"], frontier.gains_from_a_tenth_more(chosen), strict=False):
        year["gain_from_a_tenth_more"] = gain
    found: ChosenPortfolio = {
        **figures,
        "feasible": True,
        "enpv": funding.enpv(chosen),
        **frontier.gaps(chosen),
        "assets": [_asset(name, funded.get(n)) for n, name in enumerate(names)],
        **risks,
        "next_budget": frontier.next_budget(chosen),
        "ranking": {
            "enpv": funding.enpv(funding.ranked),
            "funded": [names[offers[option].plan.asset] for option in funding.ranked],
            "feasible": funding.allows(funding.ranked, funding.budgets),
            **funding.change(funding.ranked, chosen),
        },
        **money_figures(file, list(funded.values()), workers),
    }
    return found


def _asset(name: str, offer: Offer | None) -> FundedAsset | UnfundedAsset:
    if offer is None:
        return UnfundedAsset(asset=name, funded=False)
    funded: FundedAsset = {"asset": name, "funded": True, **_option(offer)}
    return funded


def _option(offer: Offer) -> Option:
    launch_date = offer.outcomes.mean_launch_date()
    return {
        "design": offer.plan.design,
        "summary": offer.summary,
        "delay_years": offer.plan.delay,
        "enpv": offer.worth.enpv,
        "cost": offer.outcomes.cost(),
        "prob_launch": offer.outcomes.prob_launch(),
        "launch_year": None if launch_date is None else round(launch_date, 1),
    }
