"""A portfolio file and its valued options, as the problem that the optimiser solves."""

import numpy as np

from enpv.funding.offers import Offer
from enpv.funding.spec import Portfolio, PortfolioFile
from optimizer.portfolio.funding import Funding, Futures, Limits
from optimizer.portfolio.problem import Problem


def funding_of(file: PortfolioFile, offers: list[Offer]) -> Funding:
    portfolio, simulation = file.portfolio, file.simulation
    cvar = (portfolio.cvar.tail, portfolio.cvar.at_least) if portfolio.cvar else None
    by_name = {each.name: (n, each.correlation) for n, each in enumerate(portfolio.mechanisms)}
    mechanisms = [by_name.get(asset.mechanism or "", (0, 0.0)) for asset in portfolio.assets]
    return Funding(
        _problem(portfolio, offers),
        [offer.worth for offer in offers],
        Limits(portfolio.budgets, portfolio.overrun_chance, cvar),
        Futures(mechanisms, simulation.draws, simulation.seed),
        portfolio.gap,
    )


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
