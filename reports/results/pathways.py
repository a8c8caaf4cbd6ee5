"""The result of `enpv pathways`, and an escalation design's set-up, which other results share."""

from typing_extensions import TypedDict

from reports.results.design import EscalationSettings
from trialsim.results.escalation import AdviceFigures, Move


class BoinTable(TypedDict):
    """BOIN's decision table, in DLTs at the current dose. Null means that no count leads there."""

    patients: list[int]
    """The patients treated at the dose. The other lists run over these."""
    escalate_at_most: list[int | None]
    """Escalate with at most this many DLTs."""
    de_escalate_at_least: list[int | None]
    """De-escalate with at least this many."""
    eliminate_at_least: list[int | None]
    """Eliminate the dose and those above it with at least this many."""


class NormalPrior(TypedDict):
    """A normal prior."""

    mean: float
    """Its mean."""
    sd: float
    """Its standard deviation."""


class ImpliedRates(TypedDict):
    """What EffTox's prior implies for a rate at each dose."""

    mean: list[float]
    """The prior mean."""
    sample_size: list[float]
    """The prior's effective sample size."""


class DesirabilityContour(TypedDict):
    """Pairs of efficacy and toxicity that are equally desirable."""

    utility: float
    """Their desirability, which is 0 on the target contour."""
    efficacy: list[float]
    """The response rate at each point."""
    toxicity: list[float]
    """The DLT rate at each point."""


class EffToxFigures(TypedDict):
    """EffTox's trade-off and prior, as they follow from its settings."""

    exponent: float
    """The exponent of the trade-off contour."""
    prior: dict[str, NormalPrior]
    """The prior of each coefficient."""
    implied: dict[str, ImpliedRates]
    """What the prior implies for `efficacy` and for `toxicity`."""
    contours: list[DesirabilityContour]
    """Contours of desirability."""


class EscalationSetUp(TypedDict):
    """What follows from an escalation design's settings alone."""

    design: EscalationSettings
    """The study's `escalation` section, without settings that have no effect."""
    doses: list[float]
    """The dose at each level."""
    dose_labels: list[str]
    """The same, with their unit."""
    binary: bool
    """Whether the efficacy endpoint is a response that each patient has or lacks."""
    skeleton: list[float] | None
    """The CRM's skeleton: the prior guess at each dose's DLT rate."""
    decision_table: BoinTable | None
    """BOIN's decision table."""
    efftox: EffToxFigures | None
    """EffTox's trade-off and prior."""


class PathwayStep(Move):
    """One possible outcome of a future cohort, and what the design would do next."""

    cohort: int
    """Which future cohort this is, from 1."""
    path: str
    """The future cohorts up to this one, as an outcome string such as `2NNN 3NNT`."""
    before: str
    """The same without this cohort."""
    outcomes: str
    """A letter for each of its patients on the drug."""
    controls: str
    """A letter for each of its controls."""


class Pathways(TypedDict):
    """Dose-transition pathways."""

    after: str
    """The cohorts so far, as an outcome string."""
    cohorts_so_far: int
    """Their number."""
    now: AdviceFigures | None
    """The advice after them. Null before the first cohort."""
    next: int | None
    """The next cohort's dose level. Null if the trial has ended."""
    steps: list[PathwayStep]
    """Every possible outcome of the next cohorts."""


class PathwaysFigures(EscalationSetUp):
    """The result of `enpv pathways`."""

    description: str
    """The design in one line."""
    rules: list[str]
    """Its rules, as sentences."""
    dose_unit: str | None
    """The unit of the doses."""
    pathways: Pathways
    """What the design would do after each outcome of the next cohorts."""
    notes: list[str]
    """How the cohorts so far depart from the design, as sentences."""
