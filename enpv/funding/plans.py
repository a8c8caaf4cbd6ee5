"""Each asset's options as studies: its designs, now or delayed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from enpv.errors import InputError
from enpv.funding.sources import resolved
from enpv.funding.spec import AS_PLANNED, Asset, PortfolioFile
from enpv.study.changing import changed
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.functions import replaced_sections
from enpv.study.loading import load_study
from enpv.study.paths import dotted, plain
from enpv.study.spec import BaseStudy
from reports.results.run import AssetListRead
from trialsim.spec import Flaw
from valuation.delay import market_after_delay, tree_after_delay

MAX_OPTIONS = 10_000
_MOST_SIMULATED = 10_000_000  # trials over all options, each of which keeps its outcomes


class Plan(NamedTuple):
    """An option before it is valued. Its study counts time from the delayed start."""

    asset: int
    design: str
    delay: int
    study: StudyFile

    @property
    def has_inflation(self) -> bool:
        market = self.study.market if isinstance(self.study, BaseStudy) else None
        return bool(market and (market.cost_inflation or market.price_growth))


def planned(file: PortfolioFile) -> tuple[PortfolioFile, list[list[Plan]], AssetListRead | None]:
    """The portfolio with its assets written out, their options, and what was read of its list."""
    whole, listing = resolved(file)
    return whole, plans_of(whole), listing


def plans_of(file: PortfolioFile) -> list[list[Plan]]:
    """Each asset's options. This simulates nothing, and reports every mistake in the assets."""
    plans: list[list[Plan]] = []
    flaws: list[Flaw] = []
    for index in range(len(file.portfolio.assets)):
        found = list(_plans(file, index))
        plans.append([each for each in found if isinstance(each, Plan)])
        flaws += [f.within("portfolio", "assets", index) for f in found if isinstance(f, Flaw)]
    file._source.refuse(flaws)
    every = [plan for own in plans for plan in own]
    if len(every) > MAX_OPTIONS:
        message = f"there are over {MAX_OPTIONS:,} options"
        file.refuse(("portfolio", "assets"), message, "Offer fewer designs or shorter delays.")
    simulated = sum(isinstance(plan.study, BaseStudy) for plan in every)
    if simulated * file.simulation.trials > _MOST_SIMULATED:
        message = f"trials times simulated options is over the limit of {_MOST_SIMULATED:,}"
        file.refuse(("simulation", "trials"), message, f"Use {_MOST_SIMULATED // simulated}.")
    return plans


def _study_of(file: PortfolioFile, index: int) -> StudyFile:
    asset, portfolio = file.portfolio.assets[index], file.portfolio
    tree = {key: plain(getattr(asset, key)) for key in ("stages", "payoffs", "known_after_stage")}
    data: Any = asset.study or {"format": 1, "tree": tree | {"unit": portfolio.unit}}
    if asset.area:
        data = data | {"area": asset.area}
    if "tree" in data:
        return load_study(data, {"tree.discount_rate": portfolio.discount_rate})
    study = load_study(data)
    if not isinstance(study, BaseStudy):
        raise InputError.at("study", "this is a portfolio, not an asset", "Give one asset's study.")
    for key, section in replaced_sections(study).items():
        message = f"a portfolio cannot run the Python function '{section.function_name}'"
        fix = "Give the asset a study with built-in settings, or give it as stages and payoffs."
        study.refuse((key, "function_name"), message, fix)
    study.require("value a design", "decision")
    study.programme()
    # A seed for each asset, so that their errors are independent.
    seed = (file.simulation.seed * 1009 + index) % 10**18
    changes = {"market.discount_rate": portfolio.discount_rate, "simulation.seed": seed}
    return study.varied(changes)[0]


def _money_of(study: StudyFile) -> Any:
    return study.tree if isinstance(study, TreeStudy) else getattr(study, "market", None)


def _plans(file: PortfolioFile, index: int) -> Iterator[Plan | Flaw]:
    asset, portfolio = file.portfolio.assets[index], file.portfolio
    try:
        own = _study_of(file, index)
    except InputError as error:
        for each in error.mistakes:
            field = each.field or ""
            if asset.study is None:  # the asset has a tree's fields at its own top level
                field = field.removeprefix("tree.")
            yield Flaw((), f"{field}: {each.message}".removeprefix(": "), each.fix)
        return
    if (unit := _money_of(own).unit) != portfolio.unit:
        yield Flaw((), f"its money is in {unit}, not {portfolio.unit}", "Use one unit throughout.")
    is_tree, has_loss = isinstance(own, TreeStudy), asset.loss_per_year is not None
    if is_tree and asset.max_delay_years and not has_loss:
        message = "a tree has no patent, so what a delay loses is not known"
        yield Flaw(("max_delay_years",), message, "Add loss_per_year, such as 0.08.")
    if has_loss and not is_tree:
        message = "a study loses what its patent and market say"
        yield Flaw(("loss_per_year",), message, "Remove loss_per_year.")
    designs = {AS_PLANNED: own}
    for number, change in enumerate(asset.designs):
        study, flaws = changed(own, change)
        for flaw in flaws[:1]:
            yield Flaw(("designs", number), f"{dotted(flaw.location)}: {flaw.message}", flaw.fix)
        if flaws:
            continue
        money = _money_of(study)
        if (money.unit, money.discount_rate) != (unit, portfolio.discount_rate):
            message = "a design cannot change the unit or the discount rate"
            yield Flaw(("designs", number), message, "Leave those to the portfolio.")
        designs[change.name] = study
    for name, study in designs.items():
        # A start after the last budget would escape them all.
        for delay in range(min(asset.max_delay_years + 1, len(portfolio.budgets))):
            later, flaws = _delayed(study, asset, delay)
            if flaws:
                message = f"the patent would end within a delay of {delay} years"
                yield Flaw(("max_delay_years",), message, f"Use {delay - 1}.")
                break
            yield Plan(index, name, delay, later)


def _delayed(study: StudyFile, asset: Asset, years: int) -> tuple[StudyFile, list[Flaw]]:
    if not years:
        return study, []
    if isinstance(study, TreeStudy):
        section, changes = "tree", tree_after_delay(study.tree, years, asset.loss_per_year or 0)
    else:
        section, changes = "market", market_after_delay(_money_of(study), years)
    return study.varied({f"{section}.{path}": value for path, value in changes.items()})
