"""Draws from a mixture of normals with one component in each lane, and their summaries."""

from typing import NamedTuple

import numpy as np

from trialsim.analysis.curves.table import LANES
from trialsim.analysis.model import Fit
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.arms import CONTROL, FIRST_DOSE
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.vector_math import ZERO, f32


class Lanes(NamedTuple):
    """In a lane, an arm's draw is its mean plus Σ spread × a standard normal."""

    mean: Array  # [arm, lane], less `Fit.centre`
    spread: Array  # [arm, factor, lane]
    normals: Array  # [factor, draw]
    draws: Array  # [arm, draw]

    @classmethod
    def empty(cls, arms: int, doses: int, factors: int, draws: int) -> "Lanes":
        points = quasi_draws(doses, draws)
        return cls(
            np.zeros((arms, LANES), np.float32),
            np.zeros((arms, factors, LANES), np.float32),
            points.normals(points.response_ranks[:factors]),
            np.zeros((arms, draws), np.float32),
        )


@kernel
def draw_arms(lanes: Lanes, normals: Array, first: int, last: int) -> None:
    for arm in range(len(lanes.draws)):
        mean = lanes.mean[arm]
        for start in range(first, last, LANES):
            row = lanes.draws[arm, start:]
            for lane in range(LANES):
                row[lane] = mean[lane]
            for factor in range(len(normals)):
                spread, z = lanes.spread[arm, factor], normals[factor, start:]
                for lane in range(LANES):
                    row[lane] += spread[lane] * z[lane]


@kernel
def summarise_draws(draws: Array, result: Fit) -> None:
    """From weighted draws of each arm, taken about `result.centre`."""
    weights = result.weights
    for arm in range(len(draws)):
        row, mean, variance = draws[arm], 0.0, 0.0
        for draw in range(len(row)):
            mean += float(weights[draw]) * row[draw]
        for draw in range(len(row)):
            variance += weights[draw] * (row[draw] - mean) ** 2
        result.mean[arm], result.variance[arm] = result.centre[0] + mean, variance
    placebo = draws[CONTROL]
    for draw in range(len(placebo)):
        result.placebo_draws[draw] = placebo[draw]
    for dose in range(len(result.effect_draws)):
        row, effects = draws[FIRST_DOSE + dose], result.effect_draws[dose]
        for draw in range(len(row)):
            effects[draw] = row[draw] - placebo[draw]
        for contrast in range(len(result.contrast_arm)):
            control = draws[result.contrast_arm[contrast]]
            margin, total = f32(result.contrast_margin[contrast]), ZERO
            for draw in range(len(row)):
                weight = weights[draw]
                total += weight if row[draw] - control[draw] > margin else ZERO
            result.prob_contrast[contrast, dose] = min(total, 1.0)
