"""Huang and Fu's choice of the doses that will make the estimate of an EDx most precise."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from trialsim.analysis.effective_dose import Estimator
from trialsim.analysis.mcp_mod.least_squares import (
    grid_of,
    tabulate,
)
from trialsim.analysis.mcp_mod.shapes import (
    SIGMOID_EMAX,
)
from trialsim.analysis.model import Fit
from trialsim.analysis.quasi_draws import sobol_points
from trialsim.arms import CONTROL, FIRST_DOSE
from trialsim.compiled import kernel
from trialsim.emax import effective_dose
from trialsim.estimates import Array
from trialsim.families.kernels import predicted_estimate, unit_information
from trialsim.parallel.rules import Subset
from trialsim.vector_math import ZERO, f32

_ED50_POINTS, _HILL_POINTS = 32, 5
_LEFT, _KEPT = 0, 1


class Chooser(NamedTuple):
    at_look: int
    likelihood: Any
    subsets: Array  # [subset, arm]: whether it is kept. Placebo always is
    shapes: Array  # [point, arm]: the curve, on a grid of ED50 and h
    effective_dose: Array  # [point]
    normals: Array  # [arm, draw]
    picked: Array  # [draw]: which posterior draw
    predicted: Array  # [(left, kept), arm, draw]: the arm's estimate at the end
    weight: Array  # [(left, kept), arm]
    scratch: Array  # [3, draw]


def new_chooser(rule: Subset | None, estimator: Estimator | None) -> Chooser | None:
    if estimator is None:
        return None
    # One that never acts, so that designs with and without a subset share a compiled loop.
    rule = rule or Subset.model_construct(keep=1, at_look=0, draws=64)
    curves, family, arms = estimator.curves, estimator.family, len(estimator.curves.x)
    grid = grid_of(
        curves.bounds[family], _ED50_POINTS, _HILL_POINTS if family == SIGMOID_EMAX else 1
    )
    doses = effective_dose(np.exp(grid[:, 0]), np.exp(grid[:, 1]), estimator.fraction)
    kept = itertools.combinations(range(1, arms), rule.keep)
    return Chooser(
        at_look=rule.at_look,
        likelihood=estimator.likelihood,
        subsets=np.array(
            [[arm == CONTROL or arm in chosen for arm in range(arms)] for chosen in kept]
        ),
        shapes=np.ascontiguousarray(tabulate(family, curves.x, grid).T),
        effective_dose=np.array(doses, np.float32),
        normals=np.ascontiguousarray(ndtri(sobol_points(arms, rule.draws, "predictions"))),
        picked=np.zeros(rule.draws, np.int64),
        predicted=np.zeros((2, arms, rule.draws), np.float32),
        weight=np.zeros((2, arms)),
        scratch=np.zeros((3, rule.draws), np.float32),
    )


@kernel
def choose_subset(
    chooser: Chooser | None,
    look: int,
    fit: Fit,
    assigned: Array,
    rotation_left: Array,
    enrolling: Array,
) -> None:
    """Close the doses outside the subset whose predicted EDx varies least."""
    if chooser is None:
        return
    if look != chooser.at_look:
        return
    _predict(chooser, fit, assigned, rotation_left)
    best, least = -1, 0.0
    for subset, kept in enumerate(chooser.subsets):
        available = True
        for dose in range(len(enrolling)):
            available &= enrolling[dose] or not kept[FIRST_DOSE + dose]
        if available:
            variance = _predictive_variance(chooser, kept)
            if best < 0 or variance < least:
                best, least = subset, variance
    for dose in range(len(enrolling) if best >= 0 else 0):
        enrolling[dose] = chooser.subsets[best, FIRST_DOSE + dose]


@kernel
def _predict(chooser: Chooser, fit: Fit, assigned: Array, rotation_left: Array) -> None:
    """Whole trials are drawn afresh.

    Were the data so far held fixed, the estimate would vary least under the subset that adds least.
    """
    arms, for_placebo, for_doses = len(chooser.normals), 0.0, 0.0
    _resample(fit.weights, chooser.picked)
    for arm in rotation_left:
        for_placebo, for_doses = for_placebo + (arm == CONTROL), for_doses + (0 < arm < arms)
    for arm in range(arms):
        later = for_doses / (chooser.subsets[0].sum() - 1) if arm else for_placebo
        information = unit_information(chooser.likelihood, fit.mean[arm])
        for fate in (_LEFT, _KEPT):
            patients = assigned[arm] + fate * later + 1e-9
            chooser.weight[fate, arm] = patients * information + 1e-9
            for draw, source in enumerate(chooser.picked):
                mean = fit.placebo_draws[source] + (fit.effect_draws[arm - 1, source] if arm else 0)
                chooser.predicted[fate, arm, draw] = predicted_estimate(
                    chooser.likelihood, mean, fit.sigma[0], patients, chooser.normals[arm, draw]
                )


@kernel
def _resample(weights: Array, picked: Array) -> None:
    """Draws at quantiles of the weight, staggered so that they do not all fall in a few lanes."""
    source, passed = 0, float(weights[0])
    for draw in range(len(picked)):
        quantile = (draw + (draw * 0.6180339887) % 1) / len(picked)
        while passed <= quantile and source < len(weights) - 1:
            source += 1
            passed += weights[source]
        picked[draw] = source


@kernel
def _predictive_variance(chooser: Chooser, kept: Array) -> float:
    """Each predicted trial is fitted by weighted least squares, over the grid."""
    score, best, estimate = chooser.scratch[0], chooser.scratch[1], chooser.scratch[2]
    best[:] = -1.0
    for point, shape in enumerate(chooser.shapes):
        total, level, sum_of_squares = 0.0, 0.0, 1e-60
        for arm in range(len(kept)):
            weight = chooser.weight[int(kept[arm]), arm]
            total, level = total + weight, level + weight * shape[arm]
        for arm in range(len(kept)):
            sum_of_squares += (
                chooser.weight[int(kept[arm]), arm] * (shape[arm] - level / total) ** 2
            )
        score[:] = ZERO
        for arm in range(len(kept)):
            fate = int(kept[arm])
            contrast = f32(
                chooser.weight[fate, arm] * (shape[arm] - level / total) / math.sqrt(sum_of_squares)
            )
            predicted = chooser.predicted[fate, arm]
            for draw in range(len(score)):
                score[draw] += contrast * predicted[draw]
        dose = chooser.effective_dose[point]
        for draw in range(len(score)):
            explained, so_far, kept_dose = abs(score[draw]), best[draw], estimate[draw]
            estimate[draw] = dose if explained > so_far else kept_dose
            best[draw] = explained if explained > so_far else so_far
    mean, variance = 0.0, 0.0
    for dose in estimate:
        mean += dose / len(estimate)
    for dose in estimate:
        variance += (dose - mean) ** 2
    return variance / len(estimate)
