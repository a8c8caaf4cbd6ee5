"""The Emax curve."""

import numpy as np
from pydantic import Field

from trialsim.analysis.curves.table import (
    LANES,
    Curve,
    CurvePrior,
    Layout,
    lognormal_grid,
)
from trialsim.analysis.priors import LognormalPrior, NormalPrior
from trialsim.estimates import Array
from trialsim.spec import Spec


class EmaxPriors(Spec):
    """Placebo plus asymptote × dʰ / (ED50ʰ + dʰ). The Emax model has h = 1."""

    asymptote: NormalPrior = Field(
        description="The prior for Emax, the benefit that is approached at very high doses."
    )
    ed50: LognormalPrior = Field(
        description="The prior for the ED50, the dose that gives half of that benefit."
    )
    hill: LognormalPrior | None = Field(
        None, description="Sigmoid Emax: the prior for the Hill coefficient h."
    )


def emax_table(
    priors: EmaxPriors, arms: Layout, log_ed50: Array, hill: Array, log_prior: Array
) -> CurvePrior:
    log_odds = hill[:, None] * (np.log(arms.doses) - log_ed50[:, None])
    rise = np.pad(np.exp(-np.logaddexp(0, -log_odds)), ((0, 0), (1, 0)))
    return CurvePrior(
        mean=arms.sign * arms.placebo.mean + priors.asymptote.mean * rise,
        loadings=np.stack(
            [np.full_like(rise, arms.placebo.sd), priors.asymptote.sd * rise], axis=2
        ),
        log_prior=log_prior,
        most_weight=np.full(len(rise), 0.6),
    )


def _table(priors: EmaxPriors, arms: Layout) -> CurvePrior:
    log_ed50, log_prior = lognormal_grid(priors.ed50, 2 * LANES)
    return emax_table(priors, arms, log_ed50, np.ones_like(log_ed50), log_prior)


CURVE = Curve("An Emax curve", "emax", EmaxPriors, _table, ("asymptote",), unread=("hill",))
