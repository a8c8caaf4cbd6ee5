"""Huang and Fu's choice of the doses that will make the estimate of an EDx most precise."""

import itertools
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
from trialsim.vector_math import Scalar, f32, f64
from trialsim.vectors import WIDTH, Vector, load, maximum, sqrt, store, sum_of, vector_of, where

_ED50_POINTS, _HILL_POINTS = 2 * WIDTH, 5
_LEFT, _KEPT = 0, 1


class Chooser(NamedTuple):
    at_look: int
    likelihood: Any
    subsets: Array  # [subset, arm]: whether it is kept. Placebo always is
    shapes: Array  # [arm, point]: the curve, on a grid of ED50 and h that fills whole vectors
    effective_dose: Array  # [point]
    normals: Array  # [arm, draw]
    picked: Array  # [draw]: which posterior draw
    predicted: Array  # [(left, kept), arm, draw]: the arm's estimate at the end
    weight: Array  # [(left, kept), arm]
    # Scratch, for one subset.
    outcomes: Array  # [arm, draw]: the predictions for its fate
    contrasts: Array  # [arm, point]
    estimates: Array  # [draw]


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
        shapes=np.ascontiguousarray(tabulate(family, curves.x, grid)),
        effective_dose=np.array(doses, np.float32),
        normals=np.ascontiguousarray(ndtri(sobol_points(arms, rule.draws, "predictions"))),
        picked=np.zeros(rule.draws, np.int64),
        predicted=np.zeros((2, arms, rule.draws), np.float32),
        weight=np.zeros((2, arms)),
        outcomes=np.zeros((arms, rule.draws), np.float32),
        contrasts=np.zeros((arms, len(grid)), np.float32),
        estimates=np.zeros(rule.draws, np.float32),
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
    _lay_contrasts(chooser, kept)
    outcomes, contrasts, estimates = chooser.outcomes, chooser.contrasts, chooser.estimates
    total = vector_of(0, f64)
    for draw in range(0, len(estimates), 2 * WIDTH):  # two vectors share each contrast's load
        next_draw = draw + WIDTH
        best = next_best = estimate = next_estimate = vector_of(-1, f32)
        for point, dose in enumerate(chooser.effective_dose):
            score = next_score = vector_of(0, f32)
            for arm in range(len(kept)):
                score = score + contrasts[arm, point] * load(outcomes, (arm, draw))
                next_score = next_score + contrasts[arm, point] * load(outcomes, (arm, next_draw))
            best, estimate = _keep_better(best, estimate, score, dose)
            next_best, next_estimate = _keep_better(next_best, next_estimate, next_score, dose)
        store(estimates, draw, estimate)
        store(estimates, next_draw, next_estimate)
        total += vector_of(estimate, f64) + vector_of(next_estimate, f64)
    mean, total = sum_of(total) / len(estimates), vector_of(0, f64)
    for draw in range(0, len(estimates), WIDTH):
        distance = vector_of(load(estimates, draw), f64) - mean
        total += distance * distance
    return sum_of(total) / len(estimates)


@kernel
def _keep_better(best: Vector, estimate: Vector, score: Vector, dose: Scalar) -> tuple[Vector, ...]:
    explained = maximum(score, 0 - score)
    return maximum(explained, best), where(explained > best, dose, estimate)


@kernel
def _lay_contrasts(chooser: Chooser, kept: Array) -> None:
    """Each curve's contrast, whose square with the outcomes is the sum of squares explained."""
    shapes, weight = chooser.shapes, chooser.weight
    for arm in range(len(kept)):
        for draw in range(0, len(chooser.estimates), WIDTH):
            store(
                chooser.outcomes, (arm, draw), load(chooser.predicted, (int(kept[arm]), arm, draw))
            )
    for point in range(0, shapes.shape[1], WIDTH):
        total, level, sum_of_squares = 0.0, vector_of(0, f64), vector_of(1e-60, f64)
        for arm in range(len(kept)):
            total += weight[int(kept[arm]), arm]
            level += weight[int(kept[arm]), arm] * load(shapes, (arm, point))
        level /= total
        for arm in range(len(kept)):
            distance = load(shapes, (arm, point)) - level
            sum_of_squares += weight[int(kept[arm]), arm] * distance * distance
        scale = 1 / sqrt(sum_of_squares)
        for arm in range(len(kept)):
            distance = load(shapes, (arm, point)) - level
            store(chooser.contrasts, (arm, point), weight[int(kept[arm]), arm] * distance * scale)
