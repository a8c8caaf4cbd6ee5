"""Phase 3: sized from what Phase 2 showed, and passed or failed by what is true."""

from statistics import NormalDist
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import (
    Flaw,
    Flaws,
    Months,
    NonNegative,
    PatientsPerMonth,
    Positive,
    Probability,
    Real,
    Spec,
    Whole,
    check,
)

_PerArm = Annotated[Whole, Field(ge=2, le=1_000_000)]


class Spread(NamedTuple):
    """The sd of the difference between a treated and a placebo patient."""

    null: Any  # as the test takes it
    actual: Any

    @classmethod
    def of_means(cls, sd: Any) -> "Spread":
        both = np.sqrt(2) * sd
        return cls(both, both)

    @classmethod
    def of_rates(cls, placebo: Array, effect: Array) -> "Spread":
        """The test pools the two arms."""
        low, high = (
            np.clip(placebo.astype(np.float64) + gap, 1e-9, 1 - 1e-9) for gap in (0, effect)
        )
        pooled = (low + high) / 2
        return cls(np.sqrt(2 * pooled * (1 - pooled)), np.sqrt(low * (1 - low) + high * (1 - high)))


class Phase3(Spec):
    """Identical two-arm trials against placebo, all of which must pass a one-sided z-test."""

    trials: Annotated[Whole, Field(ge=1, le=10)] = Field(2, description="How many.")
    alpha: Real = Field(0.025, ge=1e-12, le=0.5, description="One-sided level of each.")
    power: Real = Field(0.9, ge=0.5, lt=1, description="Of each, at the effect Phase 2 estimated.")
    planning_sd: Positive | None = Field(
        None, description="Continuous: the sd used for sizing. Phase 2's estimate if left out."
    )
    dropout: Real = Field(
        0.0, ge=0, le=0.95, description="The share with no result. Sizing makes up for them."
    )
    min_per_arm: _PerArm = Field(description="The least patients in an arm.")
    max_per_arm: _PerArm = Field(description="The most, also used if the estimate is not positive.")
    setup_months: Months = Field(description="From the go decision to the start of enrolment.")
    patients_per_month: PatientsPerMonth = Field(description="For all trials together.")
    follow_up_months: Months = Field(description="From the last enrolment to the result.")
    fixed_cost: NonNegative = Field(description="For all trials together.")
    cost_per_patient: NonNegative = Field(description="For each patient enrolled.")
    review_months: Months = Field(description="From the result to launch.")
    approval_probability: Probability = Field(
        description="The chance of launch if all trials pass."
    )

    @check
    def _limits_in_order(self) -> Flaws:
        if self.min_per_arm > self.max_per_arm:
            yield Flaw(
                ("max_per_arm",),
                f"{self.max_per_arm} is below min_per_arm",
                f"Use {self.min_per_arm} or more.",
            )

    @property
    def _critical_z(self) -> float:
        return -NormalDist().inv_cdf(self.alpha)

    def per_arm(self, estimated_effect: Array, spread: Spread) -> Array:
        """Enrolled, so with those who will drop out."""
        reach = self._critical_z * spread.null + NormalDist().inv_cdf(self.power) * spread.actual
        needed = np.ceil((reach / np.maximum(estimated_effect, 1e-100)) ** 2 / (1 - self.dropout))
        sized = np.clip(needed, self.min_per_arm, self.max_per_arm)
        return np.where(estimated_effect > 0, sized, self.max_per_arm)

    def prob_success(self, per_arm: Array, true_effect: Array, spread: Spread) -> Array:
        from scipy.special import ndtr  # slow to import, and `enpv check` has no use for it

        lead = true_effect * np.sqrt(per_arm * (1 - self.dropout)) - self._critical_z * spread.null
        return ndtr(lead / spread.actual) ** self.trials

    def patients(self, per_arm: Array) -> Array:
        return 2 * self.trials * per_arm

    def run_months(self, per_arm: Array) -> Array:
        return self.patients(per_arm) / self.patients_per_month + self.follow_up_months

    def cost(self, per_arm: Array) -> Array:
        return self.fixed_cost + self.cost_per_patient * self.patients(per_arm)
