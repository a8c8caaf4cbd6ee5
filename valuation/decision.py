"""The decision section of a study: when to go on to Phase 3."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from trialsim.spec import Flaw, Flaws, Label, Number, Probability, Real, Spec, check
from trialsim.user_functions import Replaceable, function_name_field

_NEEDS = {"effect": "margin", "targets": "targets"}


class Calibration(Spec):
    """Set the go threshold by simulation, afresh for each design."""

    scenario: Label = Field(
        description=(
            "The scenario in which a go is a false positive: an efficacy curve, a safety profile, "
            "or `curve / profile`."
        )
    )
    false_positive_rate: Annotated[Real, Field(gt=0, lt=1)] = Field(
        description=(
            "The chance of go to allow in that scenario. If the drug has no effect there, this is "
            "the type I error."
        )
    )


class Targets(Spec):
    """Stop if the target is unlikely; else go if the lower reference is likely; else consider."""

    lower_reference: Number = Field(description="The least benefit worth having.")
    target: Number = Field(description="The benefit that is hoped for.")
    stop_below: Probability = Field(0.1, description="Stop if Pr(effect > target) is below this.")
    consider_means: Literal["stop", "go"] = Field(
        "stop", description="Whether a verdict of consider is valued as a stop or as a go."
    )

    @check
    def _in_order(self) -> Flaws:
        if self.target < self.lower_reference:
            yield Flaw(("target",), "this is below lower_reference", "Swap the two.")


class Decision(Replaceable):
    """The go/no-go for the selected dose. All rules but `value` need a threshold."""

    alternatives: ClassVar = (("go_probability",), ("calibrate",))
    keyword: ClassVar = "decision_rule"
    replaced_keys: ClassVar = ("rule", "margin", "targets", "against")

    function_name: Label | None = function_name_field("`rule`", keyword)
    rule: Literal["utility", "effect", "targets", "assurance", "value"] = Field(
        "utility",
        description="What must reach the threshold: Pr(utility ≥ CSMU), Pr(effect > `margin`), "
        "Pr(effect > the lower reference), or Phase 3's assurance. `value` goes if the posterior "
        "expected value of going is positive.",
    )
    go_probability: Probability | None = Field(
        None, description="The go threshold, which the rule's probability must reach."
    )
    calibrate: Calibration | None = Field(
        None,
        description=(
            "Find the threshold by simulation instead, for example to control the type I error."
        ),
    )
    margin: Number | None = Field(
        None,
        description="For the `effect` rule: the benefit that the dose must exceed.",
    )
    against: Literal["placebo", "comparator"] = Field(
        "placebo", description="For the `effect` and `targets` rules: what the benefit is over."
    )
    targets: Targets | None = Field(None, description="Settings of `targets`.")

    @check
    def _threshold_is_given_one_way(self) -> Flaws:
        if self.rule == "value":
            if self.calibrate is not None:
                yield Flaw(("calibrate",), "the value rule has no threshold", "Remove calibrate.")
        elif not (self.has_threshold or self.function_name):
            yield Flaw(("go_probability",), "this is missing", "Add go_probability, or calibrate.")
        elif self.go_probability is not None and self.calibrate is not None:
            yield Flaw(("calibrate",), "go_probability is also given", "Remove one of the two.")

    @check
    def _rule_has_its_settings(self) -> Flaws:
        if (key := _NEEDS.get(self.rule)) and getattr(self, key) is None:
            yield Flaw((key,), f"the {self.rule} rule needs {key}", f"Add {key}.")

    @check
    def _rule_reads_a_benefit(self) -> Flaws:
        if self.against != "placebo" and self.rule not in _NEEDS:
            yield Flaw(
                ("against",),
                f"the {self.rule} rule does not use against",
                "Remove against, or use rule: effect.",
            )

    @property
    def rival(self) -> str:
        """What a benefit is over, as a sentence names it."""
        return "placebo" if self.against == "placebo" else "the comparator"

    @property
    def has_threshold(self) -> bool:
        return self.go_probability is not None or self.calibrate is not None

    def reads_the_same_as(self, other: "Decision | None") -> bool:
        """Whether two go rules differ at most in where their threshold lies."""
        if other is None or self.has_threshold != other.has_threshold:
            return False
        return self.model_copy(update={"go_probability": other.go_probability}) == other

    @property
    def sections_needed(self) -> tuple[str, ...]:
        return {"assurance": ("phase3",), "value": ("phase3", "market")}.get(self.rule, ())
