"""The design of a parallel-arm trial: a record of independent parts."""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, StrictBool

from trialsim.spec import (
    MAX_PATIENTS,
    Doses,
    Flaw,
    Flaws,
    Months,
    Number,
    PatientsPerMonth,
    Probability,
    Real,
    Spec,
    Whole,
    check,
    must_give,
    must_rise,
)

MAX_LOOKS = 100
_Fraction = Annotated[Real, Field(gt=0, lt=1)]
_Ratio = Annotated[Real, Field(ge=0.1, le=10)]
_LOOK_LIST = Field(max_length=MAX_LOOKS)


class Timeline(Spec):
    """How fast Phase 2 runs."""

    setup_months: Months = Field(description="From today to the start of enrolment.")
    patients_per_month: PatientsPerMonth = Field(description="A constant rate of enrolment.")
    follow_up_months: Months = Field(description="From a patient's enrolment to their result.")

    def months(self, enrolled: int) -> float:
        return self.setup_months + enrolled / self.patients_per_month + self.follow_up_months

    @property
    def in_follow_up(self) -> float:
        return self.follow_up_months * self.patients_per_month


class Look(NamedTuple):
    enrolled: int
    seen: int  # those who have finished follow-up


class Looks(Spec):
    """When interim analyses are held. Give `enrolled`, `months` or `count`."""

    alternatives: ClassVar = (
        ("enrolled",),
        ("months",),
        ("count", "first_fraction", "last_fraction"),
    )

    enrolled: Annotated[tuple[Annotated[Whole, Field(ge=1, le=10**9)], ...], _LOOK_LIST] | None = (
        Field(None, description="As these numbers of patients have enrolled.")
    )
    months: Annotated[tuple[Months, ...], _LOOK_LIST] | None = Field(
        None, description="At these months from the start of enrolment."
    )
    count: Annotated[Whole, Field(ge=0, le=MAX_LOOKS)] | None = Field(
        None, description="This many, evenly spaced by enrolment. Suits a search over sample size."
    )
    first_fraction: _Fraction | None = Field(
        None, description="With `count`: the share enrolled at the first. Default 1/(count + 1)."
    )
    last_fraction: _Fraction | None = Field(
        None, description="With `count`: the share at the last. Default one step before the end."
    )

    @check
    def _one_way(self) -> Flaws:
        keys = [key for group in self.alternatives for key in group]
        given = [group for group in self.alternatives if getattr(self, group[0]) is not None]
        if given:
            yield from must_give(self, f"a schedule by {given[0][0]}", (), given[0], keys)
        else:
            yield Flaw((), "this does not say when to look", "Add enrolled, months or count.")

    @check
    def _in_order(self) -> Flaws:
        yield from must_rise(self.enrolled or (), "enrolled")
        yield from must_rise(self.months or (), "months")

    def locate(self, look: int) -> tuple[str | int, ...]:
        """The field that sets a look's time."""
        if self.enrolled is not None:
            return "enrolled", look
        if self.months is not None:
            return "months", look
        return ("first_fraction",) if look == 0 and self.first_fraction else ("count",)

    def schedule(self, patients: int, timeline: Timeline) -> list[Look]:
        if self.enrolled is not None:
            progress = [float(enrolled) for enrolled in self.enrolled]
        elif self.months is not None:
            progress = [month * timeline.patients_per_month for month in self.months]
        else:
            count = self.count or 0
            first = self.first_fraction or 1 / (count + 1)
            step = (1 - first) / max(count, 1)
            if self.last_fraction is not None and count > 1:
                step = (self.last_fraction - first) / (count - 1)
            progress = [_floor((first + look * step) * patients + 0.5) for look in range(count)]
        return [Look(_floor(n), _floor(n - timeline.in_follow_up)) for n in progress]


def _floor(patients: float) -> int:
    # 0.1 × 30 must count as 3 patients, not as a hair more or less.
    return math.floor(patients + 1e-7)


