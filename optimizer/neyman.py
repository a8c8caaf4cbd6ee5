"""Neyman's allocation: more trials for the scenarios in which a figure varies more."""

import numpy as np

from trialsim.estimates import Array, Strata

# A pilot can miss a rare large value. So every scenario is taken to have this share of the average
# variance on top of its own.
_UNSEEN = 0.04
_LEAST_TRIALS = 20


def with_the_same_errors(usual: Strata, variances: Array) -> Strata:
    """Fewer trials than `usual`, shared so that no figure's standard error should be larger.

    `variances` is by [figure, scenario], and is that of one trial, as a pilot shows it.
    """
    weights = usual.weights
    overall = variances @ weights
    if not overall.all():
        return usual  # the pilot says nothing of where such a figure varies
    relative = variances / overall[:, None]
    shares = weights * np.sqrt(relative.mean(axis=0) + _UNSEEN)
    shares = np.maximum(shares, 1e-12)  # a scenario may have no weight
    terms = weights**2 * (relative + _UNSEEN)
    scale = ((terms / shares).sum(axis=1) / (terms / usual.counts).sum(axis=1)).max()
    counts = np.maximum(np.ceil(scale * shares).astype(np.int64), _LEAST_TRIALS)
    return Strata(weights, counts) if counts.sum() < usual.trials else usual
