"""The result of `enpv decide`: in Phase 2, in dose escalation, or in individualised dosing."""

from typing import Literal, NotRequired, TypeGuard

from typing_extensions import TypedDict, TypeIs

from reports.results.design import CalibrationFigures
from reports.results.pathways import EscalationSetUp
from reports.results.under_truth import UnderTruth
from trialsim.estimates import Estimate
from trialsim.results.escalation import AdviceFigures
from valuation.doubt.results import Doubt
from valuation.industry.results import Benchmarks
from valuation.results import Bar, MoneyFromToday, Phase3Size


class Action(TypedDict):
    action: str
    """`go`, `consider` or `stop` at the go/no-go. `continue`, `stop_for_futility` or
    `stop_for_success` at an interim analysis. `next_cohort`, `wait`, `select` or `stop` in
    escalation."""
    text: str
    """What to do, as a sentence."""
    because: str
    """What in the data leads to it."""


class Decision(Action):
    """What the study's rules say to do."""

    rule: str
    """The rules that were applied, as sentences."""


class Phase3Plan(Phase3Size):
    """The Phase 3 that would follow a go."""

    doses: list[str]
    """The doses that it would test."""


class ValuedPhase3Plan(Phase3Plan, MoneyFromToday):
    """The Phase 3 that would follow a go, and its value from today. Sunk costs are left out."""

    tornado: list[Bar]
    """The inputs of Phase 3 and the market that move the value, the widest first."""
    doubt: Doubt | None
    """The value's range over the uncertain inputs of those two. Null if there are none."""


def is_valued(plan: Phase3Plan) -> TypeGuard[ValuedPhase3Plan]:
    """It is, if the study has a market."""
    return "value" in plan


class Conclusion(TypedDict):
    decision: Decision
    """What the study's rules say to do."""
    phase3: Phase3Plan | ValuedPhase3Plan | None
    """At the go/no-go, the Phase 3 that would follow a go."""
    enpv: Estimate | None
    """The eNPV of the decision from today under the analysis's priors, which is 0 for a no-go.
    Null if nothing was valued."""
    under_truth: NotRequired[UnderTruth | None]
    """If anything was valued, going on as the study's `truth` values it, given the data. Null for
    individualised dosing, and in runs of earlier releases."""
    unit: NotRequired[str]
    """The unit of all money, if anything was valued."""
    go_probability: NotRequired[float | None]
    """At the go/no-go, the go threshold. Null under a rule that has none."""
    calibration: NotRequired[CalibrationFigures | None]
    """At the go/no-go, how the threshold was set, if by simulation."""
    benchmarks: NotRequired[Benchmarks]
    """If Phase 3 was valued, it and the review beside the published benchmarks."""


class Rows(TypedDict):
    """The rows of the data."""

    read: int
    """How many there were."""
    used: int
    """How many were left after the study's own choice of rows."""


class AboutTheData(TypedDict):
    endpoint: str
    """The kind of efficacy endpoint, such as `continuous` or `binary`."""
    dose_unit: str | None
    """The unit of the doses."""
    rows: Rows | None
    """The rows of the data. Null if they were an outcome string."""
    notes: list[str]
    """Warnings about the data, and what was assumed of them, as sentences."""


class Enrolment(TypedDict):
    """The patients in the data."""

    enrolled: int
    """How many there are."""


class FollowUp(Enrolment):
    """The patients in the data, by how far they have been followed."""

    completers: int
    """Those who have had their last visit."""
    part_seen: int
    """Those who have had only earlier visits."""
    not_seen: int
    """Those who have had none."""


class ArmCounts(TypedDict):
    arm: str
    """The arm's name."""
    patients: int
    """The patients randomised to it."""
    completers: int
    """Those who have had their last visit."""
    observed: float | None
    """Their mean response. Null if there are none."""
    judged: int
    """The patients whose tolerability is known."""
    toxicities: int
    """Those who did not tolerate the arm."""
    next_share: float | None
    """Its randomisation probability from now on. Null if enrolment is over."""
    eligible: NotRequired[bool]
    """For a dose, whether it can still be selected, which a dropped arm cannot."""
    enrolling: NotRequired[bool]
    """For a dose, whether it still takes patients."""


class Arm(ArmCounts):
    """Placebo or the comparator."""

    mean: float
    """Its estimated mean response."""
    sd: float
    """The standard deviation of that estimate."""
    non_tolerability: float
    """The estimated share of patients who do not tolerate it."""


class DoseArm(Arm):
    """An arm that has a dose of the drug."""

    effect: float
    """Its estimated benefit over placebo."""
    effect_sd: float
    """The standard deviation of that estimate."""
    prob_csmu: float
    """The probability that it reaches the clinically significant minimum utility (CSMU)."""
    utility: float
    """Its estimated utility."""


def is_a_dose(arm: Arm) -> TypeGuard[DoseArm]:
    return "effect" in arm


class UnfittedArm(ArmCounts):
    """An arm of a trial with too few data for any fit. Every estimate is null."""

    mean: None
    sd: None
    non_tolerability: None
    effect: NotRequired[None]
    effect_sd: NotRequired[None]
    prob_csmu: NotRequired[None]
    utility: NotRequired[None]


class ContrastTest(TypedDict):
    """The test of one candidate model's contrast."""

    model: str
    """The candidate's family."""
    statistic: float
    """The test statistic."""
    adjusted_p: float
    """The p-value, adjusted for multiplicity."""


