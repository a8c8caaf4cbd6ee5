"""A `CurvePrior` on the log odds, fitted to responders: Laplace steps, then importance sampling.

In each cell, Newton's method replaces each arm's binomial likelihood by the Gaussian that touches
it at the mode. Draws from the result are skewed to follow the true posterior, and then weighted by
what the Gaussians and the skew leave out. So the answer is exact, but for the number of draws.
"""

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
from trialsim.analysis.curves.table import LANES
from trialsim.analysis.lanes import Lanes, draw_arms, summarise_draws
from trialsim.analysis.model import ArmData, Arms, Fit, fit
from trialsim.analysis.reweighting import add_correction, normalise_weights
from trialsim.analysis.spec import Analysis
from trialsim.compiled import inlined, kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import HALF, ONE, ZERO, expit32, f32, log32, softplus32

_MOST_STEPS = 40
_LONGEST_STEP = 1.5
_CLOSE_ENOUGH = 0.1
_PROBE = 2.0  # in standard deviations


def _bend(z: Array) -> Array:
    """What is added to a standard normal draw to skew it.

    Near 0 it is 2 + z², which is the shift and skew that a cubic term in the log density gives.
    Further out it is linear, so that the skewed draw keeps rising with z.
    """
    return 4 * np.sqrt(4 + z * z) - 6


_BEND_AT_PROBE = float(np.diff(_bend(np.array([0, _PROBE])))[0])


class BinomialModel(NamedTuple):
    cells: Cells
    lanes: Lanes
    touch: Array  # [block, arm, lane]: where each Gaussian touches the likelihood
    touch_rate: Array  # [arm, lane]
    touch_softplus: Array
    bend: Array  # [factor, draw]
    bend_slope: Array
    skewed: Array
    scratch: Array  # [6, lane]


def new_binomial_model(analysis: Analysis, arms: Arms) -> BinomialModel:
    prior = curve_prior(analysis, arms)
    cells = new_cells(prior, 1)
    lanes = Lanes.empty(arms.size, len(arms.doses), prior.loadings.shape[2], analysis.draws)
    z = lanes.normals
    return BinomialModel(
        cells=cells,
        lanes=lanes,
        touch=np.zeros(cells.prior_mean.shape, np.float32),
        touch_rate=np.zeros_like(lanes.mean),
        touch_softplus=np.zeros_like(lanes.mean),
        bend=_bend(z),
        bend_slope=4 * z / np.sqrt(4 + z * z),
        skewed=np.zeros_like(z),
        scratch=np.zeros((6, LANES), np.float32),
    )


@fit.register(BinomialModel)
def _fit(model: BinomialModel, data: ArmData, result: Fit) -> None:
    cells, lanes, last = model.cells, model.lanes, len(model.touch) - 1
    for arm in range(len(data.patients)):
        patients, responders = data.patients[arm], data.patients[arm] * data.mean[arm]
        model.touch[:, arm] = math.log((responders + 0.5) / (patients - responders + 0.5))
    for block in range(last):
        _find_modes(model, data, block)
        _weigh(model, data, block)
    normalise(cells, 1)
    size = len(result.weights) // cells.batches
    for batch in range(cells.batches):
        if pick_cells(cells, 1, batch):
            data.fallbacks[0] |= Fallback.COARSE_GRID.value
        _draw_rates(model, data, result.weights, batch * size, (batch + 1) * size)
    normalise_weights(result.weights, data.fallbacks)
    summarise_draws(lanes.draws, result)


@inlined
def _draw_rates(
    model: BinomialModel, data: ArmData, log_weights: Array, first: int, last: int
) -> None:
    """Makes the draws from `first` up to `last`, from the cells that have been picked."""
    cells, lanes, picks = model.cells, model.lanes, len(model.touch) - 1
    for arm in range(len(data.patients)):
        for lane in range(LANES):
            block, source = cells.picked[1, lane], cells.picked[2, lane]
            model.touch[picks, arm, lane] = model.touch[block, arm, source]
    _find_modes(model, data, picks)
    fill_lanes(cells, 0.0, lanes)
    _skew_normals(model, data, log_weights, first, last)
    draw_arms(lanes, model.skewed, first, last)
    for arm in range(len(data.patients)):
        for start in range(first, last, LANES):
            _add_remainder(model, data, arm, lanes.draws[arm, start:], log_weights[start:])
        draws = lanes.draws[arm, first:last]
        add_correction(data, arm, 0.0, draws, log_weights[first:last])
        for draw in range(len(draws)):
            draws[draw] = expit32(draws[draw])


