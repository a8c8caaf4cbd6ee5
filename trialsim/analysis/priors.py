"""The kinds of prior that models share."""

from typing import Annotated

from pydantic import Field

from trialsim.spec import Dose, Number, Positive, Real, Spec

_BetaShape = Annotated[Real, Field(ge=0.05, le=1e6)]


class NormalPrior(Spec):
    """A normal prior. An arm's prior is for its mean response, or for the log odds of its rate."""

    mean: Number = Field(description="Prior mean.")
    sd: Positive = Field(description="Prior standard deviation.")


class LognormalPrior(Spec):
    """A prior for a positive number, cut off four standard deviations from its centre."""

    median: Dose = Field(description="Prior median.")
    log_sd: Real = Field(ge=0.001, le=3, description="The sd of the natural logarithm.")


class ScalePrior(Spec):
    """A prior for an sd: the variance is inverse gamma(weight / 2, centre² × weight / 2)."""

    centre: Positive = Field(description="A central value of the standard deviation.")
    weight: Real = Field(ge=0.001, le=1e6, description="How many observations the centre is worth.")

    @property
    def sum_of_squares(self) -> float:
        return self.weight * self.centre**2


class BetaPrior(Spec):
    """A Beta prior for each arm's non-tolerability."""

    alpha: _BetaShape = Field(
        1.0, description="The prior's count of patients who did not tolerate the treatment."
    )
    beta: _BetaShape = Field(
        1.0, description="The prior's count of patients who tolerated the treatment."
    )
