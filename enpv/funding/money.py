"""The chosen portfolio's cash, and the assumptions on which it leans most."""

from collections import defaultdict
from typing import Any

from enpv.funding.offers import Offer
from enpv.funding.spec import PortfolioFile
from enpv.runs.governance.drivers import drivers, widest_first
from enpv.runs.workers import Workers
from trialsim.estimates import Estimate, estimate, scaled, total, total_in_step
from valuation.redating import by_year_and_sign, present_value

Data = dict[str, Any]
_MOST_BARS = 12
_RATE_REACH = 0.02
_STEPS = (
    *("revenue", "payoffs", "salvage", "cost_of_sales"),
    *("royalties", "launch", "milestones", "stages", "tax"),
)


def money_figures(file: PortfolioFile, funded: list[Offer], workers: Workers) -> Data:
    rate = file.portfolio.discount_rate
    cash: dict[int | None, list[tuple[Estimate, Estimate]]] = defaultdict(list)
    steps: dict[str, list[Estimate]] = defaultdict(list)
    payments: list[tuple[float, float]] = []
    for offer in funded:
        money, delay = offer.money(), offer.plan.delay
        today = (1 + rate) ** -delay
        for row in money["cash_by_year"]:
            year = row["year"] and row["year"] + delay
            cash[year].append((row["net"], scaled(row["discounted"], today)))
        payments += [(line["date"] + delay, line["cash"]) for line in money["dated_cash"]]
        own: dict[str, list[Estimate]] = defaultdict(list)
        for each in money["waterfall"]:
            own[each["step"] if each["step"] in _STEPS else "stages"].append(each["value"])
        for step, parts in own.items():
            steps[step].append(scaled(total_in_step(parts), today))
    by_year = [
        {
            "year": year,
            "net": total(net for net, _ in cash[year]),
            "discounted": total(discounted for _, discounted in cash[year]),
        }
        for year in [*range(1, max(filter(None, cash), default=1) + 1), None]
    ]
    lines = by_year_and_sign(payments, rate)
    return {
        "cash_by_year": by_year,
        "dated_cash": lines,
        "waterfall": [{"step": key, "value": total(steps[key])} for key in _STEPS if key in steps],
        **(_tornado(file, funded, lines, workers) if funded else {"tornado": []}),
    }


def _tornado(file: PortfolioFile, funded: list[Offer], lines: list[Data], workers: Workers) -> Data:
    """With the choice held."""
    rate, bars, trials = file.portfolio.discount_rate, [], []
    for offer in funded:
        name, today = file.portfolio.assets[offer.plan.asset].name, (1 + rate) ** -offer.plan.delay
        own = drivers(offer.plan.study, file.simulation.trials, workers)
        trials.append(own["tornado_trials"])
        for bar in own["tornado"]:
            if not bar["path"].endswith("discount_rate"):
                for end in (bar["low"], bar["high"]):
                    end["change"] = scaled(end["change"], today)
                bars.append(bar | {"name": f"{name}: {bar['name']}"})
    whole = total(offer.worth.enpv for offer in funded)

    def at(other: float) -> Data:
        change = present_value(lines, other) - present_value(lines, rate)
        noise = whole["se"] * abs(change) / max(abs(whole["mean"]), abs(change), 1e-300)
        return {"setting": other, "change": estimate(change, noise)}

    bars.append(
        {
            "name": "Discount rate",
            "path": "portfolio.discount_rate",
            "is_factor": False,
            "now": rate,
            "low": at(max(round(rate - _RATE_REACH, 10), 0)),
            "high": at(round(rate + _RATE_REACH, 10)),
        }
    )
    return {
        "tornado": widest_first(bars)[:_MOST_BARS],
        "tornado_trials": min(filter(None, trials), default=None),
    }
