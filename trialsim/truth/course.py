"""How a patient's response truly builds up over the visits, and who drops out."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import MAX_LEVELS, MAX_VISITS, Flaw, Flaws, Real, Spec, check

_Leaving = Annotated[Real, Field(ge=0, le=0.95)]
_Correlation = Annotated[Real, Field(ge=0, le=0.99)]
# exp(k × months) must stay a number.
_MOST_EXPONENT = 50.0


def share_built_up(rate: float, month: float, last_month: float) -> float:
    """(1 − e^kt) / (1 − e^kd). ITP and BITP compile this too."""
    exponent = min(rate * last_month, _MOST_EXPONENT)
    if abs(exponent) < 1e-9:
        return month / last_month
    return math.expm1(exponent * month / last_month) / math.expm1(exponent)


class TimeCourse(Spec):
    """Responses at the visits before the last. Give `rate_per_month` or `fractions`."""

    alternatives: ClassVar = (("rate_per_month",), ("fractions",))

    rate_per_month: Annotated[Real, Field(ge=-100, le=100)] | None = Field(
        None,
        description=(
            "The rate k: by month t of a follow-up of d months, (1 − e^kt)/(1 − e^kd) of the "
            "response has built up. A negative k gives a fast start."
        ),
    )
    fractions: (
        Annotated[tuple[Annotated[Real, Field(ge=0, le=2)], ...], Field(max_length=MAX_VISITS)]
        | None
    ) = Field(
        None,
        description=(
            "The share of the final response that has built up at each of `timeline.visit_months`."
        ),
    )
    correlation: _Correlation | None = Field(
        None,
        description=(
            "Continuous: the part of the correlation between a patient's visits that does not "
            "fade with time."
        ),
    )
    carryover: _Correlation | None = Field(
        None,
        description=(
            "Continuous: the autocorrelation, at a lag of one month, of the remaining variation. "
            "Default: 0."
        ),
    )
    patient_sd: Annotated[Real, Field(ge=0, le=3)] | None = Field(
        None, description="Binary: the sd of a patient's random effect, in log odds."
    )
    baseline_rate: Annotated[Real, Field(gt=0, lt=1)] | None = Field(
        None, description="Binary: the rate at month 0. Placebo's final rate if left out."
    )

    @check
    def _one_way(self) -> Flaws:
        if (self.rate_per_month is None) == (self.fractions is None):
            yield Flaw((), "this needs rate_per_month or fractions", "Give one of the two.")

    def built_up(self, months: Sequence[float]) -> Array:
        """The share of the response at each visit. The last of `months` is the end."""
        if self.fractions is not None:
            return np.array([*self.fractions[: len(months) - 1], 1.0])
        return np.array([share_built_up(self.rate_per_month or 0, t, months[-1]) for t in months])

    def correlations(self, months: Sequence[float]) -> Array:
        lasting, apart = self.correlation or 0.0, np.abs(np.subtract.outer(months, months))
        return lasting + (1 - lasting) * (self.carryover or 0.0) ** apart


class Dropout(Spec):
    """The share who leave before their last visit, at a constant hazard unrelated to response."""

    rate: _Leaving = Field(
        description="The share who drop out on placebo, and on any arm with no rate of its own."
    )
    by_dose: Annotated[tuple[_Leaving, ...], Field(max_length=MAX_LEVELS)] | None = Field(
        None, description="The share who drop out on each of the study's doses."
    )
    comparator_rate: _Leaving | None = Field(
        None, description="The share who drop out on the comparator."
    )

    def by_column(self, doses: int) -> list[float]:
        """For placebo, each of the study's doses, and the comparator."""
        comparator = self.rate if self.comparator_rate is None else self.comparator_rate
        return [self.rate, *(self.by_dose or [self.rate] * doses), comparator]
