"""The chosen portfolio's cash, and the assumptions that move its eNPV most."""

from enpv.funding.offers import Offer
from enpv.funding.spec import PortfolioFile
from enpv.runs.governance.drivers import drivers
from enpv.runs.workers import Workers
from reports.results.portfolio import PortfolioMoney
from valuation.portfolio_cash import combined_cash, discount_rate_bar
from valuation.results import Bar, DatedCash, Tornado
from valuation.tornado import delayed_bar, widest_first

_MOST_BARS = 12


def money_figures(file: PortfolioFile, funded: list[Offer], workers: Workers) -> PortfolioMoney:
    cash = combined_cash([offer.cash() for offer in funded], file.portfolio.discount_rate)
    if not funded:
        return {**cash, "tornado": [], "tornado_trials": None}
    return {**cash, **_tornado(file, funded, cash["dated_cash"], workers)}


def _tornado(
    file: PortfolioFile, funded: list[Offer], dated_cash: list[DatedCash], workers: Workers
) -> Tornado:
    """The same assets stay funded at both ends of every bar."""
    rate, bars, trials = file.portfolio.discount_rate, list[Bar](), []
    for offer in funded:
        name = file.portfolio.assets[offer.plan.asset].name
        own = drivers(offer.plan.study, file.simulation.trials, workers, offer.tornado_trials)
        trials.append(own["tornado_trials"])
        # The assets share one discount rate, so it gets one bar for them all.
        bars += [
            delayed_bar(bar, offer.plan.delay, rate) | {"name": f"{name}: {bar['name']}"}
            for bar in own["tornado"] or ()
            if not bar["path"].endswith("discount_rate")
        ]
    bars.append(
        {
            "name": "Discount rate",
            "path": "portfolio.discount_rate",
            "is_factor": False,
            "now": rate,
            **discount_rate_bar(dated_cash, rate, (offer.worth.enpv for offer in funded)),
        }
    )
    return {
        "tornado": widest_first(bars)[:_MOST_BARS],
        "tornado_trials": min(filter(None, trials), default=None),
    }
