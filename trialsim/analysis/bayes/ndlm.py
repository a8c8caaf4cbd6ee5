"""The continuous NDLM's posterior without MCMC. docs/models.md gives the formulas.

Given σ² and τ² the model is linear and Gaussian. A Kalman filter along the doses gives each cell
of a grid over the two its weight, and a backward pass gives moments and joint draws. Cells and
draws are taken a vector at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.bayes.mixture import summarise_mixture
from trialsim.analysis.bayes.variance_grid import (
    MOST_SIGMA_POINTS,
    SigmaGrid,
    first_sigma_grid,
    log_density_at,
    next_sigma_grid,
    point_count,
    ratio_below,
    reach_above,
)
from trialsim.analysis.curves.table import LANES
from trialsim.analysis.model import NO_DRAWS_YET, ONLY_DRAWS, ArmData, Arms, Fit, fit
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.analysis.spec import Analysis
from trialsim.arms import CONTROL
from trialsim.compiled import aligned_empty, inlined, kernel
from trialsim.estimates import Array
from trialsim.vector_math import exp_each, f32, f64, wide_log_each
from trialsim.vectors import (
    WIDTH,
    counting_from,
    highest_of,
    load,
    load_where,
    maximum,
    sqrt,
    store,
    sum_of,
    vector_of,
    where,
)

_MOST_TAU_POINTS = 96
# The grid's cells, then a copy of each lane's. The spare ones also avoid cache conflicts.
_MOST_CELLS = _MOST_TAU_POINTS * MOST_SIGMA_POINTS + LANES + WIDTH + 8
_TAU_DROP = 8.0  # the fall in log density at which its grid ends
_NEGLIGIBLE = -80.0  # a log weight this far below the highest counts as no weight


class Ndlm(NamedTuple):
    gaps: Array  # [dose]: distance from the dose below; 0 for the first
    prior_mean: Array  # [arm]: every dose holds the first dose's prior
    prior_variance: Array
    tau_prior_df: float
    tau_prior_sum_of_squares: float  # weight × centre²
    sigma_prior_df: float
    sigma_prior_sum_of_squares: float
    normals: Array  # [placebo and doses, draw]
    # Scratch.
    columns: Array  # [(τ², its log prior), column]
    shape: Array  # the grid's numbers of rows and columns
    row_weight: Array
    lane_cell: Array  # [lane, and one more]
    # Scratch, by cell. Rows of the grid share σ², and columns share τ².
    tau2: Array
    sigma2: Array
    weight: Array  # its logarithm, until it is normalised
    shrinkage: Array  # a factor of the squared weight, kept as a product to save logarithms
    mean: Array  # [arm, cell]: filtered, then smoothed
    variance: Array


def new_ndlm(analysis: Analysis, arms: Arms) -> Ndlm:
    assert analysis.placebo and analysis.sigma
    doses, sign = arms.doses, arms.endpoint.sign
    priors = [analysis.placebo] + [analysis.priors.first_dose] * len(doses)
    if arms.comparator and analysis.comparator is not None:
        priors.append(analysis.comparator)
    tau, sigma = analysis.priors.tau, analysis.sigma
    points = quasi_draws(len(doses), analysis.draws)
    return Ndlm(
        gaps=np.diff(np.array(doses, np.float64), prepend=doses[0]),
        prior_mean=np.array([sign * prior.mean for prior in priors]),
        prior_variance=np.array([prior.sd**2 for prior in priors]),
        tau_prior_df=tau.weight,
        tau_prior_sum_of_squares=tau.sum_of_squares,
        sigma_prior_df=sigma.weight,
        sigma_prior_sum_of_squares=sigma.sum_of_squares,
        normals=points.normals(points.response_ranks),
        columns=np.ones((2, _MOST_TAU_POINTS)),
        shape=np.zeros(2, np.int64),
        row_weight=np.empty(MOST_SIGMA_POINTS),
        lane_cell=np.empty(LANES + 1, np.int64),
        tau2=aligned_empty(_MOST_CELLS),
        sigma2=aligned_empty(_MOST_CELLS),
        weight=aligned_empty(_MOST_CELLS),
        shrinkage=aligned_empty(_MOST_CELLS),
        mean=aligned_empty((len(priors), _MOST_CELLS)),
        variance=aligned_empty((len(priors), _MOST_CELLS)),
    )


@fit.register(Ndlm)
def _fit(model: Ndlm, data: ArmData, result: Fit) -> None:
    if result.task[0] != ONLY_DRAWS:
        rows, columns = _weigh_cells(model, data)
        _smooth(model, rows * columns)
        summarise_mixture(model.weight, model.mean, model.variance, rows * columns, result)
        sigma = 0.0
        for row in range(rows):
            sigma += math.sqrt(model.sigma2[row * columns]) * model.row_weight[row]
        result.sigma[0], model.shape[0], model.shape[1] = sigma, rows, columns
    if result.task[0] == NO_DRAWS_YET:
        result.task[0] = ONLY_DRAWS
    else:
        rows, columns = model.shape[0], model.shape[1]
        first_lane = rows * columns + -(rows * columns) % WIDTH
        _copy_cells_to_lanes(model, rows, columns, first_lane)
        _filter(model, data, first_lane, first_lane + LANES)
        _draw_effects(model, first_lane, result)


@inlined
def _weigh_cells(model: Ndlm, data: ArmData) -> tuple[int, int]:
    """Gives every cell its posterior weight. Returns the grid's numbers of rows and columns."""
    grid = first_sigma_grid(model.sigma_prior_df, model.sigma_prior_sum_of_squares, data)
    columns = 0
    while not grid.is_final:
        columns = _lay_tau_points(model, data, math.exp((grid.lowest + grid.highest) / 2))
        _lay_cells(model, grid, columns)
        _filter(model, data, 0, grid.rows * columns)
        _normalise(model, grid.rows, columns)
        grid = next_sigma_grid(grid, model.row_weight, data.fallbacks)
    return grid.rows, columns


