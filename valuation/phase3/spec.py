"""The phase3 section of a study."""

import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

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
_LEAST_GAP = 0.01


class Sequential(Spec):
    """Each trial may stop early for efficacy, by Lan and DeMets's alpha spending."""

    looks: tuple[Annotated[Real, Field(gt=0, lt=1)], ...] = Field(
        max_length=20,
        description=(
            "The information fraction at each interim analysis: the share of the trial's results "
            "that it has."
        ),
    )
    spending: Literal["obrien_fleming", "pocock"] = Field(
        "obrien_fleming", description="The alpha-spending function."
    )

    @check
    def _looks_are_apart(self) -> Flaws:
        if any(
            after - before < _LEAST_GAP - 1e-12 for before, after in pairwise([0, *self.looks, 1])
        ):
            yield Flaw(
                ("looks",),
                f"the looks must rise, at least {_LEAST_GAP} apart and from 0 and 1",
                "List shares such as [0.5, 0.75]. The final analysis is not listed.",
            )


class TimeToEvent(Spec):
    """Phase 3 tests a hazard ratio, of exp(−slope × the effect on the study's endpoint)."""

    slope: Positive = Field(description="The fall in log hazard for each unit of benefit.")
    event_share: Real = Field(gt=0, le=1, description="The share of patients who have the event.")


class Phase3(Spec):
    """Identical trials against placebo, all of which must pass a one-sided test."""

    trials: Annotated[Whole, Field(ge=1, le=10)] = Field(
        2, description="The number of Phase 3 trials."
    )
    doses: Annotated[Whole, Field(ge=1, le=2)] = Field(
        1,
        description=(
            "The number of doses tested. With 2, the next best dose is added, and is launched if "
            "it passes and the first does not."
        ),
    )
    multiplicity: Literal["dunnett", "bonferroni"] = Field(
        "dunnett",
        description="With two doses: the adjustment that controls the familywise type I error.",
    )
    alpha: Real = Field(0.025, ge=1e-12, le=0.5, description="Each trial's one-sided type I error.")
    test: Literal["z", "t"] = Field(
        "z", description="Continuous: a z-test, which takes the sd as known, or a t-test."
    )
    time_to_event: TimeToEvent | None = Field(
        None, description="Use a log-rank test of a time-to-event endpoint instead."
    )
    sequential: Sequential | None = Field(
        None, description="Interim analyses, which make each trial group sequential."
    )
    allocation_ratio: Real = Field(
        1.0, ge=0.1, le=10, description="The ratio of patients on each dose to patients on placebo."
    )
    size: Literal["estimate", "fixed", "assurance", "value"] = Field(
        "estimate",
        description=(
            "How the sample size is set: for `power` at the estimated effect, as a fixed "
            "`per_arm`, as the smallest that gives `assurance`, or for the highest posterior "
            "value."
        ),
    )
    power: Real = Field(
        0.9, gt=0, lt=1, description="`size: estimate`: each trial's power at the estimated effect."
    )
    per_arm: _PerArm | None = Field(None, description="`size: fixed`: patients on placebo.")
    assurance: Annotated[Real, Field(gt=0, lt=1)] | None = Field(
        None,
        description=(
            "`size: assurance`: the assurance to reach, which is the posterior probability that "
            "Phase 3 succeeds."
        ),
    )
    discount: Real = Field(
        0.0,
        ge=0,
        lt=1,
        description="The share taken off the estimated effect for all Phase 3 planning.",
    )
    planning_sd: Positive | None = Field(
        None,
        description=(
            "Continuous, with `size: estimate`: the sd for which Phase 3 is sized. Default: the "
            "estimate from the data, which assurance and value always use."
        ),
    )
    dropout: Real = Field(
        0.0,
        ge=0,
        le=0.95,
        description="The share of patients who give no result. Sizing makes up for them.",
    )
    min_per_arm: _PerArm = Field(description="The fewest patients on placebo in each trial.")
    max_per_arm: _PerArm = Field(
        description=(
            "The most patients on placebo in each trial. This size is also used if the estimated "
            "effect is not positive."
        )
    )
    least_treated: Annotated[Whole, Field(ge=0, le=10_000_000)] = Field(
        0, description="The safety database: the fewest patients on the drug, over all of Phase 3."
    )
    setup_months: Months = Field(description="From the go decision to the start of enrolment.")
    patients_per_month: PatientsPerMonth = Field(
        description="The accrual rate of all the trials together."
    )
    follow_up_months: Months = Field(description="From the last enrolment to the result.")
    fixed_cost: NonNegative = Field(description="The fixed cost of all the trials together.")
    cost_per_patient: NonNegative = Field(description="For each patient enrolled.")
    review_months: Months = Field(
        description="The regulatory review, from Phase 3's result to launch."
    )
    approval_probability: Probability = Field(
        description="The chance of approval and launch if all the trials pass."
    )

    @check
    def _limits_in_order(self) -> Flaws:
        if self.min_per_arm > self.max_per_arm:
            yield Flaw(
                ("max_per_arm",),
                f"{self.max_per_arm} is below min_per_arm",
                f"Use {self.min_per_arm} or more.",
            )
        elif self.least_per_arm > self.max_per_arm:
            yield Flaw(
                ("least_treated",),
                f"this needs {self.least_per_arm} an arm, which is above max_per_arm",
                "Raise max_per_arm, or lower this.",
            )
        elif (
            self.size == "fixed"
            and not self.least_per_arm <= (self.per_arm or self.max_per_arm) <= self.max_per_arm
        ):
            yield Flaw(
                ("per_arm",),
                "this is outside the limits on an arm",
                f"Use {self.least_per_arm} to {self.max_per_arm}, or move the limits.",
            )

    @check
    def _power_is_above_alpha(self) -> Flaws:
        if self.power < self.alpha:
            yield Flaw(("power",), "this is below alpha", "Use a power such as 0.9.")

    @check
    def _size_has_its_aim(self) -> Flaws:
        key = {"fixed": "per_arm", "assurance": "assurance"}.get(self.size)
        if key and getattr(self, key) is None:
            yield Flaw((key,), f"size: {self.size} needs {key}", f"Add {key}.")

    @check
    def _options_go_together(self) -> Flaws:
        given = {
            "sequential": self.sequential is not None,
            "doses": self.doses == 2,
            "test": self.test == "t",
        }
        if len(used := [key for key, is_given in given.items() if is_given]) > 1:
            yield Flaw(
                (used[1],),
                "interim analyses, two doses and the t-test cannot be combined",
                "Keep one of them.",
            )
        if self.time_to_event and self.test == "t":
            yield Flaw(("test",), "a log-rank test is not a t-test", "Remove test.")

    @property
    def arms(self) -> float:
        """Each trial's patients for each one on placebo."""
        return 1 + self.doses * self.allocation_ratio

    @property
    def least_per_arm(self) -> int:
        for_safety = self.least_treated / (self.trials * self.doses * self.allocation_ratio)
        return max(self.min_per_arm, math.ceil(for_safety - 1e-9))
