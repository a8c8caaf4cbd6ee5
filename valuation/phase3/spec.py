"""The phase3 section of a study."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from trialsim.families import FAMILIES
from trialsim.families.family import Family
from trialsim.spec import (
    Flaw,
    Flaws,
    Months,
    NonNegative,
    Number,
    PatientsPerMonth,
    Positive,
    Probability,
    Real,
    Spec,
    Whole,
    check,
)
from valuation.curves import Curve, curve_must_rise
from valuation.phase3.options import (
    Bridge,
    OwnEndpoint,
    Phase3Futility,
    Sequential,
    TimeToEvent,
    looks_must_be_apart,
)
from valuation.sites import Sites

_PerArm = Annotated[Whole, Field(ge=2, le=1_000_000)]
_CURVES = ("safety_failure", "approval", "approval_by_exposure")


class Phase3(Spec):
    """Identical trials against a control, all of which must pass a one-sided test."""

    alternatives: ClassVar = (("approval_probability",), ("approval",))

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
    futility: Phase3Futility | None = Field(None, description="Interim analyses for futility.")
    least_estimate: Number | None = Field(
        None, description="To pass, each trial's estimated benefit must also be at least this."
    )
    control: Literal["placebo", "comparator"] = Field(
        "placebo",
        description=(
            "What the control arm is given. With the comparator, sizes that are said to be for "
            "placebo are for that arm."
        ),
    )
    non_inferiority_margin: NonNegative = Field(
        0.0,
        description=(
            "With `control: comparator`: a trial passes if it shows the dose to be no more than "
            "this much worse. At 0 it tests superiority."
        ),
    )
    bridge: Bridge | None = Field(
        None, description="How Phase 3's true effect follows from the earlier trial's."
    )
    endpoint: OwnEndpoint | None = Field(
        None, description="Phase 3's own endpoint or population. Default: the earlier trial's."
    )
    safety_failure: Curve[Probability, Probability] | None = Field(
        None,
        description=(
            "The chance that Phase 3 fails on safety, as points `[true non-tolerability, chance]`. "
            "A single point gives the same chance at every dose."
        ),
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
    cost_per_month: NonNegative = Field(
        0.0, description="For each month from the start of enrolment to the result."
    )
    cost_per_look: NonNegative = Field(
        0.0, description="For each interim analysis held, of all the trials together."
    )
    sites: Sites | None = Field(None, description="Costs that grow with the accrual rate.")
    review_months: Months = Field(
        description="The regulatory review, from Phase 3's result to launch."
    )
    approval_probability: Probability | None = Field(
        None, description="The chance of approval if Phase 3 succeeds. Give this or `approval`."
    )
    approval: Curve[Probability, Probability] | None = Field(
        None, description="That chance as points `[true non-tolerability, chance]`."
    )
    approval_by_exposure: Curve[NonNegative, Probability] | None = Field(
        None,
        description=(
            "A factor on the chance of approval, as points `[patients given the drug in Phase 3, "
            "factor]`."
        ),
    )

    @check
    def _approval_is_given_one_way(self) -> Flaws:
        if self.approval is None and self.approval_probability is None:
            yield Flaw(("approval_probability",), "this is missing", "Add it, or approval.")
        elif self.approval is not None and self.approval_probability is not None:
            yield Flaw(("approval",), "approval_probability is also given", "Remove one of them.")

    @check
    def _curves_rise(self) -> Flaws:
        for key in _CURVES:
            yield from curve_must_rise(getattr(self, key), key)

    @check
    def _margin_has_a_comparator(self) -> Flaws:
        if self.non_inferiority_margin and self.control != "comparator":
            yield Flaw(
                ("non_inferiority_margin",),
                "non-inferiority to placebo shows nothing",
                "Add control: comparator.",
            )

    @check
    def _both_kinds_of_look_are_apart(self) -> Flaws:
        if self.sequential and self.futility:
            for flaw in looks_must_be_apart(self.looks, "futility", "looks"):
                yield flaw._replace(fix="Hold each at a look for efficacy, or further from one.")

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
            "sequential" if self.sequential else "futility": self.has_looks,
            "doses": self.doses == 2,
            "test": self.test == "t",
        }
        if len(used := [key for key, is_given in given.items() if is_given]) > 1:
            yield Flaw(
                (used[1],),
                "interim analyses, two doses and the t-test cannot be combined",
                "Keep one of them.",
            )
        if self.least_estimate is not None and used:
            yield Flaw(
                ("least_estimate",),
                "this needs one dose, a z-test and no interim analysis",
                f"Remove least_estimate, or {used[0]}.",
            )
        if self.time_to_event and self.endpoint:
            yield Flaw(("endpoint",), "time_to_event is already the endpoint", "Remove one.")
        if self.time_to_event and self.test == "t":
            yield Flaw(("test",), "a log-rank test is not a t-test", "Remove test.")

    @property
    def has_looks(self) -> bool:
        return self.sequential is not None or self.futility is not None

    @property
    def looks(self) -> list[float]:
        """The information fractions of all the interim analyses."""
        rules = (self.sequential, self.futility)
        return sorted({look for rule in rules if rule for look in rule.looks})

    @property
    def depends_on_tolerability(self) -> bool:
        return self.safety_failure is not None or self.approval is not None

    @property
    def cost_keys(self) -> list[str]:
        """The fields to multiply in order to scale all of Phase 3's cost."""
        keys = ["fixed_cost", "cost_per_patient", "cost_per_month", "cost_per_look"]
        return keys + (["sites.cost_to_open", "sites.cost_per_month"] if self.sites else [])

    def family(self, earlier: Family) -> Family:
        """Of Phase 3's endpoint, given that of the study's."""
        return FAMILIES[self.endpoint.kind] if self.endpoint and self.endpoint.kind else earlier

    def cost(self, patients: Any, months: Any, looks: int) -> Any:
        """Of all the trials together, in today's prices."""
        cost = self.fixed_cost + self.cost_per_patient * patients
        cost = cost + self.cost_per_month * months + self.cost_per_look * looks
        return cost + self.sites.cost(self.patients_per_month, months) if self.sites else cost

    @property
    def arms(self) -> float:
        """Each trial's patients for each one on placebo."""
        return 1 + self.doses * self.allocation_ratio

    @property
    def least_per_arm(self) -> int:
        for_safety = self.least_treated / (self.trials * self.doses * self.allocation_ratio)
        return max(self.min_per_arm, math.ceil(for_safety - 1e-9))
