"""How a patient's dose sets their exposure, and what exposure does to benefit and tolerability."""

import math

from pydantic import Field

from trialsim.spec import Flaws, Positive, Probability, Real, Spec, check, must_rise
from trialsim.truth.distributions import Uncertain, UncertainPositive, must_stay_positive


class Covariate(Spec):
    """A lognormal measurement that is known before a patient is dosed."""

    mean: Positive = Field(
        description="The mean over patients, on the original scale and not in logs."
    )
    sd: Positive = Field(description="The standard deviation over patients, on the original scale.")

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

    intercept: Uncertain = Field(description="The intercept α.")
    dose_slope: UncertainPositive = Field(description="The slope β on log dose.")
    clearance_slope: Uncertain = Field(description="The slope γ on log clearance.")
    sd: UncertainPositive = Field(description="The standard deviation of the noise.")
    clearance: Covariate = Field(description="Patients' drug clearance, as predicted at baseline.")
    body_surface: Covariate = Field(description="Patients' body surface area, in square metres.")
    correlation: Real = Field(
        ge=-1, le=1, description="The correlation between log clearance and log body surface area."
    )
    window: tuple[Positive, Positive] = Field(
        description="The range of exposure that is wanted: `[lowest, highest]`."
    )
    benefit_below: Probability = Field(
        description="The share of the benefit that a patient keeps below the window."
    )
    benefit_above: Probability = Field(
        description="The share of the benefit that a patient keeps above the window."
    )
    odds_below: Positive = Field(
        description="The factor on the odds of non-tolerability below the window."
    )
    odds_above: Positive = Field(
        description="The factor on the odds of non-tolerability above the window."
    )

    @check
    def _positive_parameters(self) -> Flaws:
        yield from must_stay_positive(self, "dose_slope", "sd")

    @check
    def _window_in_order(self) -> Flaws:
        yield from must_rise(self.window, "window")
