"""The design of a parallel-arm trial: a record of independent parts."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import Field, StrictBool

from trialsim.parallel.rules import Allocation, Dropping, Futility, Selection, Subset, Success
from trialsim.parallel.timeline import Looks
from trialsim.spec import MAX_PATIENTS, Doses, Flaw, Flaws, Label, Whole, check, must_rise
from trialsim.user_functions import Replaceable, function_name_field

MAX_SUBSETS = 5000
# The parts that act at a look, beside adaptive allocation.
INTERIM_RULES = ("futility", "success", "dropping", "subset")


class Design(Replaceable):
    """The Phase 2 trial. It always has a placebo arm."""

    keyword: ClassVar = "interim_rule"
    replaced_keys: ClassVar = ("futility", "success")

    function_name: Label | None = function_name_field("`futility` and `success`", keyword)
    doses: Doses = Field(description="The doses in the trial: some or all of the study's.")
    comparator: StrictBool = Field(False, description="Whether there is an active comparator arm.")
    patients: Annotated[Whole, Field(ge=2, le=MAX_PATIENTS)] = Field(
        description="The sample size over all arms, unless the trial stops early."
    )
    allocation: Allocation = Field(
        default_factory=Allocation,
        description="Fixed allocation, or response-adaptive randomisation.",
    )
    looks: Looks | None = Field(None, description="When the interim analyses are held.")
    futility: Futility | None = Field(
        None, description="A rule to stop early for futility, with no go."
    )
    success: Success | None = Field(None, description="A rule to stop early for success.")
    dropping: Dropping | None = Field(
        None, description="Arm dropping: a rule to give up on poor doses."
    )
    subset: Subset | None = Field(
        None, description="A rule to keep only the doses that will best estimate an EDx."
    )
    selection: Selection | None = Field(
        None, description="The dose to take forward. Default: the highest mean utility."
    )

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
        for key in ("futility", "success", "dropping"):
            rule = getattr(self, key)
            if rule and rule.reads == "effect_over_comparator" and not self.comparator:
                yield Flaw(
                    (key, "reads"),
                    "this rule reads the comparator, but the design has none",
                    "Set design.comparator to true, or read effect.",
                )

    @check
    def _subsets_can_be_tried(self) -> Flaws:
        if not (subset := self.subset):
            return
        doses = len(self.doses)
        if subset.keep > doses:
            yield Flaw(
                ("subset", "keep"),
                f"the design has only {doses} doses to keep",
                f"Use fewer than {doses}.",
            )
        elif (count := math.comb(doses, subset.keep)) > MAX_SUBSETS:
            yield Flaw(
                ("subset", "keep"),
                f"this makes {count:,} subsets; the limit is {MAX_SUBSETS:,}",
                "Use fewer doses in the design.",
            )
        if self.allocation.kind == "adaptive":
            yield Flaw(
                ("subset",),
                "a subset is chosen for equal shares of the later patients, "
                "which adaptive allocation would not give it",
                "Set design.allocation.kind to fixed, or use dropping instead.",
            )

    @property
    def arm_count(self) -> int:
        return 1 + len(self.doses) + self.comparator

    @property
    def look_count(self) -> int:
        if (looks := self.looks) is None:
            return 0
        return len(getattr(looks, key)) if (key := looks.listed_by) else looks.count or 0

    def effective(self) -> Self:
        """The same trial without the settings that cannot act, so that equal trials are equal."""
        count, doses = self.look_count, len(self.doses)
        futility, success, dropping, subset = (getattr(self, key) for key in INTERIM_RULES)
        acts = (
            futility and futility.from_look <= count and futility.below > 0,
            success and success.from_look <= count and success.above < 1,
            dropping
            and dropping.from_look <= count
            and dropping.below > 0
            and dropping.keep_at_least < doses,
            subset and subset.at_look <= count and subset.keep < doses,
        )
        update = {key: None for key, acting in zip(INTERIM_RULES, acts, strict=True) if not acting}
        if not count:
            update["function_name"] = None
        if self.allocation.kind == "adaptive" and count:
            return self.model_copy(update=update)
        ratios = {"placebo_ratio": self.allocation.placebo_ratio}
        if self.comparator:
            ratios["comparator_ratio"] = self.allocation.comparator_ratio
        rest = {
            "allocation": Allocation.model_validate(ratios),
            "looks": self.looks if any(acts) or (count and self.function_name) else None,
        }
        return self.model_copy(update=update | rest)
