"""Independent doses: there is no curve, and the doses have only their prior in common."""

import numpy as np

from trialsim.analysis.curves.table import (
    Curve,
    CurvePrior,
    Layout,
    apart_from_placebo,
)
from trialsim.analysis.priors import NormalPrior


def _table(prior: NormalPrior, arms: Layout) -> CurvePrior:
    count = len(arms.doses)
    return apart_from_placebo(
        arms, np.full(count, arms.sign * prior.mean), prior.sd * np.eye(count)
    )


CURVE = Curve("Each dose on its own", "independent", NormalPrior, _table, ("",))
