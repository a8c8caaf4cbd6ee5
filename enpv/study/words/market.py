"""The market in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy
from reports.numbers import amount, listed, percent
from valuation.market import Market


def _terms(market: Market) -> Iterator[str]:
    unit = market.unit
    if market.patients is not None and market.price is not None:
        yield (
            f"That revenue comes from a share of {market.patients:,.10g} patients at "
            f"{amount(market.price, unit)} a year."
        )
    if market.peak_log_sd:
        yield f"Revenue is uncertain by a lognormal factor with log sd {market.peak_log_sd:g}."
    if rival := market.competitor:
        yield (
            f"There is a {percent(rival.probability)} chance that a competitor enters in "
            f"{rival.entry_years:g} years, and takes {percent(rival.takes)} of revenue."
        )
    for tier in market.tiers or ():
        payoff = f", and {amount(tier.payoff, unit)} at launch" if tier.payoff else ""
        yield (
            f"A lower confidence limit above {tier.above:g} earns {tier.revenue_factor:g} "
            f"times that revenue{payoff}."
        )
    if market.royalty:
        yield f"A partner is paid {percent(market.royalty)} of revenue."
    if paid := [
        f"{amount(sum_, unit)} at {key.replace('_', ' ').replace('phase3', 'Phase 3')}"
        for key, sum_ in market.milestones
        if sum_
    ]:
        yield f"Milestones paid: {listed(paid)}."
    if market.tax_rate:
        yield f"Tax is {percent(market.tax_rate)} of all cash, so costs save tax."


def _revenue(market: Market) -> str:
    if market.function_name is None:
        table = market.table()
        return f"{amount(table.min(), market.unit)} to {amount(table.max(), market.unit)}"
    factor = "" if market.revenue_factor in (None, 1) else f"{market.revenue_factor:g} times "
    return f"{factor}what the Python function {market.function_name} returns, in {market.unit}"


def market_words(study: BaseStudy) -> Iterator[str]:
    if (market := study.market) is None:
        return
    yield (
        f"Fifth-year revenue is {_revenue(market)}, depending on the dose's true effect and "
        f"tolerability. Each later year adds {percent(market.growth)} of the fifth year's revenue."
    )
    yield from _terms(market)
    yield (
        f"The patent ends in {market.patent_years:g} years; revenue then falls "
        f"{percent(market.erosion_per_year)} a year."
    )
    yield (
        f"The margin is {percent(market.margin)}, launch costs "
        f"{amount(market.launch_cost, market.unit)}, and cash is discounted at "
        f"{percent(market.discount_rate)} a year."
    )
