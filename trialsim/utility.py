"""Clinical utility, and the least of it that is worth developing (CSMU)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import (
    Flaw,
    Flaws,
    NonNegative,
    Number,
    Positive,
    Probability,
    Spec,
    check,
    must_rise,
)

_POINTS = Field(min_length=1, max_length=50)
# A truth typed exactly on a limit must not cross it by rounding.
_ROUNDING = 1e-12


class Utility(Spec):
    """A dose's utility is the product of two scores, each linear between points and flat beyond."""

    effect: Annotated[tuple[tuple[Number, NonNegative], ...], _POINTS] = Field(
        description="The score for efficacy, as points `[benefit over placebo, score]`."
    )
    non_tolerability: Annotated[tuple[tuple[Probability, NonNegative], ...], _POINTS] = Field(
        description="The score for tolerability, as points `[rate of non-tolerability, score]`."
    )
    csmu: Positive = Field(
        description=(
            "The clinically significant minimum utility (CSMU): the lowest utility that is worth "
            "developing."
        )
    )
    unsafe_above: Probability = Field(
        description="A dose is unsafe if its true non-tolerability is above this."
    )

    @check
    def _effects_rise(self) -> Flaws:
        yield from must_rise([x for x, _ in self.effect], "effect")

    @check
    def _rates_rise(self) -> Flaws:
        yield from must_rise([x for x, _ in self.non_tolerability], "non_tolerability")

    @check
    def _more_benefit_is_better(self) -> Flaws:
        if self.effect[-1][1] < self.effect[0][1]:
            yield Flaw(
                ("effect",),
                "utility falls as the effect grows",
                "Write effects as benefit over placebo: positive is good, even where lower "
                "responses are better.",
            )

    @check
    def _csmu_can_be_reached(self) -> Flaws:
        highest = max(y for _, y in self.effect) * max(y for _, y in self.non_tolerability)
        if self.csmu > highest:
            yield Flaw(
                ("csmu",),
                f"no dose can reach {self.csmu:g}: the highest utility is {highest:g}",
                "Lower csmu, or raise the curves.",
            )

    def of(self, effect: Array, non_tolerability: Array) -> Array:
        return np.interp(effect, *np.transpose(self.effect)) * np.interp(
            non_tolerability, *np.transpose(self.non_tolerability)
        )

    def is_below_csmu(self, effect: Array, non_tolerability: Array) -> Array:
        return self.of(effect, non_tolerability) < self.csmu * (1 - _ROUNDING)

    def is_unsafe(self, non_tolerability: Array) -> Array:
        return non_tolerability > self.unsafe_above + _ROUNDING
