"""The result of `enpv portfolio`."""

from typing import Literal

from typing_extensions import TypedDict

from optimizer.portfolio.results import Change, FrontierPoint, Gaps, NextBudget, RiskFigures
from trialsim.estimates import Estimate
from valuation.industry.results import Benchmarks
from valuation.results import CombinedCash, Tornado


class Option(TypedDict):
    design: str
    """The name of the design."""
    summary: str | None
    """The design in words. Null for a decision tree."""
    delay_years: int
    """How long its start is put off."""
    enpv: Estimate
    """Its expected net present value, from today."""
    cost: Estimate
    """Its expected spending on trials, before tax and undiscounted."""
    prob_launch: Estimate
    """Its probability of technical and regulatory success (PTRS)."""
    launch_year: float | None
    """The mean date of its launch, in years from today. Null if it never launches."""


class OfferedOption(Option):
    """One way to develop an asset: a design and a start."""

    asset: str
    """The asset's name."""
    chosen: bool
    """Whether the portfolio takes this option."""


class FundedAsset(Option):
    """An asset that is funded, with its chosen option."""

    asset: str
    """The asset's name."""
    funded: Literal[True]
    """Whether it is funded."""


class UnfundedAsset(TypedDict):
    """An asset that is not funded."""

    asset: str
    """The asset's name."""
    funded: Literal[False]
    """Whether it is funded."""


class AssetBenchmarks(Benchmarks):
    """A funded asset, with its chosen design, beside the published benchmarks."""

    asset: str
    """The asset's name."""


class PlanningLimits(TypedDict):
    """The limits on risk, as they were tightened to allow for Monte Carlo error."""

    overrun_chance: float | None
    """The limit on each year's probability of exceeding its budget."""
    cvar_tail: float | None
    """The share of the worst outcomes over which CVaR was taken."""
    draws: int | None
    """The draws on which the choice was made. Null in runs of earlier releases."""


class Ranking(Change):
    """The portfolio from ranking assets by eNPV for their cost, and how the chosen one differs."""

    enpv: Estimate
    """Its expected net present value."""
    funded: list[str]
    """The assets that it funds."""
    feasible: bool
    """Whether it meets every constraint."""


class PortfolioFacts(TypedDict):
    seed: int
    """The seed of the random numbers."""
    cautions: list[str]
    """Warnings about the portfolio, as sentences."""
    unit: str
    """The unit of all money."""
    discount_rate: float
    """The yearly discount rate."""
    trials: int | None
    """The simulated trials behind each option. Null if every asset is a decision tree."""
    draws: int
    """The simulated futures on which risk is measured."""


class Choices(PortfolioFacts):
    limits_as_planned: PlanningLimits
    """The limits on risk, as they were tightened to allow for Monte Carlo error."""
    options: list[OfferedOption]
    """Every option of every asset."""
    frontier: list[FrontierPoint]
    """The best portfolio found under each size of budget."""
    conflict: list[str]
    """If no portfolio is feasible, the constraints that cannot all hold."""
    benchmarks: list[AssetBenchmarks] | None
    """Each funded asset beside the published benchmarks. Null in runs of earlier releases."""


class PortfolioMoney(CombinedCash, Tornado):
    """The chosen portfolio's cash, and the inputs that move its eNPV most."""


class ChosenPortfolio(Choices, Gaps, RiskFigures, PortfolioMoney):
    """The result of `enpv portfolio`."""

    feasible: Literal[True]
    """Whether a portfolio was found that meets every constraint."""
    enpv: Estimate
    """The chosen portfolio's expected net present value."""
    assets: list[FundedAsset | UnfundedAsset]
    """Each asset, and what is done with it."""
    next_budget: NextBudget | None
    """The smallest rise in the budgets, of those tried, that buys a better portfolio."""
    ranking: Ranking
    """The portfolio that a simple ranking would choose."""


class NoPortfolio(Choices):
    """The result of `enpv portfolio`, if no portfolio was found within the constraints."""

    feasible: Literal[False]
    """Whether a portfolio was found that meets every constraint."""
    enpv: None


PortfolioFigures = ChosenPortfolio | NoPortfolio
