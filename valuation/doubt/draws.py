"""Quasi-random draws of the uncertain inputs."""

import numpy as np
from scipy.special import ndtr, ndtri

from trialsim.estimates import Array

_WIDENING = 1.4


def sobol_probabilities(inputs: int, count: int, *seed: int) -> Array:
    """[draw, input]: scrambled Sobol points, which are most even when `count` is a power of 2."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(inputs, seed=np.random.default_rng(seed))
    return points.random_base2((count - 1).bit_length())[:count]


def as_midpoints(probabilities: Array) -> Array:
    """Each input then takes every one of its equally spaced quantiles exactly once."""
    count = len(probabilities)
    return (np.floor(probabilities * count) + 0.5) / count


def widened(probabilities: Array) -> Array:
    """Moves a few draws further into the tails, where a decision is most likely to change."""
    return ndtr(_WIDENING * ndtri(probabilities))
