"""What several commands' results say of a design, its go threshold and its constraints."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from trialsim.estimates import Estimate

# A result repeats sections of the study. The next few types name only the keys that pages read,
# and the JSON Schema gives each section in full.


class AllocationSettings(TypedDict):
    kind: str


class Phase2Settings(TypedDict):
    patients: int
    allocation: AllocationSettings
    function_name: NotRequired[str]
    dropping: NotRequired[object]
    subset: NotRequired[object]


class CrmSettings(TypedDict):
    time_to_event: bool
    safety_limit: NotRequired[float]


class ContourSettings(TypedDict):
    tox_at_full_eff: float


class ElicitedRates(TypedDict, total=False):
    efficacy: list[float]
    toxicity: list[float]


class EffToxSettings(TypedDict):
    eff_limit: float
    tox_limit: float
    contour: ContourSettings
    prior: ElicitedRates


class EscalationSettings(TypedDict):
    patients: int
    controls_per_cohort: int
    crm: NotRequired[CrmSettings]
    efftox: NotRequired[EffToxSettings]


class DesignFigures(TypedDict):
    description: str
    """The design in one line."""
    summary: str
    """The same, short enough for a row of a table."""
    rules: list[str]
    """The rules of its trials and of the go/no-go, as sentences."""
    design: Phase2Settings | None
    """The study's `design` section, without settings that have no effect. Null with no Phase 2."""
    go_probability: float | None
    """The go threshold, as given or calibrated. Null under a rule that has none."""
    go_function: NotRequired[str]
    """The name of the user's own go rule. The threshold applies only to numbers that it returns."""


class CalibrationFigures(TypedDict):
    """A go threshold that was set by simulation, to control the rate of false go decisions."""

    scenario: str
    """The truth under which a go is false."""
    false_positive_rate: float
    """The probability of a go to allow under it: the type I error rate, if it has no effect."""
    go_probability: float
    """The threshold that was found."""
    go_probability_se: float
    """Its Monte Carlo standard error."""
    go_probability_range: list[float] | None
    """A low and a high threshold that other trials might have given. Null in earlier releases."""
    trials: int
    """The simulated trials on which it was set. As many fresh ones confirm it."""
    rate: Estimate
    """The probability of a go under that truth, on the fresh trials."""
    confirmed: bool
    """Whether that is within Monte Carlo error of the target, or below it."""
    enpv_se: NotRequired[float]
    """The part of the eNPV's standard error that is the threshold's, if the run has an eNPV."""


class Constraint(TypedDict):
    """One of the study's constraints, and how the design stands against it."""

    name: str
    """Its key in the study."""
    label: str
    """What it limits, in words."""
    is_rate: bool
    """Whether it limits a probability."""
    direction: Literal["at_most", "at_least"]
    """Which side of the limit is allowed."""
    limit: float
    """The limit."""
    value: Estimate
    """The design's figure."""
    margin: float
    """How far inside the limit the figure must be, to allow for Monte Carlo error."""
    met: bool
    """Whether it is."""
