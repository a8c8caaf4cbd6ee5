"""The priors of the longitudinal models."""

from typing import Literal

from pydantic import Field

from trialsim.analysis.priors import NormalPrior, ScalePrior
from trialsim.spec import Real, Spec


class RegressionPriors(Spec):
    """Gao et al.: the final response is intercept + slope × the latest one, plus noise."""

    intercept: NormalPrior = Field(description="Prior at each visit, on the endpoint's scale.")
    slope: NormalPrior = Field(description="Prior at each visit.")
    residual: ScalePrior = Field(description="Prior for the sd of the noise.")
    doses: Literal["pooled", "separate"] = Field(
        "pooled", description="One line for all doses, as in the paper, or one for each."
    )


class ItpPriors(Spec):
    """Integrated two-component prediction. The correlation of visits has a uniform prior."""

    rate_per_month: NormalPrior = Field(description="Prior for each arm's k.")


class BitpPriors(Spec):
    """Huang and Fu's binary ITP."""

    rate_per_month: NormalPrior = Field(description="Prior for each arm's k.")
    baseline: NormalPrior = Field(description="Prior for each arm's log odds at month 0.")
    patient_sd: Real = Field(
        1.0, ge=0.01, le=1.5, description="The scale of a half-normal prior for each arm's τ."
    )
