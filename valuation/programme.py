"""The parts of a study that turn a readout into money. Money is in the market's `unit`."""

from typing import Any, NamedTuple

from pydantic import Field

from trialsim.readout import Usage
from trialsim.spec import NonNegative, Spec
from valuation.market import Market
from valuation.phase3.spec import Phase3


class TrialCosts(Spec):
    """What a stage costs, spread evenly over its duration."""

    fixed: NonNegative = Field(description="The cost that does not depend on the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled, controls included.")

    def total(self, usage: Usage) -> Any:
        """The cost of one trial, or of arrays of them."""
        return self.fixed + self.per_patient * usage.patients


class EscalationCosts(TrialCosts):
    """What escalation costs, spread evenly from today to its end."""

    per_cohort: NonNegative = Field(0.0, description="For each cohort's review.")

    def total(self, usage: Usage) -> Any:
        return super().total(usage) + self.per_cohort * usage.reviews


class Phase2Costs(TrialCosts):
    """What Phase 2 costs, spread evenly over its duration, set-up included."""

    per_dose: NonNegative = Field(0.0, description="For each active dose.")
    per_look: NonNegative = Field(0.0, description="For each interim analysis held.")

    def total(self, usage: Usage) -> Any:
        return super().total(usage) + self.per_dose * usage.doses + self.per_look * usage.reviews


class EarlyStage(NamedTuple):
    """A stage before the go/no-go, as valuation knows it."""

    name: str  # of its stream of cash
    title: str
    costs: TrialCosts

    def cost(self, usage: Usage) -> Any:
        """The cost of one trial, or of arrays of them, at the study's prices."""
        return self.costs.total(usage)


class Programme(NamedTuple):
    early: tuple[EarlyStage, ...]  # in order
    phase3: Phase3
    market: Market
