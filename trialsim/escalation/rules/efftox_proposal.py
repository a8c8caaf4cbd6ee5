"""Where EffTox's draws are centred, and how they spread."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.escalation.rules.efftox_prior import PARAMETERS
from trialsim.escalation.rules.efftox_spec import Coefficient
from trialsim.estimates import Array
from trialsim.vector_math import ZERO, f32

_SIZE = len(PARAMETERS)
# The toxicity parameters, the efficacy parameters and ψ make three groups that are nearly
# independent in the posterior, and the proposal draws them independently.
_FIRST_OF_GROUP = (0, 0, 2, 2, 2, 5)
_MOST_STEPS = 200
_CLOSE_ENOUGH = 0.01  # twice the gain in log density that a step expects
_EARLIER_WEIGHT = 20.0  # the proposal so far counts as this many effective draws


class Proposal(NamedTuple):
    mean: Array  # [parameter]: the prior's
    precision: Array
    positive: bool
    terms: Array  # [(efficacy, toxicity), dose, parameter]: what makes each log odds
    centre: Array
    covariance: Array
    root: Array  # its lower Cholesky factor
    step: Array


def new_proposal(prior: dict[str, Coefficient], x: Array, positive: bool) -> Proposal:
    terms = np.zeros((2, len(x), _SIZE))
    terms[0, :, 2:5] = np.vander(x, 3, increasing=True)
    terms[1, :, :2] = np.vander(x, 2)
    return Proposal(
        mean=np.array([prior[name].mean for name in PARAMETERS], float),
        precision=np.array([prior[name].sd ** -2 for name in PARAMETERS], float),
        positive=positive,
        terms=terms,
        centre=np.zeros(_SIZE),
        covariance=np.zeros((_SIZE, _SIZE)),
        root=np.zeros((_SIZE, _SIZE)),
        step=np.zeros(_SIZE),
    )


@kernel
def centre_on_mode(proposal: Proposal, outcomes: Array) -> None:
    """Centres the proposal on the posterior mode with ψ left out, by Newton's method.

    If the toxicity slope must be positive, the mode is that of its logarithm.
    """
    centre, step, root = proposal.centre, proposal.step, proposal.root
    for parameter in range(_SIZE):
        centre[parameter] = proposal.mean[parameter]
    if proposal.positive:
        centre[0] = max(centre[0], 0.5 / math.sqrt(proposal.precision[0]))
    for _ in range(_MOST_STEPS):
        _derivatives(proposal, outcomes)
        _cholesky(proposal.covariance, root)
        gain = _solve(root, step)
        # A step that moves no fitted log odds by much cannot overshoot.
        longest = 1.0
        for dose in range(len(outcomes)):
            if _patients(outcomes[dose]):
                for margin in range(2):
                    longest = max(longest, abs(_dot(proposal.terms[margin, dose], step)) / 1.5)
        if proposal.positive:
            longest = max(longest, -step[0] / (0.7 * centre[0]))
        for parameter in range(_SIZE):
            centre[parameter] += step[parameter] / longest
        if gain < _CLOSE_ENOUGH:
            break
    for column in range(_SIZE):
        unit = proposal.covariance[column]
        for row in range(_SIZE):
            unit[row] = row == column
        _solve(root, unit)
    _cholesky(proposal.covariance, root)


@kernel
def _derivatives(proposal: Proposal, outcomes: Array) -> None:
    """Puts the log posterior's gradient into `step`, and its curvature into `covariance`."""
    centre, gradient, curvature = proposal.centre, proposal.step, proposal.covariance
    for row in range(_SIZE):
        gradient[row] = (proposal.mean[row] - centre[row]) * proposal.precision[row]
        for column in range(_SIZE):
            curvature[row, column] = proposal.precision[row] * (row == column)
    if proposal.positive:
        gradient[0] += 1 / centre[0]
        curvature[0, 0] += 1 / centre[0] ** 2
    for dose in range(len(outcomes)):
        patients = _patients(outcomes[dose])
        if not patients:
            continue
        for margin in range(2):
            terms, events = (
                proposal.terms[margin, dose],
                outcomes[dose, 1 + margin] + outcomes[dose, 3],
            )
            rate = 1 / (1 + math.exp(min(-_dot(terms, centre), 700.0)))
            for row in range(_SIZE):
                gradient[row] += (events - patients * rate) * terms[row]
                for column in range(_FIRST_OF_GROUP[row], row + 1):
                    curvature[row, column] += (
                        patients * rate * (1 - rate) * terms[row] * terms[column]
                    )


@kernel
def follow_sample(proposal: Proposal, draws: Array, weights: Array, effective: float) -> None:
    """Moves the proposal towards the draws' moments, and further if their ESS is larger."""
    centre, shift, total = proposal.centre, proposal.step, ZERO
    for weight in weights:
        total += weight
    trust = effective / (effective + _EARLIER_WEIGHT)
    for row in range(_SIZE):
        first, middle, moved = draws[row], f32(centre[row]), ZERO
        for draw in range(len(weights)):
            moved += weights[draw] * (first[draw] - middle)
        shift[row] = trust * moved / total
        for column in range(_FIRST_OF_GROUP[row], row + 1):
            second, other, product = draws[column], f32(centre[column]), ZERO
            for draw in range(len(weights)):
                product += weights[draw] * (first[draw] - middle) * (second[draw] - other)
            mixed = (1 - trust) * proposal.covariance[row, column] + trust * product / total
            proposal.covariance[row, column] = mixed - shift[row] * shift[column]
    for row in range(_SIZE):
        centre[row] += shift[row]
    _cholesky(proposal.covariance, proposal.root)


@kernel
def _patients(counts: Array) -> int:
    return counts[0] + counts[1] + counts[2] + counts[3]


@kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(_SIZE):
        total += first[index] * second[index]
    return total


@kernel
def _cholesky(matrix: Array, root: Array) -> None:
    """The Cholesky factor of a matrix that is block diagonal, with a block for each group."""
    for row in range(_SIZE):
        for column in range(_FIRST_OF_GROUP[row], row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= root[row, earlier] * root[column, earlier]
            if column < row:
                root[row, column] = rest / root[column, column]
            else:
                root[row, row] = math.sqrt(max(rest, 1e-9 * matrix[row, row]))


@kernel
def _solve(root: Array, vector: Array) -> float:
    """Replaces v by (root × rootᵀ)⁻¹ v. Returns their inner product."""
    product = 0.0
    for row in range(_SIZE):
        for column in range(row):
            vector[row] -= root[row, column] * vector[column]
        vector[row] /= root[row, row]
        product += vector[row] ** 2
    for row in range(_SIZE - 1, -1, -1):
        for later in range(row + 1, _SIZE):
            vector[row] -= root[later, row] * vector[later]
        vector[row] /= root[row, row]
    return product
