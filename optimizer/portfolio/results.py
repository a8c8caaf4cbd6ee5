"""The types of the figures of a chosen portfolio. They stand apart, for reports to read."""

from typing import NotRequired

from typing_extensions import TypedDict

from trialsim.estimates import Estimate
from valuation.results import NpvDistribution


class BudgetYear(TypedDict):
    """One year's spending on trials, against its limits."""

    year: int | None
    """The year from today, from 1. Null in the last row, which holds all later years."""
    budget: float | None
    """Its budget, if it has one."""
    spend: Estimate
    """The expected spending, before tax and undiscounted."""
    prob_overrun: Estimate | None
    """The probability that spending exceeds the budget."""
    patient_limit: float | None
    """The limit on its expected patients, if it has one."""
    patients: Estimate
    """The expected number of patients."""
    gain_from_a_tenth_more: NotRequired[Estimate]
    """In a small portfolio, the gain in eNPV from 10% more budget in this year alone."""


class Cvar(TypedDict):
    """Conditional value at risk: the mean NPV of the worst outcomes."""

    tail: float
    """The share of outcomes that count as the worst."""
    npv: Estimate
    """Their mean NPV."""
    at_least: float | None
    """The floor that the portfolio sets on it, if any."""


class LaunchesByYear(TypedDict):
    """Launches by the end of one year."""

    year: int
    """The year from today, from 1."""
    launches: Estimate
    """Their expected number."""
    prob_any: Estimate
    """The probability of at least one."""


class Launches(TypedDict):
    prob_launch: Estimate
    """The probability of at least one launch."""
    launches: Estimate
    """The expected number of launches."""
    launches_by_year: list[LaunchesByYear]
    """The same, by the end of each year."""


class RiskFigures(Launches):
    npv: NpvDistribution
    """The distribution of the portfolio's NPV."""
    cvar: Cvar
    """The mean NPV of the worst outcomes."""
    overrun_chance: float | None
    """The limit on each year's probability of exceeding its budget, if there is one."""
    missed_on_fresh_draws: list[str]
    """The limits on risk that were met in choosing, and missed on fresh draws."""
    years: list[BudgetYear]
    """Each year's spending."""
    unbudgeted_spend: Estimate
    """The expected spending after the last year that has a budget."""


class Change(TypedDict):
    gain: Estimate
    """The gain in eNPV, paired within each asset."""
    adds: list[str]
    """The assets that are added."""
    drops: list[str]
    """The assets that are dropped."""
    alters: list[str]
    """The assets whose design or start changes."""


class FrontierPoint(TypedDict):
    """The best portfolio found under a larger or smaller budget. Null where none fits."""

    scale: float
    """The factor on every year's budget."""
    budget: float
    """The sum of the budgets."""
    enpv: Estimate | None
    """The portfolio's expected net present value."""
    funded: int | None
    """The number of assets that it funds."""
    gap: float | None
    """Its optimality gap."""


class NextBudget(Change):
    """The smallest rise in the budgets, of those tried, that buys a better portfolio."""

    scale: float
    """The factor on every year's budget."""
    more: float
    """The extra budget in all."""
    gain_per_unit: Estimate
    """The gain in eNPV for each unit of it."""


class Gaps(TypedDict):
    gap: float
    """The optimality gap: how far it may fall short of the best, as a share of the bound."""
    bound: float | None
    """No portfolio within the constraints is worth more. Null if the solver ran out of time."""
    gap_as_planned: float | None
    """The gap under the tightened limits on risk. Null in earlier releases, where `gap` is that."""
