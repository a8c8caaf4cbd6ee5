"""The result of `enpv optimize`."""

from typing import Literal

from pydantic import JsonValue
from typing_extensions import TypedDict

from reports.results.design import Constraint, DesignFigures, EscalationSettings
from reports.results.robustness import DoseSetCheck, Frontier, Regret
from reports.results.value import Valuation, ValuationWithPhase2
from trialsim.estimates import Estimate


class FinalistEscalation(TypedDict):
    """A finalist's dose-escalation stage."""

    design: EscalationSettings
    """The study's `escalation` section, without settings that have no effect."""


class Finalist(DesignFigures):
    """A design that was valued on the final run of fresh trials."""

    go_rule: list[str]
    """Those of `rules` that state the go rule."""
    escalation: FinalistEscalation | None
    """Its dose-escalation stage, if it has one."""
    settings: dict[str, JsonValue]
    """Its value of each searched field, by dotted path. Null for one that has no effect."""
    in_space: bool
    """Whether it lies within the search space."""
    is_best: bool
    """Whether it is the recommended design."""
    enpv: Estimate
    """Its expected net present value."""
    trials: int | None
    """The fresh trials on which it was valued. Null in a run of an earlier release."""
    best_minus_this: Estimate
    """The recommended design's eNPV less its own, as a paired difference."""
    tied: bool
    """Whether that difference is within Monte Carlo error of zero."""
    feasible: bool
    """Whether it meets every constraint."""
    constraints: list[Constraint]
    """How it stands against each constraint."""


class CloseCall(TypedDict):
    """A design that is worth more, and was ruled out only by the margin on a constraint."""

    settings: dict[str, JsonValue]
    """Its value of each searched field."""
    best_minus_this: Estimate
    """The recommended design's eNPV less its own."""


class TriedDesign(TypedDict):
    """A design that the search simulated, under its best go rule."""

    description: str
    """The design in one line."""
    settings: dict[str, JsonValue]
    """Its value of each searched field, by dotted path. Null for one that has no effect."""
    patients: int
    """The planned sample size of its last trial before the go/no-go."""
    escalation_kind: str | None
    """Its escalation design, if it has one."""
    go_probability: float | None
    """Its go threshold. Null under a rule that has none."""
    fixed: bool
    """Whether it has no interim analyses."""
    enpv: Estimate
    """Its eNPV on the search's trials. The highest of these are biased upwards."""
    feasible: bool
    """Whether it met every constraint on those trials."""
    trials: int | None
    """The simulated trials that the search gave it. Null in a run of an earlier release."""
    in_profile: bool
    """Whether it is one of the sizes at which a leading design was tried."""


class SearchHistory(TypedDict):
    """What the search tried."""

    designs_simulated: int
    """The number of designs."""
    invalid_skipped: int
    """The number of combinations of settings that made no valid trial."""
    invalid_example: str | None
    """What was wrong with one of them."""
    trials: int
    """The most simulated trials that a design got while others were still being proposed."""
    designs: list[TriedDesign]
    """The designs, in the order tried."""


class SearchFigures(TypedDict):
    """The result of `enpv optimize`."""

    unit: str
    """The unit of all money."""
    feasible: bool
    """Whether any design met every constraint. If not, `best` is the nearest to doing so."""
    enpv: Estimate
    """The recommended design's expected net present value."""
    chosen_by: Literal["enpv", "worst_regret"]
    """How the recommended design was chosen, as `search.choose` asked."""
    highest_enpv: Finalist | None
    """The design that eNPV alone would have chosen, if worst regret chose another."""
    best: Finalist
    """The recommended design."""
    own: Finalist
    """The study's own design."""
    best_fixed: Finalist | None
    """The best design tried that has no interim analyses."""
    runners_up: list[Finalist]
    """The next best designs."""
    tied: list[str]
    """The descriptions of the feasible runners-up that are tied with the best."""
    binding: list[str]
    """The constraints that rule out a design worth more."""
    overtook: bool
    """Whether the best design overtook the one ranked first, so that its eNPV may be high."""
    close_call: CloseCall | None
    """A design worth more, which was within the constraints but too near one to be sure."""
    at_edge: list[str]
    """The searched fields whose best value is at an end of its range."""
    margin_se: float
    """By how many standard errors a simulated figure must clear its constraint."""
    valuation: Valuation | ValuationWithPhase2
    """The recommended design's figures, as `enpv value` gives them."""
    regret: Regret | None
    """The leading designs' regrets. Null with no what-if, uncertain input or feasible design."""
    frontier: Frontier | None
    """The frontier of eNPV against cost, time and success. Null if no design is feasible."""
    dose_set_check: DoseSetCheck | None
    """A test of the recommended doses. Null unless doses are searched under a few fixed curves."""
    search: SearchHistory
    """What the search tried."""