class Allocation(Spec):
    """How patients are shared among arms. Until the first look, all designs use fixed rotation."""

    kind: Literal["fixed", "adaptive"] = Field("fixed", description="Whether looks change it.")
    placebo_ratio: _Ratio = Field(1.0, description="In rotation: placebo patients to one dose's.")
    comparator_ratio: _Ratio = Field(1.0, description="In rotation: the same for the comparator.")
    placebo_share: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.25, description="Adaptive: the chance that a patient gets placebo."
    )
    comparator_share: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.15, description="Adaptive: the chance of the comparator, if the design has one."
    )
    target: Literal["best_utility", "best_effect"] = Field(
        "best_utility", description="Adaptive: P is the probability that a dose is this."
    )
    weighting: Literal["information", "probability"] = Field(
        "information", description="Adaptive: weights are √(P × variance / (n + 1)), or P."
    )
    exponent: Annotated[Real, Field(gt=0, le=10)] = Field(
        1.0, description="Adaptive: weights are raised to this power."
    )
    floor: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.0, description="Adaptive: a dose with less than this share of the weight gets none."
    )


class StoppingRule(Spec):
    reads: Literal["utility", "effect", "effect_over_comparator"] = Field(
        "utility",
        description="Each dose's Pr(utility ≥ CSMU), or its probability of beating placebo or the "
        "comparator by more than `margin`.",
    )
    margin: Number | None = Field(None, description="For an effect: the benefit to be beaten.")
    from_look: Annotated[Whole, Field(ge=1, le=MAX_LOOKS)] = Field(
        1, description="The first look at which the rule applies."
    )

    @check
    def _margin_suits_the_quantity(self) -> Flaws:
        needed = () if self.reads == "utility" else ("margin",)
        yield from must_give(self, f"a rule that reads {self.reads}", needed, (), ("margin",))


class Futility(StoppingRule):
    """Stop enrolling, with no go."""

    below: Probability = Field(description="Stop if every dose's probability is below this.")


class Success(StoppingRule):
    """Stop enrolling. The go decision waits for the patients in follow-up."""

    above: Probability = Field(description="Stop if any dose's probability is above this.")


class Design(Spec):
    """The Phase 2 trial. It always has a placebo arm."""

    doses: Doses = Field(description="The doses in the trial: some or all of the study's.")
    comparator: StrictBool = Field(False, description="Whether there is an active comparator arm.")
    patients: Annotated[Whole, Field(ge=2, le=MAX_PATIENTS)] = Field(
        description="In all arms together, unless the trial stops early."
    )
    allocation: Allocation = Field(
        default_factory=Allocation, description="How patients are shared among arms."
    )
    looks: Looks | None = Field(None, description="Interim analyses.")
    futility: Futility | None = Field(None, description="A rule to stop early with no go.")
    success: Success | None = Field(None, description="A rule to stop early for success.")

    @check
    def _doses_rise(self) -> Flaws:
        yield from must_rise(self.doses, "doses")

    @check
    def _a_patient_for_each_arm(self) -> Flaws:
        if self.patients < self.arm_count:
            yield Flaw(
                ("patients",),
                f"{self.patients} patients cannot fill {self.arm_count} arms",
                "Use more patients or fewer doses.",
            )

    @check
    def _doses_get_a_share(self) -> Flaws:
        shares = self.allocation
        if self.comparator and shares.placebo_share + shares.comparator_share >= 1:
            yield Flaw(
                ("allocation", "comparator_share"),
                "placebo and the comparator leave no patients for the doses",
                "Keep placebo_share plus comparator_share below 1.",
            )

    @check
    def _rules_have_their_comparator(self) -> Flaws:
        for key in ("futility", "success"):
            rule = getattr(self, key)
            if rule and rule.reads == "effect_over_comparator" and not self.comparator:
                yield Flaw(
                    (key, "reads"),
                    "this rule reads the comparator, but the design has none",
                    "Set design.comparator to true, or read effect.",
                )

    @property
    def arm_count(self) -> int:
        return 1 + len(self.doses) + self.comparator

    @property
    def look_count(self) -> int:
        looks = self.looks
        return 0 if looks is None else looks.count or len(looks.enrolled or looks.months or ())

    def effective(self) -> Self:
        """The same trial without the settings that cannot act, so that equal trials are equal."""
        count = self.look_count
        futility, success = self.futility, self.success
        if futility and (futility.from_look > count or futility.below == 0):
            futility = None
        if success and (success.from_look > count or success.above == 1):
            success = None
        ratios = {"placebo_ratio": self.allocation.placebo_ratio}
        if self.comparator:
            ratios["comparator_ratio"] = self.allocation.comparator_ratio
        adapts = self.allocation.kind == "adaptive" and count > 0
        return self.model_copy(
            update={
                "allocation": self.allocation if adapts else Allocation.model_validate(ratios),
                "looks": self.looks if adapts or futility or success else None,
                "futility": futility,
                "success": success,
            }
        )
