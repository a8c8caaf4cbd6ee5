"""The parts of a study that turn a readout into money. Money is in the market's `unit`."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from trialsim.readout import Usage
from trialsim.spec import NonNegative, Spec
from valuation.market import Market
from valuation.phase3.spec import Phase3
from valuation.sites import Sites


class Pace(Protocol):
    """What a stage's timeline says about its sites."""

    @property
    def setup_months(self) -> float: ...

    @property
    def patients_per_month(self) -> float: ...


class TrialCosts(Spec):
    """What a stage costs, spread evenly over its duration."""

    fixed: NonNegative = Field(description="The cost that does not depend on the design.")
    per_patient: NonNegative = Field(description="For each patient enrolled, controls included.")
    per_month: NonNegative = Field(0.0, description="For each month, set-up included.")

    def total(self, usage: Usage, pace: Pace | None) -> Any:
        """The cost of one trial, or of arrays of them."""
        return self.fixed + self.per_patient * usage.patients + self.per_month * usage.months


class CostsWithSites(TrialCosts):
    """The costs of a stage that has an accrual rate, from which its sites follow."""

    sites: Sites | None = Field(None, description="The costs of the trial's sites.")

    def total(self, usage: Usage, pace: Pace | None) -> Any:
        cost = super().total(usage, pace)
        if self.sites is None:
            return cost
        assert pace is not None
        open_months = np.maximum(usage.months - pace.setup_months, 0)
        return cost + self.sites.cost(pace.patients_per_month, open_months)


class EscalationCosts(CostsWithSites):
    """What escalation costs, spread evenly from today to its end."""

    per_cohort: NonNegative = Field(0.0, description="For each cohort's review.")

    def total(self, usage: Usage, pace: Pace | None) -> Any:
        return super().total(usage, pace) + self.per_cohort * usage.reviews


class Phase2Costs(CostsWithSites):
    """What Phase 2 costs, spread evenly over its duration, set-up included."""

    per_dose: NonNegative = Field(0.0, description="For each active dose.")
    per_look: NonNegative = Field(0.0, description="For each interim analysis held.")

    def total(self, usage: Usage, pace: Pace | None) -> Any:
        common = super().total(usage, pace)
        return common + self.per_dose * usage.doses + self.per_look * usage.reviews


class EarlyStage(NamedTuple):
    """A stage before the go/no-go, as valuation knows it."""

    name: str  # of its stream of cash
    title: str
    costs: TrialCosts
    pace: Pace | None = None

    def cost(self, usage: Usage) -> Any:
        """The cost of one trial, or of arrays of them, at the study's prices."""
        return self.costs.total(usage, self.pace)


class Programme(NamedTuple):
    early: tuple[EarlyStage, ...]  # in order
    phase3: Phase3
    market: Market
