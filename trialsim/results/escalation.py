"""An escalation design's advice and operating characteristics. Dose levels count from 1."""

from typing import NotRequired

from typing_extensions import TypedDict

from trialsim.estimates import Estimate
from trialsim.results.groups import Group


class Move(TypedDict):
    """What the design does after a cohort."""

    next: int | None
    """The next cohort's dose level. Null if no cohort follows."""
    selected: int | None
    """The level that is selected if the trial ends now: the MTD, or EffTox's best dose."""
    ending: str | None
    """`full`, `settled`, `too_toxic`, `futile` or `unsettled`. Null until the trial ends."""


class AdviceFigures(Move):
    """The move, with the estimates behind it. Each design gives its own. Lists run over doses."""

    target: NotRequired[float]
    """BOIN and the CRM: the target DLT rate."""
    control_rate: NotRequired[float]
    """The placebo-controlled CRM: the estimated DLT rate of controls."""
    parameter_mean: NotRequired[float]
    """The CRM: the posterior mean of the model's parameter."""
    parameter_variance: NotRequired[float]
    """The CRM: its posterior variance."""
    prob_too_toxic: NotRequired[float]
    """The CRM: the posterior probability that the lowest dose is over the safety limit."""
    prob_eff: NotRequired[list[float]]
    """EffTox: the estimated response rate."""
    prob_tox: NotRequired[list[float]]
    """The CRM and EffTox: the estimated DLT rate."""
    prob_eff_acceptable: NotRequired[list[float]]
    """EffTox: the posterior probability that the response rate is above its limit."""
    prob_tox_acceptable: NotRequired[list[float]]
    """EffTox: the posterior probability that the DLT rate is below its limit."""
    utility: NotRequired[list[float]]
    """EffTox: the dose's desirability."""
    admissible: NotRequired[list[bool]]
    """BOIN and EffTox: whether the dose may still be given."""
    effective_draws: NotRequired[float]
    """EffTox: the effective size of the posterior's importance sample."""
    line: NotRequired[list[float]]
    """Individualised dosing: log dose's intercept, and slopes on log clearance and log surface."""


class SimulatedCohort(AdviceFigures):
    """One cohort of a simulated trial, with the advice that followed it."""

    level: int
    """Its dose level."""
    outcomes: str
    """A letter for each patient on the drug: E for a response, T a DLT, B both, N neither."""
    controls: str
    """The same for its controls."""
    arrival: list[float]
    """The month in which each patient enrolled."""
    onset: list[float | None]
    """When each patient's DLT came. Null for a patient with none."""
    month: float
    """The date of the data cut that followed it, from the start of enrolment."""
    dose: NotRequired[list[float]]
    """Individualised dosing: each patient's dose."""
    clearance: NotRequired[list[float]]
    """Individualised dosing: each patient's predicted clearance."""
    exposure: NotRequired[list[float]]
    """Individualised dosing: each patient's exposure."""


class EscalationBehaviour(TypedDict):
    """Operating characteristics. Lists run over the study's doses."""

    patients: Estimate
    """The mean sample size, with controls."""
    controls: Estimate
    """The mean number of controls."""
    cohorts: Estimate
    """The mean number of cohorts."""
    months: Estimate
    """The mean duration."""
    toxicities: Estimate
    """The mean number of dose-limiting toxicities (DLTs) on the drug."""
    overdosed_patients: Estimate | None
    """Mean patients on a truly unsafe dose, or exposed above the window. Null with no utility."""
    prob_unsafe_selection: Estimate | None
    """The probability of selecting a truly unsafe dose. Null if the study has no utility."""
    prob_right: Estimate | None
    """The probability of correct selection: the true MTD, EffTox's best dose, or rightly none."""
    prob_no_dose: Estimate
    """The probability of selecting no dose."""
    prob_early_stop: Estimate
    """The probability of stopping with no dose before the last cohort."""
    prob_ending: dict[str, Estimate]
    """The probability of each ending: `full`, `settled`, `too_toxic`, `futile`, `unsettled`."""
    prob_fallback: dict[str, Estimate]
    """By kind of fallback, the probability that some analysis needs it."""
    prob_go: Estimate | None
    """The probability that the programme goes on to Phase 3. Null if it has no go rule."""
    prob_selected: list[Estimate]
    """The probability that the dose is selected."""
    patients_by_dose: list[Estimate]
    """The mean number of patients given the dose."""
    toxicities_by_dose: list[Estimate]
    """The mean number of DLTs at the dose."""
    true_toxicity: list[Estimate]
    """The dose's mean true DLT rate."""
    true_effect: list[Estimate]
    """Its mean true benefit over placebo."""
    true_placebo: Estimate
    """The mean true response on placebo."""
    true_target: Estimate | None
    """The DLT rate that defines the true MTD. Null if the design has no target."""


class EscalationInGroup(Group, EscalationBehaviour):
    """Operating characteristics, given that one efficacy curve or safety profile is true."""

    enpv: NotRequired[Estimate]
    """The eNPV given that truth, if the run valued the design."""


class EscalationInScenario(EscalationInGroup):
    """Operating characteristics, given that one scenario is true."""

    trials: int
    """The simulated trials in which it was the truth."""


class EscalationCharacteristics(TypedDict):
    overall: EscalationBehaviour
    """The operating characteristics, averaged over the scenarios by their weights."""
    efficacy_curves: list[EscalationInGroup]
    """The same, given each efficacy curve."""
    safety_profiles: list[EscalationInGroup]
    """The same, given each safety profile."""
    scenarios: list[EscalationInScenario]
    """The same, given each scenario."""


class ExposureBands(TypedDict):
    """The shares of patients whose exposure is below, within and above the target window."""

    below: Estimate
    """The share below the window."""
    within: Estimate
    """The share within it."""
    above: Estimate
    """The share above it."""


class DosingRule(ExposureBands):
    """How a dosing rule would serve future patients."""

    error: Estimate
    """The root mean squared distance of its log dose from the ideal rule's."""
    dose: list[Estimate]
    """Its mean dose at each clearance."""
    dose_sd: list[Estimate]
    """The standard deviation of that dose from trial to trial."""


class DosingCharacteristics(TypedDict):
    """The operating characteristics of individualised dosing."""

    unit: str
    """The unit of a patient's dose."""
    window: list[float]
    """The lowest and the highest exposure that is on target."""
    clearance: list[float]
    """The clearances at which each rule's dose is given."""
    in_trial: ExposureBands
    """The exposures of the trial's own patients."""
    rules: dict[str, DosingRule]
    """The trial's `final` rule, the `ideal` one, `clearance_equation` and any `body_surface`."""