@kernel
def _lay_tau_points(model: Ndlm, data: ArmData, sigma2: float) -> int:
    """Fill in each column's τ² and its log prior. Returns the number of columns.

    The grid spans the two extremes of τ²'s posterior mode. It is lowest if the true steps between
    doses are nil, and highest if each is as large as the observed step and its noise together.
    """
    doses = len(model.gaps)
    sum_of_squares, steps, distance, level = (
        model.tau_prior_sum_of_squares,
        0,
        0.0,
        model.prior_mean[1],
    )
    doses_seen, level_noise = 0, model.prior_variance[1]
    for dose in range(doses):
        distance += model.gaps[dose]
        if data.patients[dose + 1] > 0:
            mean, noise = data.mean[dose + 1], sigma2 / data.patients[dose + 1]
            if distance > 0:
                sum_of_squares += ((mean - level) ** 2 + noise + level_noise) / distance
                steps += 1
            else:  # the first dose lies between its prior and its data
                mean += (level - mean) * noise / (noise + level_noise)
            level, level_noise, distance, doses_seen = mean, noise, 0.0, doses_seen + 1
    if doses == 1:
        model.columns[0, 0], model.columns[1, 0] = 1.0, 0.0
        return 1
    df = model.tau_prior_df + steps
    # An empty dose's variance grows with τ², so its tail must be followed further.
    tail_df = df if doses_seen == doses else df - 2
    tau2 = model.tau_prior_sum_of_squares / df / ratio_below(df, _TAU_DROP)
    span = math.log(sum_of_squares / df / tau2) + reach_above(tail_df, _TAU_DROP)
    columns = point_count(span, df, _MOST_TAU_POINTS)
    step = span / (columns - 1)
    ratio = math.exp(step)
    for column in range(columns):
        model.columns[0, column] = tau2
        model.columns[1, column] = -0.5 * (
            model.tau_prior_df * column * step + model.tau_prior_sum_of_squares / tau2
        )
        tau2 *= ratio
    return columns


@kernel
def _lay_cells(model: Ndlm, grid: SigmaGrid, columns: int) -> None:
    """Starts each cell's weight at its prior times the likelihood of the sum of squares."""
    sigma2, ratio = math.exp(grid.lowest), math.exp(grid.step)
    for row in range(grid.rows):
        log_density = log_density_at(grid, row, sigma2)
        for column in range(0, columns, WIDTH):  # the next row overwrites what runs over
            cell = row * columns + column
            store(model.tau2, cell, load(model.columns, (0, column)))
            store(model.sigma2, cell, sigma2)
            store(model.weight, cell, log_density + load(model.columns, (1, column)))
        sigma2 *= ratio
    # Cells of no weight fill up the last vector.
    store(model.tau2, grid.rows * columns, model.columns[0, 0])
    store(model.sigma2, grid.rows * columns, sigma2)
    store(model.weight, grid.rows * columns, -1e300)


@kernel
def _filter(model: Ndlm, data: ArmData, first: int, last: int) -> None:
    """The Kalman filter, with the likelihood of the arm means as a by-product."""
    arms = len(data.patients)
    for cell in range(first, last, WIDTH):
        tau2, sigma2 = load(model.tau2, cell), load(model.sigma2, cell)
        mean = variance = misfit = vector_of(0, f64)
        shrinkage = vector_of(1, f64)
        for arm in range(arms):
            if 2 <= arm <= len(model.gaps):
                variance = variance + tau2 * model.gaps[arm - 1]
            else:
                mean = vector_of(model.prior_mean[arm], f64)
                variance = vector_of(model.prior_variance[arm], f64)
            patients = data.patients[arm]
            if patients > 0:
                innovation = data.mean[arm] - mean
                scale = 1 / (patients * variance + sigma2)
                kept = sigma2 * scale
                misfit = misfit + patients * innovation * innovation * scale
                shrinkage = shrinkage * kept
                mean, variance = data.mean[arm] - innovation * kept, variance * kept
            store(model.mean, (arm, cell), mean)
            store(model.variance, (arm, cell), variance)
            if arm % 8 == 7:  # before the product can underflow
                misfit, shrinkage = misfit - wide_log_each(shrinkage), vector_of(1, f64)
        store(model.weight, cell, load(model.weight, cell) - 0.5 * misfit)
        store(model.shrinkage, cell, shrinkage)


