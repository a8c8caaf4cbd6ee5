"""The priors of the longitudinal models."""

from typing import Literal

from pydantic import Field

from trialsim.analysis.priors import NormalPrior, ScalePrior
from trialsim.spec import Real, Spec


class RegressionPriors(Spec):
    """Gao et al.'s longitudinal model: final response = intercept + slope × latest + noise."""

    intercept: NormalPrior = Field(
        description="The prior for each visit's intercept, on the endpoint's scale."
    )
    slope: NormalPrior = Field(description="The prior for each visit's slope.")
    residual: ScalePrior = Field(description="Prior for the sd of the noise.")
    doses: Literal["pooled", "separate"] = Field(
        "pooled",
        description=(
            "Whether all doses share one regression line, as in the paper, or each has its own."
        ),
    )


class ItpPriors(Spec):
    """Integrated two-component prediction. The correlation of visits has a uniform prior."""

    rate_per_month: NormalPrior = Field(
        description="The prior for k, the rate at which each arm's response builds up."
    )


class BitpPriors(Spec):
    """Huang and Fu's binary integrated two-component prediction (BITP)."""

    rate_per_month: NormalPrior = Field(
        description="The prior for k, the rate at which each arm's response builds up."
    )
    baseline: NormalPrior = Field(description="Prior for each arm's log odds at month 0.")
    patient_sd: Real = Field(
        1.0,
        ge=0.01,
        le=1.5,
        description=(
            "The scale of a half-normal prior for τ, the sd of patients' random effects in each "
            "arm."
        ),
    )
