"""The rules that a design may apply at its looks and at its end."""

from typing import Annotated, Literal

from pydantic import Field

from trialsim.parallel.timeline import MAX_LOOKS
from trialsim.spec import (
    MAX_DOSES,
    Flaws,
    Number,
    Probability,
    Real,
    Spec,
    Whole,
    check,
    must_give,
)

_Ratio = Annotated[Real, Field(ge=0.1, le=10)]
_LookNumber = Annotated[Whole, Field(ge=1, le=MAX_LOOKS)]
_DoseCount = Annotated[Whole, Field(ge=1, le=MAX_DOSES)]
_TARGET_NEEDS = {"minimum_effective": ("margin",), "ed": ("fraction",)}


class Target(Spec):
    """The dose that is sought."""

    target: Literal[
        "best_utility", "best_effect", "lowest_above_csmu", "minimum_effective", "ed"
    ] = Field("best_utility", description="The dose that is sought.")
    margin: Number | None = Field(
        None, description="`minimum_effective`: the lowest dose with this benefit over placebo."
    )
    fraction: Annotated[Real, Field(gt=0, le=1)] | None = Field(
        None, description="`ed`: the lowest dose with this share of the best dose's benefit."
    )

    @check
    def _target_has_its_level(self) -> Flaws:
        needed = _TARGET_NEEDS.get(self.target, ())
        yield from must_give(self, f"the target {self.target}", needed, (), needed)


class Selection(Target):
    """The dose to take forward: by highest posterior mean, or else the likeliest target."""


class Allocation(Target):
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
    weighting: Literal["information", "probability"] = Field(
        "information",
        description="Adaptive: weights are √(P × variance / (n + 1)), or P, the probability that "
        "a dose is the target.",
    )
    exponent: Annotated[Real, Field(gt=0, le=10)] = Field(
        1.0, description="Adaptive: weights are raised to this power."
    )
    floor: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.0, description="Adaptive: a dose with less than this share of the weight gets none."
    )


class PosteriorRule(Spec):
    reads: Literal["utility", "effect", "effect_over_comparator"] = Field(
        "utility",
        description="Each dose's Pr(utility ≥ CSMU), or its probability of beating placebo or the "
        "comparator by more than `margin`.",
    )
    margin: Number | None = Field(None, description="For an effect: the benefit to be beaten.")
    from_look: _LookNumber = Field(1, description="The first look at which the rule applies.")

    @check
    def _margin_suits_the_quantity(self) -> Flaws:
        needed = () if self.reads == "utility" else ("margin",)
        yield from must_give(self, f"a rule that reads {self.reads}", needed, (), ("margin",))


class Futility(PosteriorRule):
    """Stop enrolling, with no go."""

    below: Probability = Field(description="Stop if every dose's probability is below this.")


class Success(PosteriorRule):
    """Stop enrolling. The go decision waits for the patients in follow-up."""

    above: Probability = Field(description="Stop if any dose's probability is above this.")


class Dropping(PosteriorRule):
    """Give up on a dose: it gets no more patients, and cannot be selected."""

    below: Probability = Field(description="Drop a dose whose probability is below this.")
    keep_at_least: _DoseCount = Field(1, description="The doses that always stay.")


class Subset(Spec):
    """Huang and Fu: go on with the doses that will pin down `analysis.effective_dose` best."""

    keep: _DoseCount = Field(description="How many. The others can still be selected.")
    at_look: _LookNumber = Field(1, description="The look at which they are chosen.")
    draws: Literal[64, 128, 256, 512, 1024] = Field(
        256, description="Predicted ends of the trial, for each subset."
    )
