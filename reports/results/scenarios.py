"""The result of `enpv scenarios`, for a simulated programme or a decision tree."""

from typing import Literal, NotRequired

from pydantic import JsonValue
from typing_extensions import TypedDict, TypeIs

from reports.results.design import DesignFigures
from reports.results.straight import StraightToPhase3
from reports.results.value import AgainstNoTrial, MoneyFigures
from trialsim.estimates import Estimate
from trialsim.results.groups import Group, ScenarioGroup
from valuation.doubt.results import DoubtFigures
from valuation.industry.results import Benchmarked
from valuation.results import BreakEvenBar, TreeFigures, TwoWayMap

Verdict = Literal["go", "no_go", "too_close"]


class Changes(TypedDict):
    """What a what-if changes in the study, by dotted path."""

    set: dict[str, JsonValue]
    """New values."""
    times: dict[str, float]
    """Factors by which the planned values are multiplied."""


class WhatIfFigures(TypedDict):
    """The programme's value under one what-if."""

    name: str
    """The what-if's name."""
    changes: Changes
    """What it changes in the study."""
    enpv: Estimate
    """The expected net present value."""
    change: Estimate
    """Its paired difference from the plan's."""
    decision: Verdict
    """Whether the eNPV is above zero, below it, or within Monte Carlo error of it."""
    simulated_again: bool
    """Whether the changes needed new simulated trials."""
    prob_go: NotRequired[Estimate]
    """For a simulated programme, the probability of going on to Phase 3."""
    prob_launch: NotRequired[Estimate]
    """For a simulated programme, the probability of technical and regulatory success (PTRS)."""


class Information(TypedDict):
    """The value of the information that the early trials give."""

    straight: StraightToPhase3
    """Going straight to Phase 3."""
    prob_false_go: Estimate
    """With the early trials, the probability of a go with a dose that is truly below the CSMU."""
    over_stopping: Estimate
    """The gain in eNPV over stopping now."""
    over_straight: Estimate
    """The gain in eNPV over going straight to Phase 3."""
    perfect: Estimate
    """The eNPV if the truth were known today, at no cost."""
    value_of_trial: Estimate
    """The gain over the better of stopping and going straight on, net of the trials' cost, whether
    or not going straight on meets the study's limits."""
    best_allowed: StraightToPhase3 | None
    """The best way of going straight on that meets the study's limits. Null if none that does
    would pay, and in runs of earlier releases."""
    value_within_limits: Estimate | None
    """The gain over that, or over stopping if there is none. Null in runs of earlier releases."""
    value_of_perfect_information: Estimate
    """The same gain from knowing the truth: the expected value of perfect information."""


class DecisionChances(TypedDict):
    """The probability of each right and wrong go/no-go decision."""

    right_go: Estimate
    """A go with a dose that truly reaches the CSMU."""
    wrong_go: Estimate
    """A go with a dose that does not."""
    right_stop: Estimate
    """A no-go when none of the design's doses truly reaches the CSMU."""
    wrong_stop: Estimate
    """A no-go when one of them does."""
    enpv: Estimate
    """The expected net present value."""


class DecisionsInGroup(Group, DecisionChances):
    """The probability of each right and wrong decision, given that one efficacy curve is true."""


class DecisionsInScenario(ScenarioGroup, DecisionChances):
    """The probability of each right and wrong decision, given that one scenario is true."""


class Decisions(TypedDict):
    """How often the go/no-go is right."""

    overall: DecisionChances
    """Averaged over the scenarios by their weights."""
    efficacy_curves: list[DecisionsInGroup]
    """Given each efficacy curve."""
    scenarios: list[DecisionsInScenario]
    """Given each scenario."""


class PlannedProgramme(MoneyFigures, AgainstNoTrial):
    """The value of the programme as planned."""

    description: str
    """The design in one line."""


class Sensitivity(Benchmarked, DoubtFigures):
    enpv: Estimate
    """The expected net present value, as planned."""
    decision: Verdict
    """Whether it is above zero, below it, or within Monte Carlo error of it."""
    what_ifs: list[WhatIfFigures]
    """The plan, and then each what-if."""
    tornado: list[BreakEvenBar]
    """The inputs that were varied one at a time, the widest first."""
    maps: list[TwoWayMap]
    """The inputs that were varied two at a time."""
    simulations: int
    """How many times the trials had to be simulated."""


class ProgrammeAsPlanned(DesignFigures):
    unit: str
    """The unit of all money."""
    planned: PlannedProgramme
    """The value of the programme as planned."""
    trials: int
    """The number of simulated programmes behind each figure."""
    information: Information | None
    """The value of the early trials' information. Null for individualised dosing."""
    decisions: Decisions
    """How often the go/no-go is right."""


class TreeAsPlanned(TypedDict):
    unit: str
    """The unit of all money."""
    planned: TreeFigures
    """The value of the tree as planned."""
    trials: None
    information: None
    decisions: None


class ProgrammeScenarios(ProgrammeAsPlanned, Sensitivity):
    """The result of `enpv scenarios`, for a simulated programme."""


class TreeScenarios(TreeAsPlanned, Sensitivity):
    """The result of `enpv scenarios`, for a decision tree, which has no simulated figures."""


ScenarioFigures = ProgrammeScenarios | TreeScenarios


def is_of_a_tree(result: ScenarioFigures) -> TypeIs[TreeScenarios]:
    return result["trials"] is None
