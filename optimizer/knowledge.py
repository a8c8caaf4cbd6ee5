"""How much the choice of a design stands to gain from knowing each design's true figures."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from optimizer.evaluation import Evaluation
from trialsim.estimates import Array

_DRAWS = 128
# Common random numbers leave this share of a design's error when it is compared with others.
UNSHARED = 0.7
# What it costs to lead with a design that proves to break a limit, in the final stage's errors.
_FAILURE = 10
_NEAREST, _GAIN_IF_NEAREST = 3, 0.1


def gains_from_knowing(leaders: Sequence[Evaluation]) -> Array:
    """In units of the final stage's standard error. `leaders` are ranked, best first.

    Each design is set against the best that the others may turn out to be, and not against the
    present leader. So in a crowd of designs that are all about as good, no one of them matters.
    """
    feasible = np.array([found.chance_feasible for found in leaders])
    if feasible.max() < 0.5:
        return np.maximum(feasible, _GAIN_IF_NEAREST * (np.arange(len(leaders)) < _NEAREST))
    values, chances = np.array([(found.values, found.chances_best) for found in leaders]).swapaxes(
        0, 1
    )
    errors = np.array([found.error for found in leaders])
    unit = max(errors[0] * leaders[0].bar.share ** 0.5, 1e-9 * abs(values).max(), 1e-100)
    values, sds = values / unit, np.maximum(UNSHARED * errors / unit, 1e-6)

    rng = np.random.default_rng(0)
    uniforms, normals = rng.random((len(leaders), _DRAWS)), rng.normal(size=(len(leaders), _DRAWS))
    policies = (uniforms[..., None] >= chances.cumsum(axis=1)[:, None]).sum(axis=2)
    floor = (values * chances).sum(axis=1)[feasible.argmax()] / feasible.max() - _FAILURE
    failing = np.full((len(leaders), 1), -np.inf)
    drawn = np.take_along_axis(np.hstack([values, failing]), policies, 1) + sds[:, None] * normals
    second, first = np.sort(np.vstack([drawn, np.full((2, _DRAWS), floor)]), axis=0)[-2:]
    others = np.where(drawn == first, second, first)

    gains = np.empty(len(leaders))
    for place, sd in enumerate(sds):
        possible = chances[place] > 1e-4
        leads = values[place, possible, None] - others[place]
        if_known = chances[place, possible] @ (sd * _positive_part(leads / sd)).mean(axis=1)
        expected = chances[place] @ values[place] + (1 - feasible[place]) * floor
        gains[place] = if_known - np.maximum(expected - others[place], 0).mean()
    return gains


def _positive_part(mean: Array) -> Array:
    """E max(X, 0), where X is normal with an sd of 1."""
    return mean * ndtr(mean) + np.exp(-(np.minimum(abs(mean), 30) ** 2) / 2) / np.sqrt(2 * np.pi)
