"""What it is worth to learn a parameter that the truth draws for each programme.

The main run already pairs each value of the parameter with a programme's worth, so a regression of
one on the other gives the eNPV at each value (Strong, Oakley and Brennan's method).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from trialsim.estimates import Array
from valuation.doubt.learning import GROUPS, HIGH, LOW, as_figures, jackknifed, learning
from valuation.doubt.results import WorthLearning
from valuation.worth import Worth

_KNOTS = (-1.3, -0.45, 0.45, 1.3)
_GRID = (np.arange(2000) + 0.5) / 2000


def _spline(probabilities: Array) -> Array:
    """[function, point]: a linear spline in the normal score, with no constant."""
    scores = ndtri(probabilities)
    return np.array([scores, *(np.maximum(scores - knot, 0) for knot in _KNOTS)])


class ParameterRegression:
    def __init__(self, actions: Sequence[Worth]) -> None:
        """`actions` are on the same trials, and the first is the plan. Stopping is added."""
        strata = actions[0].strata
        self._weighted = np.array([each.values for each in actions])
        for values in self._weighted:  # in place, since a run may have millions of trials
            means, weights = strata.by_scenario(values).means, strata.weights / strata.counts
            for rows, mean, weight in zip(strata.slices(), means, weights, strict=True):
                values[rows] = (values[rows] - mean) * weight
        self._enpv, self._se = np.array([[*each.enpv.values()] for each in actions], float).T
        on_grid = _spline(_GRID)
        self._centre = on_grid.mean(1, keepdims=True)
        self._on_grid = on_grid - self._centre
        self._at_ends = _spline(np.array([LOW, HIGH])) - self._centre
        self._covariance = np.cov(on_grid, bias=True)

    def worth_learning(self, rows: Array, probabilities: Array) -> WorthLearning:
        """`rows` are the trials that have the parameter, at `probabilities` of its distribution.

        In the other trials' scenarios it plays no part, so they add nothing to its effect.
        """
        functions, weighted = _spline(probabilities) - self._centre, self._weighted[:, rows]
        by_group = np.array(
            [functions[:, n::GROUPS] @ weighted[:, n::GROUPS].T for n in range(GROUPS)]
        )
        total = by_group.sum(0)

        def figures(covariances: Array, enpv: Array) -> Array:
            slopes = np.linalg.solve(self._covariance, covariances).T
            given, at_ends = (enpv[:, None] + slopes @ at for at in (self._on_grid, self._at_ends))
            return np.array(learning(given, at_ends[0]))

        def without(group: int) -> Array:
            return figures((total - by_group[group]) * GROUPS / (GROUPS - 1), self._enpv)

        found, shifted = figures(total, self._enpv), figures(total, self._enpv + self._se)
        return as_figures(jackknifed(found, without, shifted))
