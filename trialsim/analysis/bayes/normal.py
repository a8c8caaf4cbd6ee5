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
    first_sigma_grid,
    log_density_at,
    next_sigma_grid,
    sigma2_at,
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
    sigma_prior_df: float
    sigma_prior_sum_of_squares: float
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
    grid = first_sigma_grid(model.sigma_prior_df, model.sigma_prior_sum_of_squares, data)
    while not grid.is_final:
        for row in range(grid.rows):
            sigma2 = sigma2_at(grid, row)
            model.sigma2[:] = sigma2
            log_density = log_density_at(grid, row, sigma2)
            for block in range(last):
                _solve(model, data, block)
                _weigh(cells, data, block, log_density, cells.weight[row, block])
        normalise(cells, grid.rows)
        for row in range(grid.rows):
            model.row_weight[row] = cells.weight[row].sum()
        grid = next_sigma_grid(grid, model.row_weight, data.fallbacks)
    result.sigma[0], size = 0.0, len(result.weights) // cells.batches
    for row in range(grid.rows):
        result.sigma[0] += model.row_weight[row] * math.sqrt(sigma2_at(grid, row))
    for batch in range(cells.batches):
        if pick_cells(cells, grid.rows, batch):
            data.fallbacks[0] |= Fallback.COARSE_GRID.value
        for lane in range(LANES):
            model.sigma2[lane] = sigma2_at(grid, cells.picked[0, lane])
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
