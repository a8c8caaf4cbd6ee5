"""The cash flows of several assets together, in today's money."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from trialsim.estimates import Estimate, estimate, scaled, total, total_in_step
from valuation.redating import by_year_and_sign, present_value
from valuation.results import BarEnd, BarEnds, CashYear, CombinedCash, DatedAmount, WaterfallStep

_RATE_REACH = 0.02  # the tornado moves the discount rate by this much each way
_STEPS = (
    *("revenue", "payoffs", "salvage", "cost_of_sales"),
    *("royalties", "launch", "milestones", "stages", "tax"),
)


class AssetCash(NamedTuple):
    """One asset's cash, dated and discounted from its own start."""

    cash_by_year: list[CashYear]
    dated_cash: Sequence[DatedAmount]
    waterfall: list[WaterfallStep]
    delay: int  # the years from today to that start


def combined_cash(assets: Sequence[AssetCash], discount_rate: float) -> CombinedCash:
    """The assets' Monte Carlo errors must be independent."""
    payments = (
        (line["date"] + asset.delay, line["cash"]) for asset in assets for line in asset.dated_cash
    )
    return {
        "cash_by_year": _cash_by_year(assets, discount_rate),
        "dated_cash": by_year_and_sign(payments, discount_rate),
        "waterfall": _waterfall(assets, discount_rate),
    }


def _cash_by_year(assets: Iterable[AssetCash], discount_rate: float) -> list[CashYear]:
    """The last row, whose year is None, holds all that comes later."""
    net: dict[int | None, list[Estimate]] = defaultdict(list)
    discounted: dict[int | None, list[Estimate]] = defaultdict(list)
    for asset in assets:
        to_today = (1 + discount_rate) ** -asset.delay
        for row in asset.cash_by_year:
            year = None if row["year"] is None else row["year"] + asset.delay
            net[year].append(row["net"])
            discounted[year].append(scaled(row["discounted"], to_today))
    last = max((year for year in net if year is not None), default=1)
    return [
        {"year": year, "net": total(net[year]), "discounted": total(discounted[year])}
        for year in [*range(1, last + 1), None]
    ]


def _waterfall(assets: Iterable[AssetCash], discount_rate: float) -> list[WaterfallStep]:
    """The costs of all trials, whatever their phase, make the one step `stages`."""
    steps: dict[str, list[Estimate]] = defaultdict(list)
    for asset in assets:
        to_today = (1 + discount_rate) ** -asset.delay
        own: dict[str, list[Estimate]] = defaultdict(list)
        for each in asset.waterfall:
            own[each["step"] if each["step"] in _STEPS else "stages"].append(each["value"])
        for step, parts in own.items():
            steps[step].append(scaled(total_in_step(parts), to_today))
    return [{"step": step, "value": total(steps[step])} for step in _STEPS if step in steps]


def discount_rate_bar(
    dated_cash: Sequence[DatedAmount], rate: float, enpvs: Iterable[Estimate]
) -> BarEnds:
    """The ends of the discount rate's tornado bar, for the cash of assets with these eNPVs."""
    enpv = total(enpvs)

    def at(other_rate: float) -> BarEnd:
        change = present_value(dated_cash, other_rate) - present_value(dated_cash, rate)
        # The change is given the eNPV's relative error, but never more than the eNPV's own error.
        se = enpv["se"] * abs(change) / max(abs(enpv["mean"]), abs(change), 1e-300)
        return {"setting": other_rate, "change": estimate(change, se)}

    return {
        "low": at(max(round(rate - _RATE_REACH, 10), 0)),
        "high": at(round(rate + _RATE_REACH, 10)),
    }
