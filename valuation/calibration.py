"""The go threshold that holds a false-positive rate."""

import math

import numpy as np

from trialsim.estimates import Array, Strata

_STEPS = 10_000


def lowest_threshold(evidence: Array, strata: Strata, rate: float) -> float:
    """To four decimals, the least at which these trials go no more often than `rate`; or else 1."""
    order = np.argsort(-evidence, kind="stable")
    going = np.cumsum(strata.trial_weights()[order])
    allowed = int(np.searchsorted(going, rate + 1e-12, side="right"))
    if allowed == len(evidence) or evidence[order[allowed]] < 0:
        return 0.0
    return min((math.floor(evidence[order[allowed]] * _STEPS) + 1) / _STEPS, 1.0)
