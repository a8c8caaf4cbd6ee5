"""The parts of a study that turn a readout into money. Money is in the market's `unit`."""

from typing import Any

from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import NonNegative, Probability, Spec
from valuation.market import Market
from valuation.phase3 import Phase3


class Decision(Spec):
    """The go/no-go after Phase 2, for the dose with the highest posterior mean utility."""

    go_probability: Probability = Field(
        description="Go if that dose's Pr(utility ≥ CSMU) is at least this."
    )

    def goes(self, evidence: Array) -> Array:
        return evidence >= self.go_probability


class Phase2Costs(Spec):
    """Spread evenly from today to the end of Phase 2."""

    fixed: NonNegative = Field(description="Whatever the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled.")
    per_dose: NonNegative = Field(0.0, description="For each active dose.")
    per_look: NonNegative = Field(0.0, description="For each interim analysis held.")

    def total(self, patients: Any, doses: int, looks: Any) -> Any:
        """For one trial, or for arrays of them."""
        return (
            self.fixed + self.per_patient * patients + self.per_dose * doses + self.per_look * looks
        )


class Programme(Spec):
    decision: Decision = Field(description="The go/no-go after Phase 2.")
    phase2_costs: Phase2Costs = Field(description="What Phase 2 costs.")
    phase3: Phase3 = Field(description="The confirmatory trials and the review.")
    market: Market = Field(description="What a launched drug earns.")
