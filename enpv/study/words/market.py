"""The market in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy
from reports.numbers import amount, listed, months, percent
from valuation.market import LONGEST_EXTENDED_LIFE, LONGEST_EXTENSION, Market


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


def _years(count: float) -> str:
    return f"{count:g} year{'' if count == 1 else 's'}"


def _uptake(market: Market) -> str:
    effect = "effect" if market.effect_over == "placebo" else "margin over the comparator"
    basis = f"{_revenue(market)}, depending on the dose's true {effect} and tolerability"
    if market.uptake is None:
        return (
            f"Fifth-year revenue is {basis}. Each later year adds {percent(market.growth)} of the "
            "fifth year's revenue."
        )
    points = [
        f"{percent(share)} {f'after {_years(year)}' if year else 'at launch'}"
        for year, share in market.uptake
    ]
    return f"Yearly revenue at 100% uptake is {basis}. Uptake is {listed(points)}."


def _erosion(market: Market) -> str:
    yearly = f"falls {percent(market.erosion_per_year or 0)} a year"
    if market.erosion is None:
        return yearly
    points = [
        f"{percent(share)} {f'after {_years(year)}' if year else 'at first'}"
        for year, share in market.erosion
    ]
    tail = f", and after that {yearly}" if market.erosion[-1][1] else ""
    return f"keeps {listed(points)}{tail}"


def _exclusivity(market: Market) -> Iterator[str]:
    terms, patent = market.exclusivity, f"The patent ends in {_years(market.patent_years)}"
    if terms is None:
        yield f"{patent}; revenue then {_erosion(market)}."
        return
    if terms.tested_years is not None:
        yield (
            f"{patent}. It is extended by half the testing period, which has run for "
            f"{_years(terms.tested_years)} so far, and by all of the review: by at most "
            f"{_years(LONGEST_EXTENSION)}, and to no later than {_years(LONGEST_EXTENDED_LIFE)} "
            "after launch."
        )
    else:
        yield f"{patent}, and is not extended." if market.patent_years else "There is no patent."
    if terms.regulatory_years:
        yield f"Regulatory exclusivity lasts {_years(terms.regulatory_years)} from launch."
    if terms.paediatric_months:
        yield f"Paediatric exclusivity adds {months(terms.paediatric_months)}."
    yield f"Once the last protection has ended, revenue {_erosion(market)}."


def _yearly_change(rate: float, rises: str, falls: str, stays: str) -> str:
    return f"{rises if rate > 0 else falls} {percent(abs(rate))} a year" if rate else stays


def _prices(market: Market) -> Iterator[str]:
    if cut := market.price_cut:
        start = "after launch" if cut.counted_from == "launch" else "from today"
        part = f", on {percent(cut.share_of_revenue)} of revenue"
        yield (
            f"The price is cut by {percent(cut.cut)} at {_years(cut.after_years)} {start}"
            f"{part if cut.share_of_revenue < 1 else ''}."
        )
    if market.cost_inflation or market.price_growth:
        age = market.priced_years_ago
        prices = f"the prices of {_years(age)} ago" if age else "today's prices"
        costs = _yearly_change(market.cost_inflation, "rise", "fall", "do not rise")
        price = _yearly_change(market.price_growth, "rises", "falls", "does not rise")
        yield (
            f"Costs and revenue are given at {prices}. From then, the costs of trials and of the "
            f"launch {costs}, and the drug's price {price}."
        )


def market_words(study: BaseStudy) -> Iterator[str]:
    if (market := study.market) is None:
        return
    yield _uptake(market)
    yield from _terms(market)
    yield from _exclusivity(market)
    yield from _prices(market)
    yield (
        f"The margin is {percent(market.margin)}, launch costs "
        f"{amount(market.launch_cost, market.unit)}, and cash is discounted at "
        f"{percent(market.discount_rate)} a year."
    )
