"""Which arm the next patient gets."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import Fit
from trialsim.analysis.scores import Scores, share_best
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.design import Design


class Allocator(NamedTuple):
    rotation: Array  # [patient]: the arm under fixed allocation
    adaptive: bool
    by_utility: bool
    by_information: bool
    exponent: float
    floor: float
    placebo_share: float
    comparator_share: float
    weights: Array  # [dose]
    cumulative: Array  # [arm]: the chance of this arm or an earlier one


def new_allocator(design: Design) -> Allocator:
    rule = design.allocation
    ratios = [rule.placebo_ratio] + [1.0] * len(design.doses)
    ratios += [rule.comparator_ratio] * design.comparator
    return Allocator(
        rotation=_rotation(np.array(ratios), design.patients),
        adaptive=rule.kind == "adaptive",
        by_utility=rule.target == "best_utility",
        by_information=rule.weighting == "information",
        exponent=rule.exponent,
        floor=rule.floor,
        placebo_share=rule.placebo_share,
        comparator_share=rule.comparator_share * design.comparator,
        weights=np.zeros(len(design.doses)),
        cumulative=np.zeros(design.arm_count),
    )


def _rotation(ratios: Array, patients: int) -> Array:
    """An arm's k-th patient is due at (k − ½)/ratio, which keeps the ratios at every look."""
    due = (np.arange(patients)[:, None] + 0.5) / ratios
    return np.argsort(due, axis=None, kind="stable")[:patients] % len(ratios)


@kernel
def adapt(allocator: Allocator, fit: Fit, scores: Scores, assigned: Array) -> None:
    weights = allocator.weights
    draws = scores.utility_draws if allocator.by_utility else fit.effect_draws
    share_best(draws, scores.scratch, weights)
    if allocator.by_information:
        for dose in range(len(weights)):
            information = fit.variance[dose + 1] / (assigned[dose + 1] + 1)
            weights[dose] = math.sqrt(weights[dose] * information)
    highest, total, kept = 0.0, 0.0, 0.0
    for weight in weights:
        highest = max(highest, weight)
    for dose in range(len(weights)):
        weights[dose] = (weights[dose] / highest) ** allocator.exponent
        total += weights[dose]
    for dose in range(len(weights)):
        # The leading dose stays even if the floor is above every share.
        if weights[dose] < min(allocator.floor * total, 1 - 1e-9):
            weights[dose] = 0.0
        kept += weights[dose]
    for_doses = 1 - allocator.placebo_share - allocator.comparator_share
    cumulative = allocator.cumulative
    cumulative[0] = allocator.placebo_share
    for dose in range(len(weights)):
        cumulative[dose + 1] = cumulative[dose] + for_doses * weights[dose] / kept


@kernel
def drawn_arm(allocator: Allocator, uniform: float) -> int:
    arm = 0
    for earlier in range(len(allocator.cumulative) - 1):
        arm += uniform >= allocator.cumulative[earlier]
    return arm
