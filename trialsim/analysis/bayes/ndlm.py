"""The continuous NDLM's posterior without MCMC. docs/models.md gives the formulas.

Given σ² and τ² the model is linear and Gaussian. A Kalman filter along the doses gives each cell
of a grid over the two its weight, and a backward pass gives moments and joint draws. Loops over
cells and draws are innermost, so that they compile to vector instructions.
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
    reach_above,
    reach_below,
    sigma2_at,
)
from trialsim.analysis.curves.table import LANES
from trialsim.analysis.model import ArmData, Arms, Fit, fit
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.analysis.spec import Analysis
from trialsim.compiled import inlined, kernel
from trialsim.estimates import Array
from trialsim.vector_math import ONE, exp32

_MOST_TAU_POINTS = 96
_MOST_CELLS = _MOST_TAU_POINTS * MOST_SIGMA_POINTS + 8  # padded, to avoid cache conflicts
_TAU_DROP = 8.0  # the fall in log density at which its grid ends


class Ndlm(NamedTuple):
    gaps: Array  # [dose]: distance from the dose below; 0 for the first
    prior_mean: Array  # [arm]: every dose holds the first dose's prior
    prior_variance: Array
    tau_prior_df: float
    tau_prior_sum_of_squares: float  # weight × centre²
    sigma_prior_df: float
    sigma_prior_sum_of_squares: float
    normals: Array  # [placebo and doses, draw]
    tau_log_prior: Array  # scratch, by column of the grid
    row_weight: Array
    # Scratch, by cell. Rows of the grid share σ², and columns share τ².
    tau2: Array
    sigma2: Array
    log_weight: Array
    shrinkage: Array  # a factor of the squared weight, kept apart to save a logarithm
    weight: Array
    mean: Array  # [arm, cell]: filtered, then smoothed
    variance: Array
    # Scratch, by lane: θ[arm] = offset + gain × θ[arm + 1] + spread × z.
    lane_cell: Array
    offset: Array
    gain: Array
    spread: Array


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
        tau_log_prior=np.empty(_MOST_TAU_POINTS),
        row_weight=np.empty(MOST_SIGMA_POINTS),
        tau2=np.empty(_MOST_CELLS),
        sigma2=np.empty(_MOST_CELLS),
        log_weight=np.empty(_MOST_CELLS),
        shrinkage=np.empty(_MOST_CELLS),
        weight=np.empty(_MOST_CELLS),
        mean=np.empty((len(priors), _MOST_CELLS)),
        variance=np.empty((len(priors), _MOST_CELLS)),
        lane_cell=np.empty(LANES, np.int64),
        offset=np.empty(LANES, np.float32),
        gain=np.empty(LANES, np.float32),
        spread=np.empty(LANES, np.float32),
    )


@fit.register(Ndlm)
def _fit(model: Ndlm, data: ArmData, result: Fit) -> None:
    rows, columns = _weigh_cells(model, data)
    _pick_lane_cells(model, rows, columns)
    _draw_effects(model, result)
    _smooth(model, rows * columns)
    summarise_mixture(model.weight[: rows * columns], model.mean, model.variance, result)
    sigma = 0.0
    for row in range(rows):
        sigma += math.sqrt(model.sigma2[row * columns]) * model.row_weight[row]
    result.sigma[0] = sigma


@inlined
def _weigh_cells(model: Ndlm, data: ArmData) -> tuple[int, int]:
    """Gives every cell its posterior weight. Returns the grid's numbers of rows and columns."""
    grid = first_sigma_grid(model.sigma_prior_df, model.sigma_prior_sum_of_squares, data)
    columns = 0
    while not grid.is_final:
        columns = _lay_tau_points(model, data, math.exp((grid.lowest + grid.highest) / 2))
        _lay_cells(model, grid, columns)
        _filter(model, data, grid.rows * columns)
        _normalise(model, grid.rows * columns)
        for row in range(grid.rows):
            model.row_weight[row] = _total(model.weight[row * columns :], columns)
        grid = next_sigma_grid(grid, model.row_weight, data.fallbacks)
    return grid.rows, columns


@kernel
def _lay_tau_points(model: Ndlm, data: ArmData, sigma2: float) -> int:
    """Fill the first row of τ² and its log prior. Returns the row's length.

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
        model.tau2[0], model.tau_log_prior[0] = 1.0, 0.0
        return 1
    df = model.tau_prior_df + steps
    # An empty dose's variance grows with τ², so its tail must be followed further.
    tail_df = df if doses_seen == doses else df - 2
    lowest = math.log(model.tau_prior_sum_of_squares / df) - reach_below(df, _TAU_DROP)
    highest = math.log(sum_of_squares / df) + reach_above(tail_df, _TAU_DROP)
    columns = point_count(highest - lowest, df, _MOST_TAU_POINTS)
    step = (highest - lowest) / (columns - 1)
    tau2, ratio = math.exp(lowest), math.exp(step)
    for column in range(columns):
        model.tau2[column] = tau2
        model.tau_log_prior[column] = -0.5 * (
            model.tau_prior_df * column * step + model.tau_prior_sum_of_squares / tau2
        )
        tau2 *= ratio
    return columns


@kernel
def _lay_cells(model: Ndlm, grid: SigmaGrid, columns: int) -> None:
    """Starts each cell's weight at its prior times the likelihood of the sum of squares."""
    for row in range(grid.rows):
        sigma2 = sigma2_at(grid, row)
        log_density = log_density_at(grid, row, sigma2)
        for column in range(columns):
            cell = row * columns + column
            model.tau2[cell] = model.tau2[column]
            model.sigma2[cell] = sigma2
            model.log_weight[cell] = log_density + model.tau_log_prior[column]
            model.shrinkage[cell] = 1.0


