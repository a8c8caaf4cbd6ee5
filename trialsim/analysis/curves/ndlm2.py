"""The second-order normal dynamic linear model."""

import numpy as np
from pydantic import Field

from trialsim.analysis.curves.table import (
    Curve,
    CurvePrior,
    Layout,
    apart_from_placebo,
    with_drift,
)
from trialsim.analysis.priors import NormalPrior, ScalePrior
from trialsim.spec import Spec


class Ndlm2Priors(Spec):
    """The second-order NDLM: each slope between doses is normal around the one below."""

    first_dose: NormalPrior = Field(description="Prior for the lowest dose in the trial.")
    slope: NormalPrior = Field(description="Prior for the first slope: benefit per unit of dose.")
    tau: ScalePrior = Field(
        description=(
            "The prior for the drift tau. The variance between neighbouring slopes is tau² times "
            "the distance between their midpoints."
        )
    )


def _table(priors: Ndlm2Priors, arms: Layout) -> CurvePrior:
    """θ_k = θ_(k−1) + gap × slope_k, and slope_k = slope_(k−1) + τ √(mean gap) z_k."""
    doses = arms.doses
    # Each change of slope is a hinge at one dose.
    hinges = np.maximum(doses[:, None] - doses[:-1], 0)
    scales = np.array([priors.slope.sd, *np.sqrt((doses[2:] - doses[:-2]) / 2)])[: len(doses) - 1]
    loadings = np.column_stack([np.full(len(doses), priors.first_dose.sd), hinges * scales])
    mean = arms.sign * priors.first_dose.mean + priors.slope.mean * (doses - doses[0])
    return with_drift(apart_from_placebo(arms, mean, loadings), priors.tau, first=3)


CURVE = Curve(
    "A second-order normal dynamic linear model", "ndlm2", Ndlm2Priors, _table, ("first_dose",)
)
