"""What ITP and BITP share."""

from typing import Any

from trialsim.analysis.model import ArmData, Fit
from trialsim.compiled import kernel
from trialsim.families.kernels import unit_deviance
from trialsim.truth.course import share_built_up

# The prior for k is cut off this many standard deviations from its mean.
PRIOR_REACH = 4.0
_MOST_DEVIANCE = 3.0**2


built_up = kernel(share_built_up)


@kernel
def curve_misfits(likelihood: Any, data: ArmData, fit: Fit) -> bool:
    """Whether the curve is over three standard errors from some arm's own estimate.

    The likelihood that ITP and BITP hand on is rough that far from its peak.
    """
    for arm in range(len(data.patients)):
        deviance = unit_deviance(likelihood, data, arm, fit.mean[arm])
        if data.patients[arm] * deviance > _MOST_DEVIANCE:
            return True
    return False