@kernel
def _filter(model: Ndlm, data: ArmData, cells: int) -> None:
    """The Kalman filter, with the likelihood of the arm means as a by-product."""
    for arm in range(len(data.patients)):
        mean, variance = model.mean[arm], model.variance[arm]
        if 2 <= arm <= len(model.gaps):
            mean_below, variance_below = model.mean[arm - 1], model.variance[arm - 1]
            gap = model.gaps[arm - 1]
            for cell in range(cells):
                mean[cell] = mean_below[cell]
                variance[cell] = variance_below[cell] + model.tau2[cell] * gap
        else:
            mean[:cells] = model.prior_mean[arm]
            variance[:cells] = model.prior_variance[arm]
        if data.patients[arm] > 0:
            _observe(model, mean, variance, data.mean[arm], 1 / data.patients[arm], cells)
        if arm % 8 == 7:  # before the product can underflow
            for cell in range(cells):
                model.log_weight[cell] += 0.5 * math.log(model.shrinkage[cell])
                model.shrinkage[cell] = 1.0


@kernel
def _observe(
    model: Ndlm, mean: Array, variance: Array, observed: float, per_patient: float, cells: int
) -> None:
    sigma2, log_weight, shrinkage = model.sigma2, model.log_weight, model.shrinkage
    # A constant factor, which keeps the product near 1 at any scale.
    rescale = 1 + variance[0] / (sigma2[0] * per_patient)
    for cell in range(cells):
        noise = sigma2[cell] * per_patient
        precision = 1 / (variance[cell] + noise)
        innovation = observed - mean[cell]
        log_weight[cell] -= 0.5 * innovation * innovation * precision
        shrinkage[cell] *= noise * precision * rescale
        mean[cell] = observed - innovation * noise * precision
        variance[cell] *= noise * precision


@kernel
def _normalise(model: Ndlm, cells: int) -> None:
    log_weight, weight = model.log_weight, model.weight
    highest = log_weight[0]
    for cell in range(cells):
        highest = max(highest, log_weight[cell])
    for cell in range(cells):
        # Taking exp(x / 8) to the eighth power avoids underflow in single precision.
        weight[cell] = float(exp32(max(log_weight[cell] - highest, -500.0) / 8)) ** 8
    for cell in range(cells):
        weight[cell] *= math.sqrt(model.shrinkage[cell])
    scale = 1 / _total(weight, cells)
    for cell in range(cells):
        weight[cell] *= scale


@kernel
def _total(values: Array, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += values[index]
    return total


@kernel
def _pick_lane_cells(model: Ndlm, rows: int, columns: int) -> None:
    """Picks each lane's cell by systematic sampling in order of τ², which matters more than σ²."""
    lane, cumulative = 0, 0.0
    for column in range(columns):
        for cell in range(column, rows * columns, columns):
            cumulative += model.weight[cell] * LANES
            while lane < LANES and lane + 0.5 <= cumulative:
                model.lane_cell[lane] = cell
                lane += 1


@inlined
def _draw_effects(model: Ndlm, result: Fit) -> None:
    """Draws the doses' means from the top dose down, by forward filtering, backward sampling."""
    doses, effects, placebo = len(model.gaps), result.effect_draws, result.placebo_draws
    centre = result.centre[0] = model.mean[0, model.lane_cell[0]]
    _draw_arm(model, 0, centre, model.normals[0], placebo)
    for arm in range(doses, 0, -1):
        above = effects[arm] if arm < doses else placebo
        _draw_arm(model, arm, centre, above, effects[arm - 1])
    for dose in range(doses):
        draws = effects[dose]
        for draw in range(len(draws)):
            draws[draw] -= placebo[draw]


@kernel
def _draw_arm(model: Ndlm, arm: int, centre: float, above: Array, draws: Array) -> None:
    """Placebo and the top dose have no dose above, so `above` gets no weight for them."""
    offset, gain, spread = model.offset, model.gain, model.spread
    has_above = 1 <= arm < len(model.gaps)
    gap = model.gaps[arm] if has_above else 0.0
    for lane in range(LANES):  # gathered first, so that the arithmetic vectorises
        cell = np.uint64(model.lane_cell[lane])
        offset[lane], spread[lane] = model.mean[arm, cell] - centre, model.variance[arm, cell]
        gain[lane] = model.tau2[cell] * gap
    for lane in range(len(gain)):
        variance, drift = spread[lane], gain[lane]
        keep = drift / (variance + drift) if has_above else ONE
        offset[lane], gain[lane], spread[lane] = (
            keep * offset[lane],
            ONE - keep,
            np.sqrt(keep * variance),
        )
    z = model.normals[arm]
    for start in range(0, len(draws), LANES):
        for lane in range(len(gain)):
            draw = np.uint64(start + lane)  # unsigned, so that there is no test for wrapping round
            draws[draw] = offset[lane] + gain[lane] * above[draw] + spread[lane] * z[draw]


@kernel
def _smooth(model: Ndlm, cells: int) -> None:
    """The Rauch-Tung-Striebel smoother, which turns filtered moments into posterior ones."""
    for arm in range(len(model.gaps) - 1, 0, -1):
        mean, variance = model.mean[arm], model.variance[arm]
        mean_above, variance_above = model.mean[arm + 1], model.variance[arm + 1]
        gap = model.gaps[arm]
        for cell in range(cells):
            drift = model.tau2[cell] * gap
            gain = variance[cell] / (variance[cell] + drift)
            mean[cell] += gain * (mean_above[cell] - mean[cell])
            variance[cell] = gain * (drift + gain * variance_above[cell])