@kernel
def _find_modes(model: BinomialModel, data: ArmData, block: int) -> None:
    """Moves `touch` to each cell's mode by Newton's method, and leaves `cells` solved there."""
    cells, longest_step = model.cells, _LONGEST_STEP
    for step in range(_MOST_STEPS):
        for arm in range(len(data.patients)):
            patients, observed = data.patients[arm], data.mean[arm]
            touch, rates = model.touch[block, arm], model.touch_rate[arm]
            precision, pull, prior = (
                cells.precision[arm],
                cells.pull[arm],
                cells.prior_mean[block, arm],
            )
            for lane in range(LANES):
                rates[lane] = expit32(touch[lane])
            for lane in range(LANES):
                rate = rates[lane]
                precision[lane] = patients * rate * (1 - rate)
                pull[lane] = patients * (observed - rate) + precision[lane] * (
                    touch[lane] - prior[lane]
                )
        solve(cells, block)
        far = 0
        for arm in range(len(data.patients)):
            touch, mean = model.touch[block, arm], cells.mean[arm]
            if data.patients[arm] > 0:
                for lane in range(LANES):
                    far += abs(mean[lane] - touch[lane]) > _CLOSE_ENOUGH
        if far == 0 or step == _MOST_STEPS - 1:
            break
        for arm in range(len(data.patients)):
            touch, mean = model.touch[block, arm], cells.mean[arm]
            for lane in range(LANES):
                touch[lane] += max(-longest_step, min(mean[lane] - touch[lane], longest_step))
        longest_step *= 0.93  # so that the steps cannot cycle
    for arm in range(len(data.patients)):
        touch, softplus = model.touch[block, arm], model.touch_softplus[arm]
        for lane in range(LANES):
            softplus[lane] = softplus32(touch[lane])


@kernel
def _weigh(model: BinomialModel, data: ArmData, block: int) -> None:
    cells = model.cells
    log_weight = cells.weight[0, block]
    for lane in range(LANES):
        log_weight[lane] = cells.log_prior[block, lane] + cells.log_factor[lane]
    for arm in range(len(data.patients)):
        patients, observed = data.patients[arm], data.mean[arm]
        touch, rates, softplus = (
            model.touch[block, arm],
            model.touch_rate[arm],
            model.touch_softplus[arm],
        )
        mean, precision = cells.mean[arm], cells.precision[arm]
        for lane in range(LANES):
            gap = mean[lane] - touch[lane]
            line = observed * mean[lane] - softplus[lane] - rates[lane] * gap
            log_weight[lane] += patients * line - 0.5 * precision[lane] * gap * gap


@kernel
def _add_remainder(
    model: BinomialModel, data: ArmData, arm: int, log_odds: Array, total: Array
) -> None:
    """Adds what the Gaussian approximation leaves out of an arm's log likelihood."""
    patients, touch = f32(data.patients[arm]), model.touch[len(model.touch) - 1, arm]
    rates, softplus = model.touch_rate[arm], model.touch_softplus[arm]
    for lane in range(LANES):
        gap, rate = log_odds[lane] - touch[lane], rates[lane]
        parabola = softplus[lane] + gap * rate * (ONE + HALF * (ONE - rate) * gap)
        total[lane] += patients * (parabola - softplus32(log_odds[lane]))


@kernel
def _probe(model: BinomialModel, data: ArmData, factor: int, distance: float, total: Array) -> None:
    lanes, log_odds = model.lanes, model.scratch[0]
    total[:] = ZERO
    for arm in range(len(data.patients)):
        mean, spread = lanes.mean[arm], lanes.spread[arm, factor]
        for lane in range(LANES):
            log_odds[lane] = mean[lane] + f32(distance) * spread[lane]
        _add_remainder(model, data, arm, log_odds, total)


@kernel
def _skew_normals(
    model: BinomialModel, data: ArmData, log_weights: Array, first: int, last: int
) -> None:
    """Stretches and skews each factor's normal draws, so that they follow the true posterior.

    The true log density is probed on each side of the mode, and the draws reach further on the
    side where it falls more slowly.
    """
    at_mode, above, below = model.scratch[1], model.scratch[2], model.scratch[3]
    stretch, skew = model.scratch[4], model.scratch[5]
    normal_fall = f32(_PROBE**2 / 2)
    log_weights[first:last] = ZERO
    _probe(model, data, 0, 0.0, at_mode)
    for factor in range(len(model.skewed)):
        _probe(model, data, factor, _PROBE, above)
        _probe(model, data, factor, -_PROBE, below)
        for lane in range(LANES):
            up = np.sqrt(normal_fall / max(normal_fall + at_mode[lane] - above[lane], HALF))
            down = np.sqrt(normal_fall / max(normal_fall + at_mode[lane] - below[lane], HALF))
            stretch[lane] = HALF * (up + down)
            most = stretch[lane] / f32(4.5)  # the map must keep rising
            skew[lane] = max(-most, min((up - down) * f32(_PROBE / 2 / _BEND_AT_PROBE), most))
        for start in range(first, last, LANES):
            z, x = model.lanes.normals[factor, start:], model.skewed[factor, start:]
            bend, slope = model.bend[factor, start:], model.bend_slope[factor, start:]
            total = log_weights[start:]
            for lane in range(LANES):
                x[lane] = stretch[lane] * z[lane] + skew[lane] * bend[lane]
            for lane in range(LANES):
                jacobian = log32(stretch[lane] + skew[lane] * slope[lane])
                total[lane] += jacobian + HALF * (z[lane] * z[lane] - x[lane] * x[lane])
