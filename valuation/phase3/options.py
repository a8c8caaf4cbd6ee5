"""The optional parts of a study's phase3 section."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field

from trialsim.endpoint import Kind
from trialsim.spec import Flaw, Flaws, Label, NonNegative, Number, Positive, Real, Spec, check

_LEAST_GAP = 0.01
_Share = Annotated[Real, Field(gt=0, lt=1)]


def looks_must_be_apart(looks: Sequence[float], *location: str) -> Flaws:
    if any(after - before < _LEAST_GAP - 1e-12 for before, after in pairwise([0, *looks, 1])):
        yield Flaw(
            location,
            f"the looks must rise, at least {_LEAST_GAP} apart and from 0 and 1",
            "List shares such as [0.5, 0.75]. The final analysis is not listed.",
        )


class Sequential(Spec):
    """Each trial may stop early for efficacy, by Lan and DeMets's alpha spending."""

    looks: tuple[_Share, ...] = Field(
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
        yield from looks_must_be_apart(self.looks, "looks")


class Phase3Futility(Spec):
    """If any trial is futile at an interim analysis, all stop. The rule is non-binding."""

    looks: tuple[_Share, ...] = Field(
        (0.5,),
        min_length=1,
        max_length=20,
        description="The information fraction at each futility analysis.",
    )
    conditional_power_below: _Share = Field(
        description=(
            "A trial is futile if its chance of passing, were the effect seen so far true, is "
            "below this."
        )
    )

    @check
    def _looks_are_apart(self) -> Flaws:
        yield from looks_must_be_apart(self.looks, "looks")


class TimeToEvent(Spec):
    """Phase 3 tests a hazard ratio, of exp(−slope × the effect on the study's endpoint)."""

    slope: Positive = Field(description="The fall in log hazard for each unit of benefit.")
    event_share: Real = Field(gt=0, le=1, description="The share of patients who have the event.")


class Bridge(Spec):
    """Phase 3's true effect is intercept + slope × the earlier true effect + noise.

    A drug that has no effect at any dose has none in Phase 3 either.
    """

    slope: NonNegative = Field(
        1.0,
        description=(
            "Multiplies the true effect. Leave out the part of a published fall in effects that "
            "comes from selection, since the go rule already simulates it."
        ),
    )
    intercept: Number = Field(0.0, description="Is added to the effect of an active drug.")
    noise_sd: NonNegative = Field(
        0.0, description="The sd of the normal noise, which all the Phase 3 trials share."
    )

    def carried(self, effect: Any) -> Any:
        """The mean Phase 3 effect of an active drug."""
        return self.intercept + self.slope * effect


class OwnEndpoint(Spec):
    """How Phase 3's endpoint or patients differ from the earlier trial's."""

    name: Label | None = Field(None, description="Used in reports.")
    kind: Kind | None = Field(None, description="Default: that of the study's endpoint.")
    better: Literal["higher", "lower"] | None = Field(
        None, description="With `placebo`: which rate is better. Default: higher."
    )
    placebo: Number | None = Field(
        None, description="Binary: the rate on placebo in Phase 3's patients."
    )
    sd: Positive | None = Field(
        None, description="Continuous: the sd of one Phase 3 patient's response."
    )
