"""One Phase 3 trial's power, and the size that gives a power. Sizes count placebo's results."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from trialsim.estimates import Array, normal_grid
from trialsim.families.family import Family, StandardErrors
from valuation.phase3.sequential import boundaries_of
from valuation.phase3.spec import Phase3

_NORMALS, _WEIGHTS = normal_grid(6, 49)
_T_STEPS = 8


def standard_errors(
    phase3: Phase3, family: Family, placebo: Any, effect: Any, sd: Any = None
) -> StandardErrors:
    """Of the trial's own endpoint, or of the time to an event that Phase 3 links to it."""
    if link := phase3.time_to_event:
        by_schoenfeld = 1 / (link.slope * math.sqrt(link.event_share))
        return StandardErrors.of_means(by_schoenfeld, phase3.allocation_ratio)
    return family.phase3_errors(placebo, effect, sd, phase3.allocation_ratio)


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
    return brentq(
        lambda z: 2 * ndtr(-z) - both_below(-z, -z, ratio) - alpha, alone - 0.1, halved + 0.1
    )


def lead(phase3: Phase3, results: Any, effect: Any, errors: StandardErrors) -> Any:
    """How far the z-test's mean is past its critical value, in its own sd."""
    return (effect * np.sqrt(results) - critical_z(phase3) * errors.null) / errors.actual


def power(phase3: Phase3, results: Any, effect: Any, errors: StandardErrors) -> Any:
    """For one dose, with no interim analysis."""
    if phase3.test == "z":
        return ndtr(lead(phase3, results, effect, errors))
    df = np.maximum(results * (1 + phase3.allocation_ratio) - 2, 0.1)
    critical = -stdtrit(df, phase3.alpha)
    shift = effect * np.sqrt(results) / errors.actual
    certain = np.clip(10 * critical, 37, 1e4)  # a larger shift only costs time
    exact = 1 - nctdtr(df, np.clip(shift, -37, certain), critical)
    # Far out in a tail SciPy gives up.
    return np.where(np.isnan(exact), shift > critical, exact)


def first_crossings(
    phase3: Phase3, results: Any, effect: Any, errors: StandardErrors
) -> list[Array]:
    """The chance of first passing at each look, at the drift of the fixed trial's power."""
    assert phase3.sequential is not None
    drift = lead(phase3, results, effect, errors) + critical_z(phase3)
    return boundaries_of(phase3.sequential, phase3.alpha).first_crossings(drift)


def results_needed(phase3: Phase3, effect: Any, errors: StandardErrors) -> Any:
    """For `phase3.power` at a positive effect. Not rounded."""
    critical, wanted = critical_z(phase3), ndtri(phase3.power)
    if phase3.sequential:
        wanted = boundaries_of(phase3.sequential, phase3.alpha).drift_for(phase3.power) - critical
    results = ((critical * errors.null + wanted * errors.actual) / effect) ** 2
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
