"""Phase 3: sized from what Phase 2 showed, and passed or failed by what is true."""

from statistics import NormalDist
from typing import Annotated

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


class Phase3(Spec):
    """Identical two-arm trials against placebo, all of which must pass a one-sided z-test."""

    trials: Annotated[Whole, Field(ge=1, le=10)] = Field(2, description="How many.")
    alpha: Real = Field(0.025, ge=1e-12, le=0.5, description="One-sided level of each.")
    power: Real = Field(0.9, ge=0.5, lt=1, description="Of each, at the effect Phase 2 estimated.")
    planning_sd: Positive | None = Field(
        None, description="The sd used for sizing. Phase 2's estimate if left out."
    )
    min_per_arm: _PerArm = Field(description="The least patients in an arm.")
    max_per_arm: _PerArm = Field(description="The most, also used if the estimate is not positive.")
    setup_months: Months = Field(description="From the end of Phase 2 to the start of enrolment.")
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

    def per_arm(self, estimated_effect: Array, estimated_sd: Array) -> Array:
        sd = estimated_sd.astype(np.float64) if self.planning_sd is None else self.planning_sd
        z = self._critical_z + NormalDist().inv_cdf(self.power)
        needed = np.ceil(2 * (z * sd / np.maximum(estimated_effect, 1e-100)) ** 2)
        sized = np.clip(needed, self.min_per_arm, self.max_per_arm)
        return np.where(estimated_effect > 0, sized, self.max_per_arm)

    def prob_success(self, per_arm: Array, true_effect: Array, true_sd: Array) -> Array:
        from scipy.special import ndtr  # slow to import, and `enpv check` has no use for it

        return ndtr(true_effect / true_sd * np.sqrt(per_arm / 2) - self._critical_z) ** self.trials

    def patients(self, per_arm: Array) -> Array:
        return 2 * self.trials * per_arm

    def run_months(self, per_arm: Array) -> Array:
        return self.patients(per_arm) / self.patients_per_month + self.follow_up_months

    def cost(self, per_arm: Array) -> Array:
        return self.fixed_cost + self.cost_per_patient * self.patients(per_arm)
