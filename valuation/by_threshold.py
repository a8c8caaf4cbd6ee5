"""Sums over a block's trials under many go thresholds at once."""

import numpy as np

from trialsim.estimates import Array, Strata
from trialsim.moments import Moments, Ratio


class ByThreshold:
    """Its moments have a row for each threshold, in the order given.

    What counts only after a go is passed for `rows` alone, which holds every trial that may go on.
    """

    def __init__(self, evidence: Array, thresholds: Array, strata: Strata) -> None:
        rising, self._places = np.unique(thresholds, return_inverse=True)
        may_go = evidence >= rising[0]
        may_go[0] = True  # so that there is always something to value
        self.rows, self._strata = np.flatnonzero(may_go), strata
        self._shape = len(rising) + 1, len(strata.counts)
        self._scenarios = np.repeat(np.arange(len(strata.counts)), strata.counts)[self.rows]
        passed = np.searchsorted(rising, evidence[self.rows], side="right")
        self._cells = passed * len(strata.counts) + self._scenarios

    def _sums(self, values: Array) -> Array:
        """[threshold, scenario], over the trials that go on."""
        by_cell = np.bincount(self._cells, values, self._shape[0] * self._shape[1])
        return by_cell.reshape(self._shape)[:0:-1].cumsum(0)[::-1][self._places]

    def after_go(self, values: Array) -> Moments:
        sums = self._sums(values)
        squares = sums if values.dtype == np.bool_ else self._sums(values**2)
        return Moments.from_sums(self._strata, sums, squares)

    def total(self, always: Array, after_go: Array) -> Moments:
        """Of a quantity that every trial has, plus one that counts only after a go."""
        base = Moments.of(always, self._strata)
        offsets = always[self.rows] - base.means[self._scenarios]
        squares = base.squares + self._sums(after_go * (after_go + 2 * offsets))
        return Moments.from_sums(self._strata, self._sums(after_go), squares, base.means)

    def given(self, values: Array, chances: Array) -> Ratio:
        """For the mean given an event that can follow only a go."""
        origin = float(values[chances.argmax()])
        excess = (values - origin) * chances
        products = self._sums(excess * chances)
        return Ratio.from_sums(self.after_go(chances), origin, self.after_go(excess), products)
