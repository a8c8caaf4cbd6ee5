"""The Gaussian algebra of a `CurvePrior`, for a block of its cells at once: one in each lane.

With prior θ = μ + Lz, and data that pull each arm towards y with precision D, z's posterior has
precision I + L'DL = RR' and mean (RR')⁻¹ L'D(y − μ).
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.curves import CURVES
from trialsim.analysis.curves.table import LANES, CurvePrior, Layout, with_comparator
from trialsim.analysis.lanes import Lanes
from trialsim.analysis.model import Arms
from trialsim.analysis.spec import Analysis
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.vector_math import exp32, log32

_LOG_OF_ZERO = -1e200


class Cells(NamedTuple):
    """The last block of the table is scratch, for the cells that are picked."""

    batches: int  # how many sets of picked cells share the draws
    prior_mean: Array  # [block, arm, lane]
    loadings: Array  # [block, arm, factor, lane]
    used: Array  # [arm, factor]: whether the loading is ever other than 0
    log_prior: Array  # [block, lane]
    most_weight: Array  # [block, lane]
    weight: Array  # [row, block, lane]: a row for each value of σ². Logarithms, until normalised
    picked: Array  # [(row, block, lane), lane]
    # One block's data and solution.
    precision: Array  # [arm, lane]: D
    pull: Array  # [arm, lane]: D(y − μ)
    root: Array  # [factor, factor, lane]: R, with its diagonal inverted
    z: Array  # [factor, lane]
    mean: Array  # [arm, lane]
    log_factor: Array  # [lane]: −½z'z − log det R, the prior's part of the evidence


def curve_prior(analysis: Analysis, arms: Arms) -> CurvePrior:
    """The named model's table, with any comparator as one more arm and factor."""
    assert analysis.placebo is not None
    layout = Layout(np.array(arms.doses, float), analysis.placebo, arms.endpoint.sign)
    table = CURVES[analysis.model].table(analysis.priors, layout)
    if not arms.comparator:
        return table
    assert analysis.comparator is not None
    return with_comparator(table, analysis.comparator, layout.sign)


def new_cells(prior: CurvePrior, rows: int) -> Cells:
    count, arms, factors = prior.loadings.shape
    blocks = math.ceil(count / LANES) + 1

    def in_blocks(by_cell: Array) -> Array:
        filled = by_cell[np.minimum(np.arange(blocks * LANES), count - 1)]
        return np.ascontiguousarray(
            np.moveaxis(filled.reshape(blocks, LANES, *by_cell.shape[1:]), 1, -1)
        )

    log_prior = in_blocks(prior.log_prior)
    log_prior.reshape(-1)[count:] = _LOG_OF_ZERO
    return Cells(
        # A grid over two hyperparameters needs more sampled cells than one block can hold.
        batches=4 if count * rows > 4 * LANES else 1,
        prior_mean=in_blocks(prior.mean),
        loadings=in_blocks(prior.loadings),
        used=np.ascontiguousarray(prior.loadings.any(axis=0)),
        log_prior=log_prior,
        most_weight=in_blocks(prior.most_weight),
        weight=np.zeros((rows, blocks - 1, LANES)),
        picked=np.zeros((3, LANES), np.int64),
        precision=np.zeros((arms, LANES)),
        pull=np.zeros((arms, LANES)),
        root=np.zeros((factors, factors, LANES)),
        z=np.zeros((factors, LANES)),
        mean=np.zeros((arms, LANES)),
        log_factor=np.zeros(LANES),
    )


@kernel
def _add_product(total: Array, sign: float, first: Array, second: Array) -> None:
    for lane in range(LANES):
        total[lane] += sign * first[lane] * second[lane]


@kernel
def _multiply(values: Array, factor: Array) -> None:
    for lane in range(LANES):
        values[lane] *= factor[lane]


