"""An integer programme as HiGHS takes it, whole or with some of its options fixed."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csr_array, vstack

from trialsim.estimates import Array

MOST_SECONDS = 120
_INFEASIBLE = 2
_STANDARD_OUTPUT = 1
_ONE_AT_A_TIME = threading.RLock()  # or a second thread could leave standard output silenced
# HiGHS's tolerances are absolute, so each row is scaled to this, whatever the unit of money.
_SCALE = 1e3


class Found(NamedTuple):
    picked: Array | None  # by option
    value: float  # −∞ if nothing was picked
    bound: float  # −∞ if no choice keeps the rules


class Relaxed(NamedTuple):
    """The linear relaxation, in which a share of an option may be picked.

    A choice falls short of `bound` by at least the sum of its regrets, which are reduced costs.
    """

    bound: float
    regret: Array  # of picking each option
    regret_unfunded: Array  # of leaving each asset out
    prices: Array  # the shadow price of each rule


@contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS prints stray lines from C, which would spoil `--json`."""
    if sys.stdout is None:
        yield
        return
    with _ONE_AT_A_TIME:
        sys.stdout.flush()
        kept, nowhere = os.dup(_STANDARD_OUTPUT), os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, _STANDARD_OUTPUT)
        try:
            yield
        finally:
            os.dup2(kept, _STANDARD_OUTPUT)
            os.close(kept)
            os.close(nowhere)


def _scale_of(numbers: Array) -> float:
    return _SCALE / (np.abs(numbers).max() or 1)


class Programme:
    """Maximise the picked `values`, one at most for each owner, with `weights` within `limits`."""

    def __init__(self, values: Array, owners: Array, weights: Array, limits: Array) -> None:
        self.values, self.owners, self.assets = values, owners, int(owners.max()) + 1
        scales, count = np.array([_scale_of(row) for row in weights]), len(values)
        self.weights, self.limits = weights * scales[:, None], limits * scales
        one_each = csr_array((np.ones(count), (owners, np.arange(count))))
        self._rows = vstack([one_each, csr_array(self.weights)], format="csc")
        self._limits = np.concatenate([np.ones(self.assets), self.limits])
        self._scale = _scale_of(values)

    def relaxed(self) -> Relaxed | None:
        found = linprog(-self._scale * self.values, self._rows, self._limits)
        if not found.success:
            return None
        prices = np.split(-found.ineqlin.marginals, [self.assets])
        figures = -found.fun, found.lower.marginals, *prices
        return Relaxed(*(each / self._scale for each in figures))

    def solved(
        self,
        gap: float,
        allowed: Array | None = None,
        funded: Array | None = None,
        nodes: int | None = None,
        above: float | None = None,
    ) -> Found:
        """The best choice that uses only the `allowed` options, and funds the `funded` assets.

        With `above`, only choices that are worth at least that much count.
        """
        places = np.arange(len(self.values)) if allowed is None else np.flatnonzero(allowed)
        least = np.full(len(self._limits), -np.inf)
        if funded is not None:
            least[np.flatnonzero(funded)] = 1
        values = self._scale * self.values[places]
        rules = [LinearConstraint(self._rows[:, places], least, self._limits)]
        if above is not None:
            rules.append(LinearConstraint(values, self._scale * above))
        options = {"mip_rel_gap": gap, "time_limit": MOST_SECONDS, "node_limit": nodes}
        with _silenced():
            found = milp(-values, integrality=1, bounds=(0, 1), constraints=rules, options=options)
        if found.x is None:
            return Found(None, -np.inf, -np.inf if found.status == _INFEASIBLE else np.inf)
        picked = np.isin(np.arange(len(self.values)), places[found.x > 0.5])
        value, left = float(self.values[picked].sum()), found.fun - found.mip_dual_bound
        return Found(picked, value, value + max(float(left), 0) / self._scale)
