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
    ] = Field("best_utility", description="The definition of the target dose.")
    margin: Number | None = Field(
        None,
        description=(
            "`minimum_effective`: the target is the lowest dose with this benefit over placebo."
        ),
    )
    fraction: Annotated[Real, Field(gt=0, le=1)] | None = Field(
        None,
        description=(
            "`ed`: the target is the lowest dose with this share of the best dose's benefit."
        ),
    )

    @check
    def _target_has_its_level(self) -> Flaws:
        needed = _TARGET_NEEDS.get(self.target, ())
        yield from must_give(self, f"the target {self.target}", needed, (), needed)


class Selection(Target):
    """The dose to take forward: the highest posterior mean, or the likeliest to be the target."""


class Allocation(Target):
    """How patients are assigned to arms. Allocation is fixed until the first interim analysis."""

    kind: Literal["fixed", "adaptive"] = Field(
        "fixed",
        description=(
            "`adaptive` is response-adaptive randomisation: each interim analysis updates the "
            "randomisation probabilities."
        ),
    )
    placebo_ratio: _Ratio = Field(
        1.0,
        description=(
            "Under fixed allocation: the ratio of patients on placebo to patients on each dose."
        ),
    )
    comparator_ratio: _Ratio = Field(
        1.0,
        description=(
            "Under fixed allocation: the ratio of patients on the comparator to patients on each "
            "dose."
        ),
    )
    placebo_share: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.25, description="Adaptive: the probability that a patient is randomised to placebo."
    )
    comparator_share: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.15,
        description=(
            "Adaptive: the probability that a patient is randomised to the comparator, if there "
            "is one."
        ),
    )
    weighting: Literal["information", "probability"] = Field(
        "information",
        description=(
            "Adaptive: a dose's weight is √(P × variance / (n + 1)) under `information`, or P "
            "under `probability`. P is the probability that the dose is the target."
        ),
    )
    exponent: Annotated[Real, Field(gt=0, le=10)] = Field(
        1.0, description="Adaptive: weights are raised to this power."
    )
    floor: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.0,
        description="Adaptive: a dose with less than this share of the weight gets no patients.",
    )


class PosteriorRule(Spec):
    reads: Literal["utility", "effect", "effect_over_comparator"] = Field(
        "utility",
        description=(
            "The posterior probability that the rule tests for each dose: Pr(utility ≥ CSMU), or "
            "the probability of beating placebo or the comparator by more than `margin`."
        ),
    )
    margin: Number | None = Field(
        None, description="When the rule reads an effect: the benefit that a dose must exceed."
    )
    from_look: _LookNumber = Field(
        1, description="The first interim analysis at which the rule applies."
    )

    @check
    def _margin_suits_the_quantity(self) -> Flaws:
        needed = () if self.reads == "utility" else ("margin",)
        yield from must_give(self, f"a rule that reads {self.reads}", needed, (), ("margin",))


class Futility(PosteriorRule):
    """Stop the trial early for futility. The decision is then no go."""

    below: Probability = Field(description="Stop if every dose's probability is below this.")


class Success(PosteriorRule):
    """Stop enrolling early for success. The go decision waits for the patients in follow-up."""

    above: Probability = Field(description="Stop if any dose's probability is above this.")


class Dropping(PosteriorRule):
    """Arm dropping. A dropped dose gets no more patients, and cannot be selected."""

    below: Probability = Field(description="Drop a dose whose probability is below this.")
    keep_at_least: _DoseCount = Field(1, description="The fewest doses that must stay open.")


class Subset(Spec):
    """Huang and Fu's rule: keep the doses that will best estimate `analysis.effective_dose`."""

    keep: _DoseCount = Field(
        description="How many doses go on enrolling. The others can still be selected."
    )
    at_look: _LookNumber = Field(
        1, description="The interim analysis at which the doses are chosen."
    )
    draws: Literal[64, 128, 256, 512, 1024] = Field(
        256, description="The number of predictions of the finished trial, for each subset."
    )
