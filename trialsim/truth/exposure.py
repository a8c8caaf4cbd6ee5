"""How a patient's dose sets their exposure, and what exposure does to benefit and tolerability."""

import math

from pydantic import Field

from trialsim.spec import Flaws, Positive, Probability, Real, Spec, check, must_rise
from trialsim.truth.distributions import Uncertain, UncertainPositive, must_stay_positive


class Covariate(Spec):
    """A lognormal measurement that is known before a patient is dosed."""

    mean: Positive = Field(description="Over patients, on its own scale.")
    sd: Positive = Field(description="Likewise.")

    @property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    @property
    def log_mean(self) -> float:
        return math.log(self.mean) - self.log_sd**2 / 2


class Exposure(Spec):
    """log exposure = intercept + dose_slope × log dose + clearance_slope × log clearance + noise.

    The efficacy curves and safety profiles are those of a patient within the window.
    """

    intercept: Uncertain = Field(description="α.")
    dose_slope: UncertainPositive = Field(description="β.")
    clearance_slope: Uncertain = Field(description="γ.")
    sd: UncertainPositive = Field(description="Of the noise.")
    clearance: Covariate = Field(description="As predicted at baseline.")
    body_surface: Covariate = Field(description="In square metres.")
    correlation: Real = Field(ge=-1, le=1, description="Of those two's logarithms.")
    window: tuple[Positive, Positive] = Field(description="`[lowest, highest]` wanted exposure.")
    benefit_below: Probability = Field(description="The share of the benefit kept below it.")
    benefit_above: Probability = Field(description="And above it.")
    odds_below: Positive = Field(description="Multiplies the odds of non-tolerability below it.")
    odds_above: Positive = Field(description="And above it.")

    @check
    def _positive_parameters(self) -> Flaws:
        yield from must_stay_positive(self, "dose_slope", "sd")

    @check
    def _window_in_order(self) -> Flaws:
        yield from must_rise(self.window, "window")