@kernel
def solve(cells: Cells, block: int) -> None:
    """Fills in a block's posterior `root`, `mean` and `log_factor` from `precision` and `pull`."""
    loadings, root, z, log_factor = cells.loadings[block], cells.root, cells.z, cells.log_factor
    arms, factors = cells.used.shape
    log_factor[:] = 0.0
    for i in range(factors):
        for j in range(i + 1):
            entry = root[i, j]
            entry[:] = 1.0 if i == j else 0.0
            for arm in range(arms):
                if cells.used[arm, i] and cells.used[arm, j]:
                    left, right, precision = (
                        loadings[arm, i],
                        loadings[arm, j],
                        cells.precision[arm],
                    )
                    for lane in range(LANES):
                        entry[lane] += left[lane] * precision[lane] * right[lane]
            for k in range(j):
                _add_product(entry, -1.0, root[i, k], root[j, k])
            if j < i:
                _multiply(entry, root[j, j])
        diagonal = root[i, i]
        for lane in range(LANES):
            # The pivot cannot be below 1, except by rounding error.
            diagonal[lane] = 1 / math.sqrt(diagonal[lane] if diagonal[lane] > 1 else 1.0)
            log_factor[lane] += log32(diagonal[lane])
        z[i][:] = 0.0
        for arm in range(arms):
            if cells.used[arm, i]:
                _add_product(z[i], 1.0, loadings[arm, i], cells.pull[arm])
    _divide_by_root(root, z)
    for i in range(factors - 1, -1, -1):
        for k in range(i + 1, factors):
            _add_product(z[i], -1.0, root[k, i], z[k])
        _multiply(z[i], root[i, i])
        _add_product(log_factor, -0.5, z[i], z[i])
    for arm in range(arms):
        mean, prior_mean = cells.mean[arm], cells.prior_mean[block, arm]
        for lane in range(LANES):
            mean[lane] = prior_mean[lane]
        for i in range(factors):
            if cells.used[arm, i]:
                _add_product(mean, 1.0, loadings[arm, i], z[i])


@kernel
def _divide_by_root(root: Array, z: Array) -> None:
    for i in range(len(z)):
        for k in range(i):
            _add_product(z[i], -1.0, root[i, k], z[k])
        _multiply(z[i], root[i, i])


@kernel
def normalise(cells: Cells, rows: int) -> None:
    """Turns the log weights into weights that sum to 1."""
    highest, total, blocks = _LOG_OF_ZERO, 0.0, cells.weight.shape[1]
    for row in range(rows):
        for block in range(blocks):
            for value in cells.weight[row, block]:
                highest = value if value > highest else highest
    for row in range(rows):
        for block in range(blocks):
            weight = cells.weight[row, block]
            for lane in range(LANES):
                fall = weight[lane] - highest
                weight[lane] = exp32(fall if fall > -80 else -80.0)
                total += weight[lane]
    for row in range(rows):
        for block in range(blocks):
            weight = cells.weight[row, block]
            for lane in range(LANES):
                weight[lane] /= total


@kernel
def pick_cells(cells: Cells, rows: int, batch: int) -> bool:
    """Fills the last block with a systematic sample of the cells, in proportion to their weights.

    Returns True if one cell has so much of the weight that the grid is too coarse.
    """
    last, filled, cumulative, coarse = len(cells.loadings) - 1, 0, 0.0, False
    offset = (batch + 0.5) / cells.batches
    for block in range(last):
        for lane in range(LANES):
            before = cumulative
            for step in range(rows):
                row = step if lane % 2 else rows - 1 - step
                cumulative += cells.weight[row, block, lane] * LANES
                while filled < LANES and filled + offset <= cumulative:
                    cells.picked[0, filled], cells.picked[1, filled] = row, block
                    cells.picked[2, filled] = lane
                    filled += 1
            coarse |= cumulative - before > cells.most_weight[block, lane] * LANES
    arms, factors = cells.used.shape
    for lane in range(LANES):
        block, source = cells.picked[1, lane], cells.picked[2, lane]
        for arm in range(arms):
            cells.prior_mean[last, arm, lane] = cells.prior_mean[block, arm, source]
            for i in range(factors):
                cells.loadings[last, arm, i, lane] = cells.loadings[block, arm, i, source]
    return coarse


@kernel
def fill_lanes(cells: Cells, centre: float, lanes: Lanes) -> None:
    """Gives each lane its cell's posterior: θ = mean + L R'⁻¹ x, with x standard normal.

    The last block must have been solved.
    """
    loadings, z = cells.loadings[len(cells.loadings) - 1], cells.z
    for arm in range(len(loadings)):
        for lane in range(LANES):
            lanes.mean[arm, lane] = cells.mean[arm, lane] - centre
        for i in range(len(z)):
            for lane in range(LANES):
                z[i, lane] = loadings[arm, i, lane]
        _divide_by_root(cells.root, z)
        for i in range(len(z)):
            for lane in range(LANES):
                lanes.spread[arm, i, lane] = z[i, lane]
