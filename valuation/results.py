"""The types of the figures that a valuation gives. Money is in the study's unit.

They stand apart from the code that fills them in, so that reports can read them without importing
SciPy. An attribute's docstring is its description in the results' JSON Schema.
"""

from collections.abc import Mapping
from typing import Annotated, Literal, NotRequired, cast

from pydantic import Field
from typing_extensions import TypedDict

from trialsim.estimates import Estimate

Percentile = Literal["5", "25", "50", "75", "95"]
Bin = TypedDict(
    "Bin",
    {
        "from": Annotated[float, Field(description="The bin's lower edge, which it includes.")],
        "to": Annotated[float, Field(description="Its upper edge.")],
        "probability": Annotated[Estimate, Field(description="The probability of an NPV in it.")],
    },
)


class NpvDistribution(TypedDict):
    """The distribution of the net present value (NPV), whose mean is the eNPV."""

    prob_loss: Estimate
    """The probability of an NPV below zero."""
    percentiles: dict[Percentile, Estimate]
    """Percentiles of the NPV."""
    histogram: list[Bin]
    """Bins of equal width, with zero at an edge."""


class CashYear(TypedDict):
    """One year's expected cash. Any other key is a stream, such as `phase3`. Costs are negative."""

    year: int | None
    """The year from today, from 1. Null in the last row, which holds all later cash."""
    net: Estimate
    """The sum of the streams."""
    discounted: Estimate
    """Its present value."""


def cash_year(year: int | None, amounts: Mapping[str, Estimate]) -> CashYear:
    """`amounts` has `net`, `discounted` and the streams, which differ from study to study."""
    totals: CashYear = {"year": year, "net": amounts["net"], "discounted": amounts["discounted"]}
    return cast(CashYear, {"year": year, **amounts, **totals})


def streams_of(row: CashYear) -> dict[str, Estimate]:
    streams = {key: each for key, each in row.items() if key not in CashYear.__annotations__}
    return cast(dict[str, Estimate], streams)


class DatedAmount(TypedDict):
    cash: float
    """The expected amount."""
    date: float
    """In years from today."""


class DatedCash(DatedAmount):
    """One year's expected costs or receipts, with the date that gives their true present value."""

    year: int
    """The year from today, from 1."""
    kind: str
    """`costs` or `receipts`."""


class WaterfallStep(TypedDict):
    """One part of the eNPV."""

    step: str
    """Such as `revenue`, `cost_of_sales` or `phase3`."""
    name: NotRequired[str]
    """For a stage of a decision tree, its name."""
    value: Estimate
    """Its expected present value."""


class ProgrammeEnding(TypedDict):
    """One way in which the programme can end."""

    stage: str | None
    """The stage at which it ends. Null for a launch."""
    probability: Estimate
    """The probability of ending there, from today."""
    npv: Estimate | None
    """The mean NPV if it does. Null if it never does."""


class CashFlows(TypedDict):
    discount_rate: float
    """The yearly discount rate."""
    waterfall: list[WaterfallStep]
    """The eNPV taken apart, from revenue down."""
    cash_by_year: list[CashYear]
    """Expected cash in each year from today."""


class CombinedCash(TypedDict):
    cash_by_year: list[CashYear]
    """Expected cash in each year from today."""
    dated_cash: list[DatedCash]
    """Each year's costs and receipts, dated apart."""
    waterfall: list[WaterfallStep]
    """The eNPV taken apart, from revenue down."""


class StageCosts(TypedDict, total=False):
    escalation_cost: Estimate
    """The expected cost of dose escalation, with any inflation and undiscounted."""
    phase2_cost: Estimate
    """The expected cost of Phase 2, with any inflation and undiscounted."""


class Headline(StageCosts):
    enpv: Estimate
    """The expected net present value."""
    prob_go: Estimate
    """The probability of going on to Phase 3."""
    prob_phase3_success: Estimate
    """The probability of success (PoS) from today: a go, and then a successful Phase 3."""
    prob_launch: Estimate
    """The probability of technical and regulatory success (PTRS): the drug is launched."""
    prob_false_go: Estimate
    """The probability of a go with a dose whose true utility is below the CSMU."""
    prob_unsafe_go: Estimate
    """The probability of a go with a truly unsafe dose."""
    phase3_patients: Estimate | None
    """Phase 3's mean sample size, counting 0 after a no-go. Null in runs of the first release."""


class Phase3Outcomes(TypedDict):
    """The chance of each way in which a programme ends after a go. They sum to 1."""

    futility: Estimate
    """Phase 3 stops for futility."""
    efficacy: Estimate
    """It fails on efficacy at its final analysis."""
    safety: Estimate
    """It passes on efficacy, but fails on safety."""
    not_approved: Estimate
    """It succeeds, but the drug is not approved."""
    not_launched: Estimate
    """The drug is approved, but is not worth launching."""
    launched: Estimate
    """The drug is launched."""


class GivenGo(TypedDict):
    """Phase 3, among the programmes that go on to it. Null if none does."""

    prob_phase3_success: Estimate | None
    """Its probability of success."""
    phase3_patients: Estimate | None
    """Its mean sample size."""
    outcomes: Phase3Outcomes | None
    """How the programme ends. Also null in runs of earlier releases."""


