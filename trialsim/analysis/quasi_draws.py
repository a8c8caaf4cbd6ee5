"""The fixed quasi-random points that stand in for posterior sampling."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from trialsim.analysis.curves.table import LANES
from trialsim.estimates import Array
from trialsim.randomness import key_of
from trialsim.sobol import sobol_integers


def sobol_ranks(axes: int, count: int, purpose: str) -> Array:
    """[axis, point]. Along each axis the points visit every rank once."""
    # A fixed digital shift takes the points off the diagonal.
    shifts = np.array([int(key_of(purpose, axis)) % count for axis in range(axes)])
    return sobol_integers(axes, count) ^ shifts[:, None]


def sobol_points(axes: int, count: int, purpose: str) -> Array:
    return (sobol_ranks(axes, count, purpose) + 0.5) / count


class QuasiDraws:
    def __init__(self, doses: int, draws: int) -> None:
        ranks = sobol_ranks(3 + 3 * doses, draws, "sobol")
        # The first axis decides the column.
        ranks = ranks[:, np.argsort(ranks[0]).reshape(LANES, -1).T.ravel()]
        self.midpoints = (np.arange(draws) + 0.5) / draws
        self._quantiles = ndtri(self.midpoints).astype(np.float32)
        self.response_ranks = ranks[[*range(1, doses + 2), -1]]  # one for each arm
        self.event_ranks = ranks[doses + 2 : 2 * doses + 2]
        self.no_event_ranks = ranks[2 * doses + 2 : -1]

    def normals(self, ranks: Array) -> Array:
        return np.ascontiguousarray(self._quantiles[ranks])


@lru_cache(maxsize=32)
def quasi_draws(doses: int, draws: int) -> QuasiDraws:
    return QuasiDraws(doses, draws)
