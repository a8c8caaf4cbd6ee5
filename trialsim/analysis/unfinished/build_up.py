"""What ITP and BITP share."""

import math

from trialsim.analysis.model import ArmData, Fit
from trialsim.compiled import kernel
from trialsim.truth.course import share_built_up

# The prior for k is cut off this many standard deviations from its mean.
PRIOR_REACH = 4.0
_MOST_DEVIANCE = 3.0**2


built_up = kernel(share_built_up)


@kernel
def is_strained(data: ArmData, fit: Fit, binary: bool) -> bool:
    """Whether the curve is over three standard errors from some arm's own estimate.

    The likelihood that ITP and BITP hand on is rough that far from its peak.
    """
    for arm in range(len(data.patients)):
        own, fitted = data.mean[arm], fit.mean[arm]
        if binary:
            deviance = 2 * (_surprise(own, fitted) + _surprise(1 - own, 1 - fitted))
        else:  # by the spread within arms, since a poor curve inflates the fitted one
            deviance = (own - fitted) ** 2 * data.freedom[0] / (data.squares[0] + 1e-100)
        if data.patients[arm] * deviance > _MOST_DEVIANCE:
            return True
    return False


@kernel
def _surprise(own: float, fitted: float) -> float:
    return own * math.log(max(own, 1e-12) / max(fitted, 1e-12))
