"""The fixed quasi-random points that stand in for posterior sampling."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from trialsim.estimates import Array
from trialsim.randomness import key_of

# Draws come in rows of this many. A model that is a mixture gives each column one component, so
# that a row is one vector operation.
LANES = 64


class QuasiDraws:
    """Sobol points. Along each axis they visit every midpoint (i + ½)/draws once."""

    def __init__(self, doses: int, draws: int) -> None:
        axes = 2 + 3 * doses
        points = qmc.Sobol(axes, scramble=False).random(draws).T
        # A fixed digital shift takes the points off the diagonal, the same way in every SciPy.
        shifts = np.array([int(key_of("sobol", axis)) % draws for axis in range(axes)])
        ranks = (points * draws).astype(np.int64) ^ shifts[:, None]
        # The first axis decides the column.
        ranks = ranks[:, np.argsort(ranks[0]).reshape(LANES, -1).T.ravel()]
        self.midpoints = (np.arange(draws) + 0.5) / draws
        self.response_ranks = ranks[1 : doses + 2]  # placebo, then each dose
        self.event_ranks = ranks[doses + 2 : 2 * doses + 2]
        self.no_event_ranks = ranks[2 * doses + 2 :]

    def normals(self, ranks: Array) -> Array:
        return np.ascontiguousarray(ndtri(self.midpoints)[ranks], np.float32)


@lru_cache(maxsize=32)
def quasi_draws(doses: int, draws: int) -> QuasiDraws:
    return QuasiDraws(doses, draws)
