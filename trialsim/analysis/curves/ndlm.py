"""The normal dynamic linear model. Continuous endpoints also have a faster kernel for it."""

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


class NdlmPriors(Spec):
    """The normal dynamic linear model: each dose's mean is normal around the one below."""

    first_dose: NormalPrior = Field(description="Prior for the lowest dose in the trial.")
    tau: ScalePrior = Field(
        description=(
            "The prior for the drift tau. The variance between neighbouring doses is tau² times "
            "the distance between them."
        )
    )


def _table(priors: NdlmPriors, arms: Layout) -> CurvePrior:
    """θ_k = θ_(k−1) + τ √gap z_k."""
    count, first = len(arms.doses), priors.first_dose
    steps = np.array([first.sd, *np.sqrt(np.diff(arms.doses))])
    mean, loadings = np.full(count, arms.sign * first.mean), np.tri(count) * steps
    return with_drift(apart_from_placebo(arms, mean, loadings), priors.tau, first=2)


CURVE = Curve("A normal dynamic linear model (NDLM)", "ndlm", NdlmPriors, _table, ("first_dose",))
