"""When a simulated difference is too small to call. Reports import this, so it imports little."""

import math
from typing import Literal

from trialsim.estimates import Estimate, estimate

TIE_SE = 1.96


def is_tie(difference: Estimate) -> bool:
    return abs(difference["mean"]) <= TIE_SE * difference["se"]


def is_loss(figure: Estimate) -> bool:
    return figure["mean"] < 0 and not is_tie(figure)


def is_clearly_less(figure: Estimate, other: Estimate) -> bool:
    """The errors are taken as independent, which is cautious for common random numbers."""
    if math.isclose(figure["mean"], other["mean"]):
        return False
    return is_loss(estimate(figure["mean"] - other["mean"], math.hypot(figure["se"], other["se"])))


def go_or_no_go(enpv: Estimate) -> Literal["go", "no_go", "too_close"]:
    """Whether an eNPV is above zero. An exact one is never too close to call."""
    if enpv["se"] and is_tie(enpv):
        return "too_close"
    return "go" if enpv["mean"] > 0 else "no_go"