@kernel
def _normalise(model: Ndlm, rows: int, columns: int) -> None:
    """Turns log weights into weights that sum to 1, and sums each row's."""
    weight, cells = model.weight, rows * columns
    top, total = vector_of(-1e300, f64), vector_of(0, f64)
    for cell in range(0, cells, WIDTH):
        log_weight = load(weight, cell) + 0.5 * wide_log_each(load(model.shrinkage, cell))
        store(weight, cell, log_weight)
        top = maximum(top, log_weight)
    highest = highest_of(top)
    for cell in range(0, cells, WIDTH):
        fall = maximum(load(weight, cell) - highest, _NEGLIGIBLE)
        share = where(fall > _NEGLIGIBLE, vector_of(exp_each(fall), f64), 0)
        store(weight, cell, share)
        total += share
    scale = 1 / sum_of(total)
    for cell in range(0, cells, WIDTH):
        store(weight, cell, load(weight, cell) * scale)
    for row in range(rows):
        total = vector_of(0, f64)
        for column in range(0, columns, WIDTH):
            total += load_where(weight, row * columns + column, counting_from(column) < columns)
        model.row_weight[row] = sum_of(total)


@kernel
def _copy_cells_to_lanes(model: Ndlm, rows: int, columns: int, first_lane: int) -> None:
    """Picks each lane's cell by systematic sampling in order of τ², which matters more than σ²."""
    # Each cell marks the first lane that is not yet taken, so the mark that stays is of the cell
    # that takes it. A search for each lane's cell would cost a mispredicted branch.
    marks, taken = model.lane_cell, 0.5
    marks[:] = 0
    for column in range(columns):
        for row in range(rows):
            marks[min(np.uint64(int(taken)), np.uint64(LANES))] = column << 8 | row
            taken += model.weight[np.uint64(row * columns + column)] * LANES
    mark = 0
    for lane in range(LANES):
        mark = max(mark, marks[lane])
        cell, copy = np.uint64((mark & 255) * columns + (mark >> 8)), np.uint64(first_lane + lane)
        model.tau2[copy], model.sigma2[copy] = model.tau2[cell], model.sigma2[cell]
        model.weight[copy] = 0.0


@kernel
def _draw_effects(model: Ndlm, first_lane: int, result: Fit) -> None:
    """Draws the doses' means from the top dose down, by forward filtering, backward sampling.

    In each lane, θ[arm] = offset + (1 − keep) × θ[arm + 1] + spread × z.
    """
    doses, effects, placebo = len(model.gaps), result.effect_draws, result.placebo_draws
    centre = result.centre[0] = model.mean[0, first_lane]
    for step in range(doses + 1):
        arm = doses + 1 - step if step else CONTROL
        for lane in range(0, LANES, WIDTH):
            cell, keep = first_lane + lane, vector_of(1, f32)
            variance = vector_of(load(model.variance, (arm, cell)), f32)
            if step > 1:  # placebo and the top dose have no dose above
                drift = vector_of(load(model.tau2, cell) * model.gaps[arm], f32)
                keep = drift / (variance + drift)
            offset = keep * vector_of(load(model.mean, (arm, cell)) - centre, f32)
            spread, gain = sqrt(keep * variance), 1 - keep
            for draw in range(lane, len(placebo), LANES):
                own = offset + spread * load(model.normals, (arm, draw))
                if step == 0:
                    store(placebo, draw, own)
                else:
                    own -= keep * load(placebo, draw)
                    if step > 1:
                        own += gain * load(effects, (arm, draw))
                    store(effects, (arm - 1, draw), own)


@kernel
def _smooth(model: Ndlm, cells: int) -> None:
    """The Rauch-Tung-Striebel smoother, which turns filtered moments into posterior ones."""
    for arm in range(len(model.gaps) - 1, 0, -1):
        for cell in range(0, cells, WIDTH):
            own, above = (arm, cell), (arm + 1, cell)
            mean, variance = load(model.mean, own), load(model.variance, own)
            drift = load(model.tau2, cell) * model.gaps[arm]
            gain = variance / (variance + drift)
            store(model.mean, own, mean + gain * (load(model.mean, above) - mean))
            store(model.variance, own, gain * (drift + gain * load(model.variance, above)))
