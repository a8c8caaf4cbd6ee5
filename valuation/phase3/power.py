"""One Phase 3 trial's power, and the size that gives a power.

Sizes count the control arm's results. An effect is what the test sees: the benefit over that
control, plus any non-inferiority margin.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from trialsim.estimates import Array, normal_grid
from trialsim.families.family import Family, StandardErrors
from valuation.phase3.sequential import Boundaries, boundaries_of
from valuation.phase3.spec import Phase3

_NORMALS, _WEIGHTS = normal_grid(6, 49)
_T_STEPS = 8


def standard_errors(
    phase3: Phase3,
    family: Family,
    placebo: Any,
    effect: Any,
    sd: Any = None,
    control_effect: Any = 0.0,
) -> StandardErrors:
    """Of Phase 3's endpoint, given the family, placebo response and sd of the earlier trial's.

    `effect` is the benefit over Phase 3's control, and `control_effect` that control's own.
    """
    if link := phase3.time_to_event:
        by_schoenfeld = 1 / (link.slope * math.sqrt(link.event_share))
        return StandardErrors.of_means(by_schoenfeld, phase3.allocation_ratio)
    family, own = phase3.family(family), phase3.endpoint
    if own and own.placebo is not None:
        placebo = family.reversed(own.placebo) if own.better == "lower" else own.placebo
    errors = family.phase3_errors(placebo + control_effect, effect, sd, phase3.allocation_ratio)
    if phase3.non_inferiority_margin:  # the arms differ under this null, so they are not pooled
        return StandardErrors(errors.actual, errors.actual)
    return errors


def phase3_sd(phase3: Phase3, earlier_sd: Any) -> Any:
    return phase3.endpoint.sd if phase3.endpoint and phase3.endpoint.sd else earlier_sd


def both_below(first: Any, second: Any, ratio: float) -> Any:
    """For two standard normal statistics that share a placebo arm."""
    shared = ratio / (1 + ratio)
    own, total = math.sqrt(1 - shared), 0.0
    for shift, weight in zip(math.sqrt(shared) * _NORMALS, _WEIGHTS, strict=True):
        total = total + weight * ndtr((first + shift) / own) * ndtr((second + shift) / own)
    return total


@lru_cache(maxsize=32)
def critical_z(phase3: Phase3) -> float:
    alpha, ratio = phase3.alpha, phase3.allocation_ratio
    alone, halved = -ndtri(alpha), -ndtri(alpha / 2)
    if phase3.doses == 1 or phase3.multiplicity == "bonferroni":
        return alone if phase3.doses == 1 else halved
    from scipy.optimize import brentq  # slow to import

    return brentq(
        lambda z: 2 * ndtr(-z) - both_below(-z, -z, ratio) - alpha, alone - 0.1, halved + 0.1
    )


def lead(phase3: Phase3, results: Any, effect: Any, errors: StandardErrors) -> Any:
    """How far the z-test's mean is past its critical value, in its own sd."""
    return (effect * np.sqrt(results) - critical_z(phase3) * errors.null) / errors.actual


def _over_least_estimate(phase3: Phase3, effect: Any) -> Any:
    assert phase3.least_estimate is not None
    return effect - phase3.non_inferiority_margin - phase3.least_estimate


def power(
    phase3: Phase3, results: Any, effect: Any, errors: StandardErrors, limit: float = 0.0
) -> Any:
    """That one dose's lower confidence bound is above `limit`, with no interim analysis."""
    if phase3.test == "z":
        past = lead(phase3, results, effect - limit, errors)
        if phase3.least_estimate is not None:
            spare = _over_least_estimate(phase3, effect)
            past = np.minimum(past, spare * np.sqrt(results) / errors.actual)
        return ndtr(past)
    df = np.maximum(results * (1 + phase3.allocation_ratio) - 2, 0.1)
    critical = -stdtrit(df, phase3.alpha)
    shift = (effect - limit) * np.sqrt(results) / errors.actual
    certain = np.clip(10 * critical, 37, 1e4)  # a larger shift only costs time
    exact = 1 - nctdtr(df, np.clip(shift, -37, certain), critical)
    # Far out in a tail SciPy gives up.
    return np.where(np.isnan(exact), shift > critical, exact)


def monitoring(phase3: Phase3) -> Boundaries:
    return boundaries_of(phase3.sequential, phase3.alpha, phase3.futility)


def drift(phase3: Phase3, results: Any, effect: Any, errors: StandardErrors) -> Any:
    """The final statistic's mean, taken as that which gives the fixed trial's power."""
    return lead(phase3, results, effect, errors) + critical_z(phase3)


def first_crossings(
    phase3: Phase3, results: Any, effect: Any, errors: StandardErrors
) -> list[Array]:
    """The chance of first passing at each look."""
    return monitoring(phase3).first_crossings(drift(phase3, results, effect, errors))


def results_needed(phase3: Phase3, effect: Any, errors: StandardErrors) -> Any:
    """For `phase3.power` at a positive effect. Not rounded."""
    critical, wanted = critical_z(phase3), ndtri(phase3.power)
    if phase3.has_looks:
        wanted = monitoring(phase3).drift_for(phase3.power) - critical
    results = ((critical * errors.null + wanted * errors.actual) / effect) ** 2
    if phase3.least_estimate is not None and wanted > 0:
        spare = np.maximum(_over_least_estimate(phase3, effect), 1e-100)
        results = np.maximum(results, (wanted * errors.actual / spare) ** 2)
    if phase3.test == "z":
        return results
    # Secant steps on the root of the size, in which the power's probit is all but straight.
    fewest = math.sqrt(2.5 / (1 + phase3.allocation_ratio))
    root = np.sqrt(np.minimum(results, 1e12) + critical**2 / 2 / (1 + phase3.allocation_ratio))
    root, slope = np.maximum(root, fewest), effect / errors.actual
    last: Any = None
    for _ in range(_T_STEPS):
        miss = ndtri(np.clip(power(phase3, root**2, effect, errors), 1e-12, 1 - 1e-12)) - wanted
        if last is not None:
            moved = abs(root - last[0]) > 1e-9 * root
            secant = (miss - last[1]) / np.where(moved, root - last[0], 1)
            slope = np.where(moved & (secant > 0), secant, slope)
        last, root = (root, miss), np.clip(root - miss / slope, fewest, 1e6)
    return root**2
