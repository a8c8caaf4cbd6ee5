"""The time course that ITP and BITP share."""

import math

from trialsim.compiled import kernel
from trialsim.truth.course import MOST_EXPONENT

# The prior for k is cut off this many standard deviations from its mean.
PRIOR_REACH = 4.0


@kernel
def built_up(rate: float, month: float, last_month: float) -> float:
    """(1 − e^kt) / (1 − e^kd)."""
    exponent = max(-MOST_EXPONENT, min(rate * last_month, MOST_EXPONENT))
    if abs(exponent) < 1e-9:
        return month / last_month
    return math.expm1(exponent * month / last_month) / math.expm1(exponent)