class PresentValues(TypedDict):
    present_values: dict[str, Estimate]
    """The expected present value of each stream of cash."""
    waterfall: list[WaterfallStep]
    """The eNPV taken apart, from revenue down."""


class Detail(CashFlows):
    given_go: GivenGo
    """Phase 3, among the programmes that go on to it."""
    years_to_launch: Estimate | None
    """The mean time from today to a launch, given that there is one."""
    present_values: dict[str, Estimate]
    """The expected present value of each stream of cash."""
    endings: list[ProgrammeEnding] | None
    """The ways in which the programme can end. Null in runs of the first release."""
    npv: NpvDistribution
    """The distribution of the NPV."""


class GoingOn(CashFlows):
    prob_launch: float | None
    """The posterior probability of a launch (PTRS). Null in runs of the earliest releases."""
    npv_if_launched: float | None
    """The mean NPV of going on, if the drug is launched. Null in the earliest releases."""
    npv_if_not: float | None
    """The mean NPV of going on, if it is not. Null in the earliest releases."""


class MoneyFromToday(GoingOn):
    value: float
    """The eNPV of going on."""
    elapsed_months: float
    """Today, counted from the study's first day."""
    patent_years_left: float
    """The years from today to the loss of exclusivity, if Phase 3 runs to its end.

    That is the patent's end with any extension, or the end of regulatory exclusivity if later.
    """


class Phase3Size(TypedDict):
    per_arm: int
    """The patients on placebo in each of its trials."""
    patients: int
    """Its whole sample size, if it runs to its end."""
    cost: float
    """Its cost if it runs to its end, with any inflation, before tax and undiscounted."""
    months_to_launch: float
    """The time from the go to a launch."""
    assurance: float
    """Its assurance: the probability of success, averaged over the posterior."""


class SolvedStage(TypedDict):
    """One stage of a decision tree."""

    name: str
    """Its name."""
    year: float
    """When it starts, in years from today."""
    prob_start: float
    """The probability that it is started."""
    expected_cost: float
    """Its cost, weighted by that probability and discounted to today."""


class SolvedTree(TypedDict):
    """A decision tree, rolled back."""

    value: float
    """Its eNPV."""
    prob_payoff: float
    """The probability of reaching the payoff."""
    payoff_values: list[float]
    """The value of the project once each payoff is known to be the true one."""
    stages: list[SolvedStage]
    """Its stages, in order."""


class TreeFigures(CashFlows):
    """The value of a decision tree. Every figure is exact."""

    unit: str
    """The unit of all money."""
    enpv: Estimate
    """The expected net present value."""
    tree: SolvedTree
    """The tree, rolled back."""
    prob_launch: Estimate
    """The probability of reaching the payoff."""
    years_to_launch: Estimate | None
    """The time from today to the payoff. Null if it is never reached."""
    npv: NpvDistribution
    """The distribution of the NPV."""
    endings: list[ProgrammeEnding]
    """The ways in which the project can end."""
    dated_cash: list[DatedCash]
    """Each year's costs and receipts, dated apart."""


class NamedInput(TypedDict):
    name: str
    """The input's name."""
    path: str
    """Its dotted path in the study."""
    is_factor: bool
    """Whether its settings are multiples of the planned value."""
    now: float
    """Its planned setting."""


class BarEnd(TypedDict):
    """One end of an input's range."""

    setting: float
    """The input's setting."""
    change: Estimate
    """The paired change in the eNPV."""


class BarEnds(TypedDict):
    low: BarEnd
    """The low end of its range."""
    high: BarEnd
    """The high end."""


class Bar(NamedInput, BarEnds):
    """One bar of a tornado: the effect of one input, with the others held."""


class Tornado(TypedDict):
    tornado: list[Bar] | None
    """The inputs that move the eNPV, the widest first. Null in runs of the first release."""
    tornado_trials: int | None
    """The paired trials behind the tornado. Null if it is exact, or of an earlier release."""


class ValuedBarEnd(BarEnd):
    """One end of an input's range."""

    enpv: Estimate
    """The eNPV at that setting."""


class OneWay(TypedDict):
    low: ValuedBarEnd
    """The low end of its range."""
    high: ValuedBarEnd
    """The high end."""
    break_even: Estimate | None
    """The setting at which the eNPV is zero. Null if none was found."""
    searched_to: float
    """The farthest setting to which a break-even was sought."""


class BreakEvenBar(NamedInput, OneWay):
    """One bar of a tornado, with the setting at which the programme breaks even."""


class MapAxis(TypedDict):
    """One input of a two-way sensitivity map."""

    name: str
    """The input's name."""
    is_factor: bool
    """Whether its settings are multiples of the planned value."""
    now: float
    """Its planned setting."""
    settings: list[float]
    """The settings at which the eNPV was found."""


class TwoWayMap(TypedDict):
    """The eNPV over a grid of two inputs."""

    x: MapAxis
    """The input across."""
    y: MapAxis
    """The input down."""
    enpv: list[list[Estimate | None]]
    """A row for each setting of `y`. Null where the two settings make no valid study."""
