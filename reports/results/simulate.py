"""The result of `enpv simulate`: a design's operating characteristics."""

from typing import TypeGuard

from typing_extensions import TypedDict

from reports.results.design import CalibrationFigures, DesignFigures
from reports.results.pathways import EscalationSetUp, Pathways
from trialsim.estimates import Estimate
from trialsim.results.escalation import (
    DosingCharacteristics,
    EscalationCharacteristics,
    SimulatedCohort,
)
from trialsim.results.groups import Group, ScenarioGroup
from trialsim.results.phase2 import (
    Analysis,
    EffectiveDoseOnCurve,
    Phase2Characteristics,
    TargetDoseOnCurve,
)


class VerdictChances(TypedDict):
    """The probability of each verdict of the go/consider/stop rule."""

    go: Estimate
    """The probability of a go."""
    consider: Estimate
    """The probability that the data call for neither a go nor a stop."""
    stop: Estimate
    """The probability of a stop."""


class VerdictsInGroup(Group, VerdictChances):
    """The probability of each verdict, given that one efficacy curve is true."""


class VerdictsInScenario(ScenarioGroup, VerdictChances):
    """The probability of each verdict, given that one scenario is true."""


class Verdicts(TypedDict):
    """The operating characteristics of the go/consider/stop rule."""

    overall: VerdictChances
    """Averaged over the scenarios by their weights."""
    efficacy_curves: list[VerdictsInGroup]
    """Given each efficacy curve."""
    scenarios: list[VerdictsInScenario]
    """Given each scenario."""


class OneEscalation(TypedDict):
    """One simulated escalation trial."""

    scenario: str
    """The scenario that was true in it."""
    true_toxicity: list[float]
    """Each dose's true DLT rate."""
    cohorts: list[SimulatedCohort]
    """Its cohorts, in order."""
    go: bool | None
    """Whether the programme went on to Phase 3. Null if it has no go rule."""


class EscalationFigures(EscalationSetUp, EscalationCharacteristics):
    """The dose-escalation stage."""

    dosing: DosingCharacteristics | None
    """The exposures and dosing rules, if each patient's dose is individualised."""
    pathways: Pathways | None
    """The dose-transition pathways of the first cohorts, if there are few enough to list."""
    one_trial: OneEscalation
    """One of the simulated trials, cohort by cohort."""


class TargetDose(TypedDict):
    """MCP-Mod's estimate of the smallest dose that has a given benefit."""

    effect: float
    """That benefit over placebo."""
    curves: list[TargetDoseOnCurve]
    """The estimate, given each efficacy curve."""


class EffectiveDose(TypedDict):
    """The estimate of the dose that has a given share of the greatest effect."""

    fraction: float
    """That share: 0.9 for the ED90."""
    curves: list[EffectiveDoseOnCurve]
    """The estimate, given each efficacy curve."""


class GoVerdict(TypedDict):
    verdict: str | None
    """`go`, `consider` or `stop`. Null in runs of earlier releases."""
    because: str | None
    """What the go rule read, as a sentence. Null in runs of earlier releases."""


class OneTrial(GoVerdict):
    """One simulated Phase 2 trial."""

    scenario: str
    """The scenario that was true in it."""
    doses: list[float]
    """Its doses."""
    true_effect: list[float]
    """Each dose's true benefit over placebo."""
    analyses: list[Analysis]
    """Its interim analyses in order, and then the final analysis."""
    selected: float
    """The dose that it selected."""
    signal: bool
    """Whether the final analysis found a dose response."""
    go: bool
    """Whether the programme went on to Phase 3."""


class Phase2Figures(Phase2Characteristics):
    arms: list[str]
    """Phase 2's arms: placebo, each dose and any comparator."""
    doses: list[float]
    """Phase 2's doses."""
    target_dose: TargetDose | None
    """MCP-Mod's estimate of the target dose, if the study asks for it."""
    effective_dose: EffectiveDose | None
    """The estimate of an effective dose such as the ED90, if the study asks for it."""
    one_trial: OneTrial | None
    """One of the simulated trials, analysis by analysis. Null if none reached Phase 2."""


class StageFigures(TypedDict):
    """A stage other than dose escalation and Phase 2. Means count 0 where it is not held."""

    name: str
    """Its key in the study, and the name of its stream of cash."""
    title: str
    """Its name in reports."""
    prob_held: Estimate
    """The probability that the programme reaches it."""
    prob_goes_on: Estimate
    """The probability that the programme reaches it and is not ended by it."""
    patients: Estimate
    """Its mean sample size."""
    months: Estimate
    """Its mean duration."""


class Simulation(DesignFigures):
    """The result of `enpv simulate`, for a programme with no Phase 2."""

    dose_unit: str | None
    """The unit of the doses."""
    trials: int
    """The number of simulated programmes."""
    endpoint: str
    """The kind of efficacy endpoint, such as `continuous` or `binary`."""
    calibration: CalibrationFigures | None
    """How the go threshold was set, if by simulation."""
    verdicts: Verdicts | None
    """The probability of each verdict, under the go/consider/stop rule."""
    escalation: EscalationFigures | None
    """The dose-escalation stage, if the programme has one."""
    other_stages: list[StageFigures]
    """Any further stages before the go/no-go, in order."""


class SimulationWithPhase2(Simulation, Phase2Figures):
    """The result of `enpv simulate`, for a programme with a Phase 2."""


def has_phase2(result: Simulation) -> TypeGuard[SimulationWithPhase2]:
    return result["design"] is not None
