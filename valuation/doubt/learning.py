"""What it is worth to learn something before choosing today's action."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array, Estimate, estimate
from valuation.doubt.results import WorthLearning

GROUPS = 8  # of draws or trials, each of which is left out in turn to measure the error
LOW, HIGH = 0.1, 0.9


class Learning(NamedTuple):
    """Of one input. `WorthLearning` says what each is."""

    enpv_if_low: float
    enpv_if_high: float
    prob_changes_decision: float
    evppi: float


def with_stopping(values: Array) -> Array:
    """Adds a last action to those in [action, case]: stopping now, which is worth nothing."""
    return np.vstack([values, np.zeros(values.shape[1])])


def learning(given: Array, at_ends: Array) -> Learning:
    """`given` is each action's eNPV at equally likely values of the input: [action, value].

    EVPPI = E[the best action's eNPV, given the input] − the eNPV of the action that is best now.
    """
    given = with_stopping(given)
    gains = given.max(0) - given[given.mean(1).argmax()]
    return Learning(at_ends[0], at_ends[1], float((gains > 0).mean()), float(gains.mean()))


def as_figures(estimates: Sequence[Estimate]) -> WorthLearning:
    """From estimates in the order of `Learning`."""
    low, high, changes, evppi = estimates
    return {
        "enpv_if_low": low,
        "enpv_if_high": high,
        "prob_changes_decision": changes,
        "evppi": evppi,
    }


def jackknifed(figures: Array, without: Callable[[int], Array], shifted: Array) -> list[Estimate]:
    """The figures with their errors.

    `without` finds them again with one group left out. `shifted` is what they would be if the main
    run's eNPV were one standard error higher, which no group can reveal.
    """
    replicates = np.array([without(group) for group in range(GROUPS)])
    errors = np.sqrt((GROUPS - 1) * replicates.var(0) + (shifted - figures) ** 2)
    return [estimate(mean, se) for mean, se in zip(figures, errors, strict=True)]
