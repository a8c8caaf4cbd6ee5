"""A portfolio in words."""

from collections.abc import Iterator

from enpv.funding.spec import Asset, Portfolio, PortfolioFile
from enpv.study.words.phrases import numbers
from reports.numbers import amount, in_full, listed, percent, plural


def portfolio_words(file: PortfolioFile) -> dict[str, list[str]]:
    portfolio, simulation = file.portfolio, file.simulation
    assets = [_asset(asset, portfolio) for asset in portfolio.assets]
    if portfolio.asset_list:
        assets.append(f"The assets listed in {portfolio.asset_list.file} are included.")
    return {
        "Budgets and constraints": list(_constraints(portfolio)),
        "Assets": assets,
        "Simulation": [
            f"{simulation.trials:,} trials for each simulated design, {simulation.draws:,} draws "
            f"of the portfolio, seed {simulation.seed}."
        ],
    }


def _constraints(portfolio: Portfolio) -> Iterator[str]:
    yield (
        f"Budgets by year, in {portfolio.unit}: {listed([*map(in_full, portfolio.budgets)])}. "
        "Later years have no limit."
    )
    yield f"All cash is discounted at {percent(portfolio.discount_rate)} a year."
    if portfolio.patients:
        yield f"Expected patients by year are at most {numbers(portfolio.patients)}."
    yield from (f"At most one of {listed(group)} is funded." for group in portfolio.either_or)
    for each in portfolio.launches:
        yield f"Expected launches by year {each.by_year:g} are at least {each.at_least:g}."
    if portfolio.overrun_chance:
        yield f"Each year's chance of an overrun is at most {percent(portfolio.overrun_chance)}."
    if cvar := portfolio.cvar:
        floor = amount(cvar.at_least, portfolio.unit)
        yield (
            f"The worst {percent(cvar.tail)} of outcomes have a mean NPV (CVaR) of at least "
            f"{floor}."
        )
    for shared in portfolio.mechanisms:
        yield (
            f"Assets with the mechanism '{shared.name}' have a correlation of "
            f"{shared.correlation:g}."
        )


def _asset(asset: Asset, portfolio: Portfolio) -> str:
    unit, delay = portfolio.unit, min(asset.max_delay_years, len(portfolio.budgets) - 1)
    if asset.stages and asset.payoffs:
        stages = [
            f"{each.name} ({amount(each.cost, unit)}, {each.duration_years:g} years, "
            f"{percent(each.success_probability)})"
            for each in asset.stages
        ]
        payoffs = listed([amount(each.value, unit) for each in asset.payoffs], "or")
        parts = [f"{listed(stages)}, then a payoff of {payoffs}"]
    elif isinstance(asset.study, dict):
        parts = [f"the study '{asset.study.get('name', asset.name)}'"]
    else:
        parts = [f"the run {asset.run}" if asset.run else f"the study {asset.study}"]
    if asset.designs:
        parts.append(plural(len(asset.designs), "other design"))
    if delay:
        parts.append(f"it may wait {plural(delay, 'year')}")
        if asset.loss_per_year is not None:
            parts[-1] += f" at a loss of {percent(asset.loss_per_year)} a year"
    if asset.mechanism:
        parts.append(f"its mechanism is '{asset.mechanism}'")
    if asset.must_fund:
        parts.append("it must be funded")
    if asset.needs:
        parts.append(f"it needs {listed(asset.needs)}")
    return f"{asset.name}: {'; '.join(parts)}."
