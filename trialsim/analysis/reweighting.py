"""Importance weights for posterior draws."""

import numpy as np

from trialsim.analysis.model import CORRECTION_POINTS, ArmData
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import exp32, f32
from trialsim.vectors import (
    WIDTH,
    counting_from,
    load,
    load_where,
    maximum,
    minimum,
    store,
    take,
    vector_of,
)

_LEAST_EFFECTIVE_SHARE = 0.05


@kernel
def add_correction(
    data: ArmData, arm: int, centre: float, draws: Array, log_weights: Array
) -> None:
    """A parabola through the three nearest points of the arm's table, and level beyond its ends."""
    start, step = data.correction_grid[arm, 0], data.correction_grid[arm, 1]
    if not step:
        return
    is_point = counting_from(0) < CORRECTION_POINTS
    table = vector_of(load_where(data.correction, (arm, 0), is_point), f32)
    for draw in range(0, len(draws), WIDTH):
        place = load(draws, draw) * (1 / step) + (centre - start) / step
        place = minimum(maximum(place, 0), CORRECTION_POINTS - 1)
        point = minimum(maximum(vector_of(place + 0.5, np.int32), 1), CORRECTION_POINTS - 2)
        here, x = take(table, point), place - vector_of(point, f32)
        before, after = here - take(table, point - 1), take(table, point + 1) - here
        correction = here + 0.5 * x * (after + before + x * (after - before))
        store(log_weights, draw, load(log_weights, draw) + correction)


@kernel
def normalise_weights(weights: Array, fallbacks: Array) -> None:
    """From logarithms to weights that sum to 1; or to equal ones, if a few would have them all."""
    highest, total, sum_of_squares = weights[0], 0.0, 0.0
    for weight in weights:
        highest = weight if weight > highest else highest
    for draw in range(len(weights)):
        weights[draw] = exp32(max(weights[draw] - highest, f32(-40)))
        total += weights[draw]
    for draw in range(len(weights)):
        weights[draw] /= f32(total)
        sum_of_squares += float(weights[draw]) ** 2
    if 1 / sum_of_squares < _LEAST_EFFECTIVE_SHARE * len(weights):
        weights[:] = 1 / len(weights)
        fallbacks[0] |= Fallback.POOR_SAMPLE.value
