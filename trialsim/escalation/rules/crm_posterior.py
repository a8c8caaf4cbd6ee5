"""The CRM's posterior of b = log a, on an even grid.

For a smooth density the error of that sum falls exponentially with the spacing, which is half of
the least posterior sd that the trial can reach. A long trial has a fine grid and a narrow
posterior, so blocks of points whose ceiling is negligible are skipped.

A pending patient is one on the drug who has had no DLT so far, and is still within the DLT window.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.escalation.history import ENROLLED, SETTLED, TOXIC, History
from trialsim.escalation.rules.crm_curve import log_toxicity
from trialsim.escalation.rules.spec import Crm
from trialsim.estimates import Array
from trialsim.vector_math import exp_of_log_share

NEGLIGIBLE = 30.0  # in log density, below the highest
_BLOCK = 16
_FEW_POINTS = 256  # a grid this small is quicker to fill than to skip, if nobody is pending
_MARGIN = 4  # empty points on each side, for the cubic in `share_below`
_LEAST_PRODUCT = 1e-250  # one more factor, of 1e-16 or more, cannot underflow


class Ceilings(NamedTuple):
    """The most that each term of the log density is within a block."""

    log_prior: Array  # [block]
    log_toxic: Array  # [dose, block]
    log_safe: Array
    watched: Array  # for each whole DLT window of follow-up, since log(1 − w · p) ≤ −w · p


class Grid(NamedTuple):
    first: float
    step: float
    parameter: Array  # [point]: b, or under the exponential prior a
    log_prior: Array
    toxicity: Array  # [dose, point]
    log_toxic: Array
    log_safe: Array
    ceilings: Ceilings


class Posterior(NamedTuple):
    grid: Grid
    span: Array  # the first point with any weight, and one past the last
    weights: Array  # [point]; only the span and its margins are current
    cumulative: Array  # [point]: the sum of the weights before it
    without_dlt: Array  # [dose]: patients who have finished follow-up with no DLT
    windows: Array  # [dose]: the summed follow-up of those who have not finished
    ceiling: Array  # [block]
    product: Array  # [point]


def new_posterior(crm: Crm, coded: tuple[float, ...], patients: int) -> Posterior:
    grid = _grid(crm, coded, patients)
    return Posterior(
        grid=grid,
        span=np.zeros(2, np.int64),
        weights=np.zeros_like(grid.parameter),
        cumulative=np.zeros_like(grid.parameter),
        without_dlt=np.zeros(len(coded)),
        windows=np.zeros(len(coded)),
        ceiling=np.zeros_like(grid.ceilings.log_prior),
        product=np.zeros_like(grid.parameter),
    )


@lru_cache(maxsize=16)
def _grid(crm: Crm, coded: tuple[float, ...], patients: int) -> Grid:
    # The most Fisher information about b that one patient can give, at any true rate.
    rates = np.linspace(0.002, 0.998, 250)
    odds = rates / (1 - rates)
    information = odds * np.log(rates) ** 2
    if crm.is_logistic:
        information = rates * (1 - rates) * (np.log(odds) - crm.intercept) ** 2
    if crm.prior == "exponential":
        sd, low, high = 0.4, -22 - math.log(patients), math.log(60 + 2 * patients)
    else:
        # The data can pull b past the prior's own reach, but only so far as they favour it.
        sd, steepest = crm.prior_sd, max(-coded[0], 5)
        # A guess very near 0 or 1 takes a far larger or smaller slope to move.
        farthest = max((abs(math.log(abs(each))) for each in coded if each), default=0)
        favoured = math.log(patients) + 3 + max(farthest, 3)
        pulled = min(sd * (7 + math.sqrt(2 * patients * steepest)), favoured)
        low, high = -max(7 * sd, pulled), max(7 * sd, pulled)
    step = min(0.2, 0.5 / math.sqrt(patients * information.max() + sd**-2))
    b = low + step * np.arange(math.ceil((high - low) / step) + 1)
    slope = np.exp(b)
    scaled = np.array(coded)[:, None] * slope
    log_toxic = log_toxicity(scaled, crm.is_logistic, crm.intercept)
    if crm.is_logistic:
        log_safe = log_toxicity(-scaled, True, -crm.intercept)  # since 1 − expit(z) = expit(−z)
    else:
        log_safe = np.log(-np.expm1(log_toxic))
    parameter, log_prior = (slope, b - slope) if crm.prior == "exponential" else (b, b * b)
    if crm.prior == "lognormal":
        log_prior /= -2 * sd**2
    toxicity, starts = np.exp(log_toxic), np.arange(0, len(b), _BLOCK)
    tables = log_prior, log_toxic, log_safe, -toxicity
    ceilings = Ceilings(*(np.maximum.reduceat(each, starts, axis=-1) for each in tables))
    return Grid(low, step, parameter, log_prior, toxicity, log_toxic, log_safe, ceilings)


@kernel
def weigh(posterior: Posterior, history: History) -> None:
    """Computes the posterior: the span of points that matter, their weights and running sum."""
    weights, first, last = posterior.weights, 0, len(posterior.weights)
    if _count(posterior, history) or last > _FEW_POINTS:
        first, last = _worth_filling(posterior, history)
    highest = _fill_log_density(posterior, history, first, last)
    while weights[first] < highest - NEGLIGIBLE:
        first += 1
    while weights[last - 1] < highest - NEGLIGIBLE:
        last -= 1
    posterior.span[0], posterior.span[1] = first, last
    _normalise(posterior, highest)


@kernel
def _worth_filling(posterior: Posterior, history: History) -> tuple[int, int]:
    """The range of points outside which the posterior is negligible.

    The peak is at least as high as the best point of the likeliest block, so a block can be
    skipped if even its ceiling is far below that point.
    """
    ceiling, points = posterior.ceiling, len(posterior.weights)
    likeliest = _fill_ceiling(posterior, history)
    first = likeliest * _BLOCK
    floor = _fill_log_density(posterior, history, first, min(first + _BLOCK, points))
    low, high = 0, len(ceiling) - 1
    while low < likeliest and ceiling[low] < floor - NEGLIGIBLE:
        low += 1
    while high > likeliest and ceiling[high] < floor - NEGLIGIBLE:
        high -= 1
    return low * _BLOCK, min((high + 1) * _BLOCK, points)


@kernel
def _is_pending(history: History, patient: int) -> bool:
    is_treated, has_no_dlt = history.arm[patient] > 0, history.outcome[patient] < TOXIC
    return history.watched[patient] < 1 and is_treated and has_no_dlt


@kernel
def _count(posterior: Posterior, history: History) -> int:
    """Tallies the patients with no DLT at each dose. Returns how many are pending in all."""
    watched = 0
    for dose in range(len(posterior.without_dlt)):
        posterior.without_dlt[dose] = history.patients[dose + 1] - history.toxicities[dose + 1]
        posterior.windows[dose] = 0.0
    for patient in range(history.marks[SETTLED], history.marks[ENROLLED]):
        if _is_pending(history, patient):
            posterior.without_dlt[history.arm[patient] - 1] -= 1
            posterior.windows[history.arm[patient] - 1] += history.watched[patient]
            watched += 1
    return watched


@kernel
def _fill_ceiling(posterior: Posterior, history: History) -> int:
    """Bounds the log density within each block. Returns the block with the highest bound."""
    most, ceiling, likeliest = posterior.grid.ceilings, posterior.ceiling, 0
    for block in range(len(ceiling)):
        ceiling[block] = most.log_prior[block]
    for dose in range(len(posterior.without_dlt)):
        dlts = float(history.toxicities[dose + 1])
        without_dlt, windows = posterior.without_dlt[dose], posterior.windows[dose]
        log_toxic, log_safe, watched = most.log_toxic[dose], most.log_safe[dose], most.watched[dose]
        if history.patients[dose + 1]:
            for block in range(len(ceiling)):
                finished = dlts * log_toxic[block] + without_dlt * log_safe[block]
                ceiling[block] += finished + windows * watched[block]
    for block in range(len(ceiling)):
        if ceiling[block] > ceiling[likeliest]:
            likeliest = block
    return likeliest


@kernel
def _fill_log_density(posterior: Posterior, history: History, first: int, last: int) -> float:
    """Puts the log posterior density of these points into `weights`, and returns its maximum."""
    grid, density, any_pending = posterior.grid, posterior.weights[first:last], False
    log_prior = grid.log_prior[first:last]
    for point in range(len(density)):
        density[point] = log_prior[point]
    for dose in range(len(posterior.without_dlt)):
        dlts, without_dlt = float(history.toxicities[dose + 1]), posterior.without_dlt[dose]
        log_toxic, log_safe = grid.log_toxic[dose, first:last], grid.log_safe[dose, first:last]
        if dlts + without_dlt:
            for point in range(len(density)):
                density[point] += dlts * log_toxic[point] + without_dlt * log_safe[point]
        any_pending = any_pending or posterior.windows[dose] > 0
    if any_pending:
        _add_pending(posterior, history, first, last)
    highest = density[0]
    for point in range(len(density)):
        highest = density[point] if density[point] > highest else highest
    return highest


@kernel
def _add_pending(posterior: Posterior, history: History, first: int, last: int) -> None:
    """Adds log(1 − w × p) for each pending patient, who has had a share w of the DLT window.

    The factors are multiplied together first, so that one logarithm serves many patients.
    """
    density, product = posterior.weights[first:last], posterior.product[first:last]
    patient = history.marks[SETTLED]
    while patient < history.marks[ENROLLED]:
        for point in range(len(product)):
            product[point] = 1.0
        least = 1.0
        while patient < history.marks[ENROLLED] and least > _LEAST_PRODUCT:
            if _is_pending(history, patient):
                watched = history.watched[patient]
                toxicity = posterior.grid.toxicity[history.arm[patient] - 1, first:last]
                for point in range(len(product)):
                    product[point] *= 1 - watched * toxicity[point]
                least *= 1 - watched
            patient += 1
        for point in range(len(product)):
            density[point] += math.log(product[point])


@kernel
def _normalise(posterior: Posterior, highest: float) -> None:
    first, last = posterior.span[0], posterior.span[1]
    kept, cumulative = posterior.weights[first:last], posterior.cumulative[first:last]
    total, running = 0.0, 0.0
    for point in range(len(kept)):
        kept[point] = exp_of_log_share(kept[point] - highest)
        total += kept[point]
    for point in range(len(kept)):
        kept[point] /= total
        cumulative[point] = running
        running += kept[point]
    for point in range(max(first - _MARGIN, 0), first):
        posterior.weights[point], posterior.cumulative[point] = 0.0, 0.0
    for point in range(last, min(last + _MARGIN, len(posterior.weights))):
        posterior.weights[point], posterior.cumulative[point] = 0.0, 1.0


@kernel
def share_below(posterior: Posterior, b: float) -> float:
    """The posterior chance that the parameter is below b, by a cubic through nearby weights."""
    weights, place = posterior.weights, (b - posterior.grid.first) / posterior.grid.step
    lowest = max(posterior.span[0] - _MARGIN, 0) + 1.0
    highest = min(posterior.span[1] + _MARGIN, len(weights)) - 3.0
    place = max(lowest, min(place, highest))
    point = int(place)
    x, below = place - point, posterior.cumulative[point]
    w0, w1, w2, w3 = weights[point - 1], weights[point], weights[point + 1], weights[point + 2]
    c1, c2, c3 = w2 - w0 / 3 - w1 / 2 - w3 / 6, (w0 + w2) / 2 - w1, (w3 - w0) / 6 + (w1 - w2) / 2
    below += w1 / 2 - (w2 - w0) / 24 + 11 / 120 * c3
    below += x * (w1 + x * (c1 / 2 + x * (c2 / 3 + x * c3 / 4)))
    return max(0.0, min(below, 1.0))
