"""Quasi-random draws of the uncertain inputs."""

import numpy as np
from scipy.special import ndtr, ndtri

from trialsim.estimates import Array
from trialsim.sobol import scrambled_sobol

_WIDENING = 1.4


def sobol_probabilities(inputs: int, count: int, *seed: int) -> Array:
    """[draw, input]: scrambled Sobol points, which are most even when `count` is a power of 2."""
    return scrambled_sobol(inputs, count, seed)[:count]


def as_midpoints(probabilities: Array) -> Array:
    """Each input then takes every one of its equally spaced quantiles exactly once."""
    count = len(probabilities)
    return (np.floor(probabilities * count) + 0.5) / count


def widened(probabilities: Array) -> Array:
    """Moves a few draws further into the tails, where a decision is most likely to change."""
    return ndtr(_WIDENING * ndtri(probabilities))