class FittedCurve(TypedDict):
    """One family's fitted dose-response curve, on the link scale."""

    model: str
    """The family."""
    coefficients: dict[str, float]
    """Its coefficients."""
    fitted: list[float]
    """Its value at placebo and at each dose."""


class McpModFigures(TypedDict):
    """MCP-Mod's multiple contrast test, and its fitted curves."""

    signal: bool
    """Whether the test finds a dose response."""
    binary_test: str | None
    """For a binary endpoint, `wald` or `pooled`. Null in runs of earlier releases."""
    critical_value: float
    """The value that the largest statistic must pass."""
    tests: list[ContrastTest]
    """The test of each candidate."""
    fits: list[FittedCurve]
    """The fit of each family."""
    target_dose: float | None
    """The smallest dose with the target benefit. Null if none was asked for or found."""


class Phase2Facts(AboutTheData):
    stage: Literal["phase2"]
    """The stage that the data belong to."""
    look: int | Literal["final"]
    """The number of the interim analysis, or `final`."""
    patients: FollowUp
    """The patients in the data."""
    doses: list[float]
    """The trial's doses."""
    fallbacks: list[str]
    """The kinds of fallback that the analysis needed."""
    mcp_mod: McpModFigures | None
    """MCP-Mod's test and curves, if it is the study's analysis."""


class Phase2Decision(Phase2Facts, Conclusion):
    """The result of `enpv decide`, at an interim or final analysis of Phase 2."""

    arms: list[Arm | DoseArm]
    """Placebo, each dose and any comparator."""
    selected: float
    """The best dose."""


class UnfittedDecision(Phase2Facts, Conclusion):
    """The result of `enpv decide`, in a Phase 2 with too few data for any fit."""

    arms: list[UnfittedArm]
    """Placebo, each dose and any comparator."""
    selected: None
    """There is no best dose."""


def has_a_fit(result: Phase2Decision | UnfittedDecision) -> TypeIs[Phase2Decision]:
    return "no_fit" not in result["fallbacks"]


class CountsByArm(TypedDict):
    """Counts for the controls, and then for each dose level."""

    patients: list[int]
    """The patients treated."""
    toxicities: list[int]
    """Those with a dose-limiting toxicity (DLT)."""


class DosePosteriors(TypedDict):
    """What an escalation's data say of each dose's efficacy."""

    effect: list[float]
    """Its estimated benefit over placebo."""
    effect_sd: list[float]
    """The standard deviation of that estimate."""
    prob_csmu: list[float]
    """The probability that it reaches the clinically significant minimum utility (CSMU)."""


class EscalationFacts(AboutTheData, Conclusion):
    stage: Literal["escalation"]
    """The stage that the data belong to."""
    escalation: EscalationSetUp
    """The escalation design."""
    patients: Enrolment
    """The patients in the data."""
    by_arm: CountsByArm
    """Patients and DLTs, for the controls and at each dose level."""
    selected: float | None
    """The selected dose, once the trial has ended with one."""
    advice: AdviceFigures
    """The design's advice on these data."""
    phase2_doses: NotRequired[list[float]]
    """Once a dose is selected, the doses of a Phase 2 that follows."""
    posterior: NotRequired[DosePosteriors]
    """If the go/no-go follows at once, the estimates on which it is made."""
    escalation_decision: NotRequired[Decision]
    """If the go/no-go follows at once, how escalation ended. `decision` is then the go/no-go."""


class TreatedCohort(TypedDict):
    """One cohort of a real trial."""

    level: int
    """Its dose level, from 1."""
    outcomes: str
    """A letter for each patient at that level: E for a response, T a DLT, B both, N neither."""
    controls: str
    """The same for its controls."""
    backfill: str | None
    """Its patients at other levels, as an outcome string. Null in runs of earlier releases."""


class CohortSize(TypedDict):
    """The size of the next cohort."""

    treated: int
    """Its patients on the drug."""
    controls: int
    """Its controls."""


class LevelDecision(EscalationFacts):
    """The result of `enpv decide`, in an escalation over dose levels."""

    outcomes: str
    """The cohorts so far, as an outcome string."""
    cohorts: list[TreatedCohort]
    """The same, cohort by cohort."""
    next_dose: float | None
    """The next cohort's dose. Null if no cohort follows yet."""
    next_cohort: CohortSize | None
    """Its size. Null if no cohort follows yet, and in runs of earlier releases."""


class PatientDose(TypedDict):
    """The dose for a patient who is waiting for one."""

    patient: str
    """The patient's name in the data."""
    clearance: float
    """Their predicted clearance."""
    dose: float
    """The dose to give."""


class DosingDecision(EscalationFacts):
    """The result of `enpv decide`, in a trial of individualised dosing."""

    next_doses: list[PatientDose]
    """The doses to give now."""


def has_levels(result: LevelDecision | DosingDecision) -> TypeIs[LevelDecision]:
    return "cohorts" in result


class StageDecision(AboutTheData, Conclusion):
    """The result of `enpv decide`, in a stage other than dose escalation and Phase 2."""

    stage: Literal["other"]
    """The kind of stage that the data belong to."""
    title: str
    """The stage's name."""
    patients: Enrolment
    """The patients in the data."""


DecisionFigures = StageDecision | Phase2Decision | UnfittedDecision | LevelDecision | DosingDecision
