"""The parts of a study that turn a readout into money. Money is in the market's `unit`."""

from typing import Any

from pydantic import Field

from trialsim.spec import NonNegative, Spec
from valuation.market import Market
from valuation.phase3.spec import Phase3


class EscalationCosts(Spec):
    """What escalation costs, spread evenly from today to its end."""

    fixed: NonNegative = Field(description="The cost that does not depend on the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled, controls included.")
    per_cohort: NonNegative = Field(0.0, description="For each cohort's review.")

    def total(self, patients: Any, cohorts: Any) -> Any:
        """For one trial, or for arrays of them."""
        return self.fixed + self.per_patient * patients + self.per_cohort * cohorts


class Phase2Costs(Spec):
    """What Phase 2 costs, spread evenly over its duration, set-up included."""

    fixed: NonNegative = Field(description="The cost that does not depend on the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled.")
    per_dose: NonNegative = Field(0.0, description="For each active dose.")
    per_look: NonNegative = Field(0.0, description="For each interim analysis held.")

    def total(self, patients: Any, doses: Any, looks: Any) -> Any:
        """For one trial, or for arrays of them."""
        return (
            self.fixed + self.per_patient * patients + self.per_dose * doses + self.per_look * looks
        )


class Programme(Spec):
    escalation_costs: EscalationCosts | None = Field(None, description="If there is escalation.")
    phase2_costs: Phase2Costs | None = Field(None, description="If there is a Phase 2.")
    phase3: Phase3 = Field(description="The confirmatory trials and the review.")
    market: Market = Field(description="What a launched drug earns.")
