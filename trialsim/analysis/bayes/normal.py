"""A `CurvePrior` fitted to a continuous response: quadrature over its cells and σ²."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.bayes.cells import (
    Cells,
    curve_prior,
    fill_lanes,
    new_cells,
    normalise,
    pick_cells,
    solve,
)
from trialsim.analysis.bayes.variance_grid import (
    MOST_SIGMA_POINTS,
    MOST_SIGMA_ROUNDS,
    next_sigma_range,
    point_count,
    sigma_range,
)
from trialsim.analysis.curves.table import LANES
from trialsim.analysis.lanes import Lanes, draw_arms, summarise_draws
from trialsim.analysis.model import ArmData, Arms, Fit, fit
from trialsim.analysis.reweighting import add_correction, normalise_weights
from trialsim.analysis.spec import Analysis
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback


class NormalModel(NamedTuple):
    sigma_weight: float
    sigma_squares: float
    cells: Cells
    lanes: Lanes
    sigma2: Array  # [lane]
    row_weight: Array


def new_normal_model(analysis: Analysis, arms: Arms) -> NormalModel:
    assert analysis.sigma is not None
    prior = curve_prior(analysis, arms)
    return NormalModel(
        analysis.sigma.weight,
        analysis.sigma.sum_of_squares,
        new_cells(prior, MOST_SIGMA_POINTS),
        Lanes.empty(arms.size, len(arms.doses), prior.loadings.shape[2], analysis.draws),
        np.zeros(LANES),
        np.zeros(MOST_SIGMA_POINTS),
    )


@fit.register(NormalModel)
def _fit(model: NormalModel, data: ArmData, result: Fit) -> None:
    cells, last = model.cells, len(model.cells.loadings) - 1
    df, sum_of_squares, lowest, highest = sigma_range(model.sigma_weight, model.sigma_squares, data)
    for _ in range(MOST_SIGMA_ROUNDS):
        rows = point_count(highest - lowest, df, MOST_SIGMA_POINTS)
        start, step = lowest, (highest - lowest) / (rows - 1)
        for row in range(rows):
            sigma2 = math.exp(start + row * step)
            model.sigma2[:] = sigma2
            for block in range(last):
                _solve(model, data, block)
                log_density = -0.5 * (df * row * step + sum_of_squares / sigma2)
                _weigh(cells, data, block, log_density, cells.weight[row, block])
        normalise(cells, rows)
        for row in range(rows):
            model.row_weight[row] = cells.weight[row].sum()
        settled, lowest, highest = next_sigma_range(model.row_weight[:rows], lowest, highest)
        if settled:
            break
    if not settled:
        data.fallbacks[0] |= Fallback.COARSE_GRID.value
    result.sigma[0], size = 0.0, len(result.weights) // cells.batches
    for row in range(rows):
        result.sigma[0] += model.row_weight[row] * math.exp((start + row * step) / 2)
    for batch in range(cells.batches):
        if pick_cells(cells, rows, batch):
            data.fallbacks[0] |= Fallback.COARSE_GRID.value
        for lane in range(LANES):
            model.sigma2[lane] = math.exp(start + cells.picked[0, lane] * step)
        _solve(model, data, last)
        if batch == 0:
            result.centre[0] = cells.mean[0, 0]
        fill_lanes(cells, result.centre[0], model.lanes)
        draw_arms(model.lanes, model.lanes.normals, batch * size, (batch + 1) * size)
    result.weights[:] = 0.0
    for arm in range(len(data.patients)):
        add_correction(data, arm, result.centre[0], model.lanes.draws[arm], result.weights)
    normalise_weights(result.weights, data.fallbacks)
    summarise_draws(model.lanes.draws, result)


@kernel
def _solve(model: NormalModel, data: ArmData, block: int) -> None:
    cells = model.cells
    for arm in range(len(data.patients)):
        patients, observed = data.patients[arm], data.mean[arm]
        precision, pull, prior = cells.precision[arm], cells.pull[arm], cells.prior_mean[block, arm]
        for lane in range(LANES):
            precision[lane] = patients / model.sigma2[lane]
            pull[lane] = precision[lane] * (observed - prior[lane])
    solve(cells, block)


@kernel
def _weigh(cells: Cells, data: ArmData, block: int, log_density: float, log_weight: Array) -> None:
    for lane in range(LANES):
        log_weight[lane] = log_density + cells.log_prior[block, lane] + cells.log_factor[lane]
    for arm in range(len(data.patients)):
        observed, precision, mean = data.mean[arm], cells.precision[arm], cells.mean[arm]
        for lane in range(LANES):
            log_weight[lane] -= 0.5 * precision[lane] * (observed - mean[lane]) ** 2
