"""The go threshold that holds the type I error at a given rate."""

import math

import numpy as np

from trialsim.estimates import Array, Estimate, Strata

_STEPS = 10_000
_CONFIRMING_SE = 1.96


def lowest_threshold(evidence: Array, strata: Strata, rate: float) -> float:
    """To four decimals, the least at which these trials go no more often than `rate`; or else 1."""
    order = np.argsort(-evidence, kind="stable")
    going = np.cumsum(strata.trial_weights()[order])
    allowed = int(np.searchsorted(going, rate + 1e-12, side="right"))
    if allowed == len(evidence) or evidence[order[allowed]] < 0:
        return 0.0
    return min((math.floor(evidence[order[allowed]] * _STEPS) + 1) / _STEPS, 1.0)


def is_confirmed(fresh_rate: Estimate, target: float) -> bool:
    """Whether the type I error on fresh trials is no more above its target than chance explains.

    The threshold was set on as many trials again, so the gap has twice the rate's own variance.
    """
    return fresh_rate["mean"] - _CONFIRMING_SE * math.sqrt(2) * fresh_rate["se"] <= target
