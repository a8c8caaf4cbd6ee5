"""The parts of a study that turn a readout into money. Money is in the market's `unit`."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from trialsim.spec import Flaw, Flaws, Label, NonNegative, Probability, Real, Spec, check
from valuation.market import Market
from valuation.phase3 import Phase3


class Calibration(Spec):
    """Set the go threshold by simulation, afresh for each design."""

    scenario: Label = Field(description="Where a go is false: a curve, a profile, or both.")
    false_positive_rate: Annotated[Real, Field(gt=0, lt=1)] = Field(
        description="The chance of go to allow when that is true."
    )


class Decision(Spec):
    """The go/no-go for Phase 3, with the selected dose. Give `go_probability` or `calibrate`."""

    alternatives: ClassVar = (("go_probability",), ("calibrate",))

    go_probability: Probability | None = Field(
        None, description="Go if that dose's Pr(utility ≥ CSMU) is at least this."
    )
    calibrate: Calibration | None = Field(None, description="Find that threshold instead.")

    @check
    def _one_way(self) -> Flaws:
        if self.go_probability is None and self.calibrate is None:
            yield Flaw(("go_probability",), "this is missing", "Add go_probability, or calibrate.")
        elif self.go_probability is not None and self.calibrate is not None:
            yield Flaw(("calibrate",), "go_probability is also given", "Remove one of the two.")


class EscalationCosts(Spec):
    """Spread evenly from today to the end of escalation."""

    fixed: NonNegative = Field(description="Whatever the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled, controls included.")
    per_cohort: NonNegative = Field(0.0, description="For each cohort's review.")

    def total(self, patients: Any, cohorts: Any) -> Any:
        """For one trial, or for arrays of them."""
        return self.fixed + self.per_patient * patients + self.per_cohort * cohorts


class Phase2Costs(Spec):
    """Spread evenly over Phase 2, its set-up included."""

    fixed: NonNegative = Field(description="Whatever the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled.")
    per_dose: NonNegative = Field(0.0, description="For each active dose.")
    per_look: NonNegative = Field(0.0, description="For each interim analysis held.")

    def total(self, patients: Any, doses: Any, looks: Any) -> Any:
        """For one trial, or for arrays of them."""
        return (
            self.fixed + self.per_patient * patients + self.per_dose * doses + self.per_look * looks
        )


class Programme(Spec):
    decision: Decision = Field(description="The go/no-go after Phase 2.")
    escalation_costs: EscalationCosts | None = Field(None, description="If there is escalation.")
    phase2_costs: Phase2Costs | None = Field(None, description="If there is a Phase 2.")
    phase3: Phase3 = Field(description="The confirmatory trials and the review.")
    market: Market = Field(description="What a launched drug earns.")
