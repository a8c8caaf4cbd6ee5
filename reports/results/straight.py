"""Going straight to Phase 3, as the results of `value`, `optimize` and `scenarios` give it."""

from typing import Literal

from typing_extensions import TypedDict

from reports.results.design import Constraint
from trialsim.estimates import Estimate

ReversingInput = Literal["prob_inert", "phase3_cost", "trial_cost", "trial_months", "revenue"]


class Reversal(TypedDict):
    """The setting of one input at which the programme is level with going straight to Phase 3."""

    input: ReversingInput
    """`prob_inert` is the chance that the drug does nothing. The others are factors: on Phase 3's
    cost, on the cost and on the length of the trial that would be skipped, and on revenue."""
    now: float
    """Its planned setting."""
    break_even: Estimate | None
    """Null if this input alone cannot make the programme both the better of the two and pay."""


class AfterEscalation(TypedDict):
    """The Phase 3 that follows one result of dose escalation."""

    selected: str
    """The dose that escalation selected."""
    probability: Estimate
    """The probability of that result."""
    doses: list[str]
    """The doses that Phase 3 would test. Empty if the programme would stop."""
    per_arm: int
    """The patients on placebo in each of its trials."""


class StraightToPhase3(TypedDict):
    """Phase 3 with no Phase 2 and no go rule, at the doses and size that the prior favours.

    Any dose escalation is still run, and Phase 3 tests only doses that it cleared.
    """

    enpv: Estimate
    """Its expected net present value."""
    doses: list[str]
    """The doses that it would test: after escalation, those that it would test most often."""
    per_arm: int
    """The patients on placebo in each of its trials, with those doses."""
    chosen_on_trials: int | None
    """The simulated truths on which those were chosen. Null in runs of earlier releases."""
    prob_false_go: Estimate
    """The probability that it takes on a dose whose true utility is below the CSMU."""
    prob_unsafe_go: Estimate | None
    """The probability that it takes on a truly unsafe dose. Null in runs of earlier releases."""
    prob_launch: Estimate | None
    """The probability of a launch (PTRS). Null in runs of earlier releases."""
    after_escalation: list[AfterEscalation] | None
    """What follows each dose that escalation may select. Null if no escalation was kept."""
    skips_only_the_go_rule: bool
    """Whether escalation is the only early trial, so that there is no trial to skip."""
    constraints: list[Constraint] | None
    """How it stands against the study's limits on false go, unsafe go and the go rate. Null in
    runs of earlier releases."""
    allowed: bool | None
    """Whether it meets all of those limits. Null in runs of earlier releases."""
    reversals: list[Reversal] | None
    """If it pays and is clearly worth more than the programme, what would have to change.
    Otherwise, and in runs of earlier releases, null."""
