"""Phase 2's operating characteristics, and the analyses of one of its trials."""

from typing import NotRequired

from typing_extensions import TypedDict

from trialsim.estimates import Estimate
from trialsim.results.groups import Group


class StopChances(TypedDict):
    """The probability of each way in which enrolment can end."""

    completed: Estimate
    """The trial enrols all its planned patients."""
    futility: Estimate
    """It stops early for futility."""
    success: Estimate
    """It stops early for success."""
    no_dose: Estimate | None
    """It never starts, since escalation selected no dose. Null in runs of the first release."""


class Phase2Behaviour(TypedDict):
    """Operating characteristics. Lists run over the design's doses, except `patients_by_arm`."""

    patients: Estimate
    """The mean sample size."""
    completers: Estimate
    """The mean number of patients who reach their last visit."""
    months: Estimate
    """The mean time from today to the go/no-go."""
    prob_go: Estimate
    """The probability of a go. Where the drug has no effect, this is the type I error rate."""
    prob_stop: StopChances
    """The probability of each way in which enrolment can end."""
    prob_signal: Estimate
    """The probability that the final analysis finds a dose response, as MCP-Mod's test asks."""
    prob_fallback: dict[str, Estimate]
    """By kind of fallback, the probability that some analysis needs it."""
    prob_final_fallback: dict[str, Estimate] | None
    """The same for the final analysis alone. Null in runs of earlier releases."""
    prob_closed: list[Estimate]
    """The probability that an interim analysis drops the arm or closes it to enrolment."""
    patients_by_arm: list[Estimate]
    """The mean sample size of placebo, each dose and any comparator."""
    prob_selected: list[Estimate]
    """The probability that the dose is selected. A trial stopped for futility selects none."""
    prob_go_with: list[Estimate]
    """The probability that the dose is selected and goes on to Phase 3."""
    true_effect: list[Estimate]
    """The dose's mean true benefit over placebo."""
    bias: list[Estimate] | None
    """The bias of its estimated benefit. Null if escalation chooses Phase 2's doses."""
    rmse: list[Estimate] | None
    """The root mean squared error of that estimate. Null if escalation chooses the doses."""


class Phase2InGroup(Group, Phase2Behaviour):
    """Operating characteristics, given that one efficacy curve is true."""

    enpv: NotRequired[Estimate]
    """The eNPV given that truth, if the run valued the design."""


class Phase2InScenario(Phase2InGroup):
    """Operating characteristics, given that one scenario is true."""

    trials: int
    """The simulated trials in which it was the truth."""


class Phase2Characteristics(TypedDict):
    overall: Phase2Behaviour
    """Phase 2's operating characteristics, averaged over the scenarios by their weights."""
    efficacy_curves: list[Phase2InGroup]
    """The same, given each efficacy curve."""
    scenarios: list[Phase2InScenario]
    """The same, given each scenario."""
    fallback_trials: dict[str, int]
    """By kind of fallback, the number of simulated trials in which some analysis needed it."""


class TargetDoseOnCurve(TypedDict):
    """MCP-Mod's estimate of the target dose, given one efficacy curve."""

    name: str
    """The efficacy curve."""
    prob_found: Estimate
    """The probability that the estimate lies within the range of doses."""
    estimate: Estimate | None
    """The mean estimate in those trials. Null if there were none."""


class EffectiveDoseOnCurve(TypedDict):
    """The estimate of an effective dose such as the ED90, given one efficacy curve."""

    name: str
    """The efficacy curve."""
    estimate: Estimate
    """The mean estimate."""
    true: Estimate | None
    """The true effective dose. Null for a curve that has none."""
    loss: Estimate | None
    """The mean squared error. Null for a curve with no true effective dose."""


class Analysis(TypedDict):
    """An interim or final analysis of one trial. Lists run over its doses."""

    month: float
    """The date of the data cut, from the start of enrolment."""
    enrolled: int
    """Patients randomised so far."""
    completers: int
    """Patients who have had their last visit."""
    unfinished: int
    """Patients with an earlier visit and no last one, if a longitudinal model reads such visits."""
    futility_reads: float
    """The best dose's posterior probability, as the futility rule reads it."""
    success_reads: float
    """The best dose's posterior probability, as the success rule reads it."""
    stop: str
    """`futility` or `success` if enrolment was stopped, and otherwise `completed`."""
    has_fit: bool | None
    """Whether there were enough data for a fit. Null in runs of earlier releases."""
    assigned: list[int]
    """Patients randomised to the dose."""
    effect: list[float]
    """Its estimated benefit over placebo."""
    effect_sd: list[float]
    """The standard deviation of that estimate."""
    prob_csmu: list[float]
    """The probability that it reaches the clinically significant minimum utility (CSMU)."""
    next_share: list[float]
    """Its randomisation probability from now on, among the doses."""
    eligible: list[bool]
    """Whether it can still be selected, which a dropped arm cannot."""
    enrolling: list[bool]
    """Whether it still takes patients."""
