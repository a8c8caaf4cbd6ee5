"""Randomisation: fixed ratios, or response-adaptive randomisation after an interim analysis."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import Fit
from trialsim.analysis.scores import Scores
from trialsim.analysis.targets import Aim, share_target
from trialsim.arms import CONTROL, FIRST_DOSE, Arms, Role
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.design import Design
from trialsim.randomness import key_of, stream, uniform_each
from trialsim.readout import Fallback
from trialsim.vectors import WIDTH, counting_from, load_where, store_where, vector_of, where

_ALLOCATION = key_of("allocation")


class Allocator(NamedTuple):
    rotation: Array  # [patient]: the arm under fixed allocation
    adaptive: bool
    aim: Aim
    by_information: bool
    exponent: float
    floor: float
    placebo_share: float
    comparator_share: float
    # The state of one trial.
    assigned: Array  # [arm]
    enrolling: Array  # [dose]
    weights: Array  # [dose]: shares of the doses' patients; all 0 until a look adapts them
    cumulative: Array  # [arm]: the chance of this arm or an earlier one


def new_allocator(design: Design, arms: Arms) -> Allocator:
    rule = design.allocation
    by_role = {Role.CONTROL: rule.placebo_ratio, Role.COMPARATOR: rule.comparator_ratio}
    ratios = [by_role.get(arm.role, 1.0) for arm in arms]
    return Allocator(
        rotation=_rotation(np.array(ratios), design.patients),
        adaptive=rule.kind == "adaptive",
        aim=Aim.at(rule.target, rule.margin, rule.fraction),
        by_information=rule.weighting == "information",
        exponent=rule.exponent,
        floor=rule.floor,
        placebo_share=rule.placebo_share,
        comparator_share=rule.comparator_share if arms.comparator else 0.0,
        assigned=np.zeros(arms.size, np.int64),
        enrolling=np.ones(len(design.doses), np.bool_),
        weights=np.zeros(len(design.doses)),
        cumulative=np.zeros(arms.size),
    )


def _rotation(ratios: Array, patients: int) -> Array:
    """An arm's k-th patient is due at (k − ½)/ratio, which keeps the ratios at every look."""
    due = (np.arange(patients)[:, None] + 0.5) / ratios
    return np.argsort(due, axis=None, kind="stable")[:patients] % len(ratios)


@kernel
def restart(allocator: Allocator) -> None:
    allocator.assigned[:] = 0
    allocator.enrolling[:] = True
    allocator.weights[:] = 0.0


@kernel
def assign(
    allocator: Allocator, trial_key: np.uint64, arm_of: Array, first: int, last: int
) -> None:
    """Randomise the patients from `first` up to `last`."""
    assigned, enrolling = allocator.assigned, allocator.enrolling
    adapted = any_closed = False
    for dose in range(len(enrolling)):
        adapted |= allocator.weights[dose] > 0
        any_closed |= not enrolling[dose]
    for start in range(first, last, WIDTH):
        patients = counting_from(start)
        if adapted:
            draws = uniform_each(stream(trial_key, _ALLOCATION), patients)
            arms = vector_of(0, np.int32)
            for earlier in range(len(assigned) - 1):
                arms = where(draws >= allocator.cumulative[earlier], arms + 1, arms)
        else:
            arms = vector_of(load_where(allocator.rotation, start, patients < last), np.int32)
        store_where(arm_of, start, arms, patients < last)
    reassigns = any_closed and not adapted
    for patient in range(first, last):
        if reassigns and FIRST_DOSE <= arm_of[patient] < FIRST_DOSE + len(enrolling):
            # The controls keep their turns, and each dose's goes to the smallest open arm.
            fewest = len(arm_of)
            for dose in range(len(enrolling)):
                if enrolling[dose] and assigned[FIRST_DOSE + dose] < fewest:
                    arm_of[patient], fewest = FIRST_DOSE + dose, assigned[FIRST_DOSE + dose]
        assigned[arm_of[patient]] += 1


@kernel
def adapt(allocator: Allocator, fit: Fit, scores: Scores, fallbacks: Array) -> None:
    """Response-adaptive randomisation: set each dose's share of the patients who enrol next.

    With P = Pr(the dose is the target), its weight is (P · Var(mean) / (n + 1)) ** (exponent / 2)
    by information, and otherwise P ** exponent. Shares below the floor become zero, and the control
    and any comparator keep their fixed shares.
    """
    weights = allocator.weights
    share_target(allocator.aim, fit, scores, allocator.enrolling, weights)
    highest, total, kept = 0.0, 0.0, 0.0
    for dose in range(len(weights)):
        if allocator.by_information:
            arm = FIRST_DOSE + dose
            information = fit.variance[arm] / (allocator.assigned[arm] + 1)
            weights[dose] = math.sqrt(weights[dose] * information)
        highest = max(highest, weights[dose])
    if highest == 0:
        fallbacks[0] |= Fallback.NO_TARGET.value
    for dose in range(len(weights)):
        tempered = weights[dose] / highest if highest else 1.0
        if allocator.exponent != 1:
            tempered **= allocator.exponent
        weights[dose] = tempered * allocator.enrolling[dose]
        total += weights[dose]
    for dose in range(len(weights)):
        # The leading dose stays even if the floor is above every share.
        if weights[dose] < min(allocator.floor * total, 1 - 1e-9):
            weights[dose] = 0.0
        kept += weights[dose]
    for_doses = 1 - allocator.placebo_share - allocator.comparator_share
    cumulative = allocator.cumulative
    cumulative[CONTROL] = allocator.placebo_share
    for dose in range(len(weights)):
        weights[dose] /= kept
        cumulative[FIRST_DOSE + dose] = cumulative[dose] + for_doses * weights[dose]
