"""Importance weights for posterior draws."""

from trialsim.analysis.model import CORRECTION_POINTS, ArmData
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import exp32, f32

_LEAST_EFFECTIVE_SHARE = 0.05


@kernel
def add_correction(
    data: ArmData, arm: int, centre: float, draws: Array, log_weights: Array
) -> None:
    """A parabola through the three nearest points of the arm's table, and level beyond its ends."""
    (start, step), table = data.correction_grid[arm], data.correction[arm]
    for draw in range(len(draws) if step else 0):
        place = max(0.0, min((draws[draw] + centre - start) / step, CORRECTION_POINTS - 1.0))
        point = max(1, min(int(place + 0.5), CORRECTION_POINTS - 2))
        below, here, above, x = table[point - 1], table[point], table[point + 1], place - point
        log_weights[draw] += here + 0.5 * x * (above - below + x * (above - 2 * here + below))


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
