"""One Phase 3 trial of two doses, whose tests share a placebo arm."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.families.family import StandardErrors
from valuation.phase3.power import both_below, critical_z, lead, power
from valuation.phase3.spec import Phase3


class Passes(NamedTuple):
    """The chances that a dose's lower confidence bound is above a limit."""

    first: Any
    second: Any
    both: Any  # the second's is, and the first dose passes its test


def passes(
    phase3: Phase3,
    results: Any,
    effects: Sequence[Any],
    errors: Sequence[StandardErrors],
    limit: float,
) -> Passes:
    if errors[0].rates and errors[1].rates:
        return _by_binomial_sums(phase3, results, (*errors[0].rates, errors[1].rates[1]), limit)
    return Passes(
        power(phase3, results, effects[0] - limit, errors[0]),
        power(phase3, results, effects[1] - limit, errors[1]),
        both_below(
            lead(phase3, results, effects[0], errors[0]),
            lead(phase3, results, effects[1] - limit, errors[1]),
            phase3.allocation_ratio,
        ),
    )


def _by_binomial_sums(phase3: Phase3, results: Any, rates: Sequence[Any], limit: float) -> Passes:
    """A normal approximation is out by up to 0.03 here, even with the right correlation."""
    from trialsim.pooled_tests import pass_chances  # numba is slow to import

    arms = (np.maximum(np.rint(results * share), 1) for share in (1, phase3.allocation_ratio))
    trials = np.stack(np.broadcast_arrays(*arms, *rates), -1, dtype=np.float64)
    chances = np.empty((*trials.shape[:-1], 3))
    pass_chances(
        trials.reshape(-1, 5), float(limit), float(critical_z(phase3)), chances.reshape(-1, 3)
    )
    return Passes(*np.moveaxis(chances, -1, 0))
