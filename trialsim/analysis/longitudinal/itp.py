"""Integrated two-component prediction: y = (θ + s + ε) × f(t; k), with one k for each arm.

Given k, each y / f is a measurement of θ + s. So θ and s integrate out in closed form, which
leaves grids over the within-patient variance, the correlation ρ, and each arm's k. The grids
close in on the posterior, and its moments are handed on as an equivalent set of finished patients,
with a correction for the skew that k gives.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.longitudinal.build_up import PRIOR_REACH, built_up
from trialsim.analysis.longitudinal.records import Records, summarise
from trialsim.analysis.model import CORRECTION_POINTS, ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import exp32, log32

_POINTS = 16
_MOST_ROUNDS = 16
_REACH = 4.5  # of the correction, in standard errors
_WITHIN, _RHO, _FIRST_ARM = 0, 1, 2  # the axes: log σ²(1 − ρ), logit ρ, then each arm's k


class Itp(NamedTuple):
    months: Array
    rate_mean: float
    rate_sd: float
    sigma_weight: float
    sigma_squares: float
    # The data, by arm and by the number of visits seen, less 1.
    patients: Array
    total: Array  # [arm, seen, visit]
    products: Array  # [arm, seen, visit, visit]
    # The grids.
    limits: Array  # [axis, (lower, upper)]
    points: Array  # [axis, point]
    marginal: Array  # [axis, point]
    weight: Array  # [ρ, within]
    # By arm and k.
    means: Array  # [arm, seen, (Σ, Σ²), k]: of the patients' own means of y / f
    within: Array
    log_factor: Array
    # By arm and ρ.
    information: Array  # the finished patients that the arm would be worth, were k known
    estimate: Array  # [arm, ρ, k]: θ
    given: Array  # [arm, ρ, k, within]: k's posterior
    scratch: Array


def new_itp(analysis: Analysis, arms: Arms, visits: list[float]) -> Itp:
    assert analysis.itp is not None and analysis.sigma is not None
    prior, size, count, axes = analysis.itp.rate_per_month, arms.size, len(visits), arms.size + 2
    limits = np.tile(prior.mean + PRIOR_REACH * prior.sd * np.array([-1, 1]), (axes, 1))
    limits[_WITHIN], limits[_RHO] = (-200, 200), (-9, 12)
    return Itp(
        months=np.array(visits, np.float64),
        rate_mean=prior.mean,
        rate_sd=prior.sd,
        sigma_weight=analysis.sigma.weight,
        sigma_squares=analysis.sigma.sum_of_squares,
        patients=np.zeros((size, count)),
        total=np.zeros((size, count, count)),
        products=np.zeros((size, count, count, count)),
        limits=limits,
        points=np.zeros((axes, _POINTS)),
        marginal=np.zeros((axes, _POINTS)),
        weight=np.zeros((_POINTS, _POINTS)),
        means=np.zeros((size, count, 2, _POINTS)),
        within=np.zeros((size, _POINTS)),
        log_factor=np.zeros((size, _POINTS)),
        information=np.zeros((size, _POINTS)),
        estimate=np.zeros((size, _POINTS, _POINTS)),
        given=np.zeros((size, _POINTS, _POINTS, _POINTS)),
        scratch=np.zeros((4, max(count, _POINTS))),
    )


@summarise.register(Itp)
def _summarise(model: Itp, records: Records, data: ArmData) -> None:
    guess = math.log(_tally(model, records))
    _lay(model.points[_WITHIN], guess - 5, guess + 2)
    _lay(model.points[_RHO], -5.0, 5.0)
    for axis in range(_FIRST_ARM, len(model.points)):
        _lay(model.points[axis], model.limits[axis, 0], model.limits[axis, 1])
    for attempt in range(_MOST_ROUNDS):
        for arm in range(len(model.patients)):
            _rescale(model, arm)
        _weigh(model)
        _hand_on(model, data)
        settled = True
        for axis in range(len(model.points)):
            settled &= _close_in(model.points[axis], model.marginal[axis], model.limits[axis])
        if settled:
            break
        if attempt == _MOST_ROUNDS - 1:
            data.fallbacks[0] |= Fallback.COARSE_GRID.value
    data.correction_grid[:] = 0.0  # an empty arm must not keep an earlier trial's
    for arm in range(len(data.patients)):
        if data.patients[arm] > 0:
            _tabulate_correction(model, data, arm)


@kernel
def _tally(model: Itp, records: Records) -> float:
    """Returns a rough σ²."""
    model.patients[:] = 0.0
    model.total[:] = 0.0
    model.products[:] = 0.0
    for patient in range(records.counts[0]):
        arm, seen, y = records.arm[patient], records.seen[patient], records.response[patient]
        if seen:
            model.patients[arm, seen - 1] += 1
        for visit in range(seen):
            model.total[arm, seen - 1, visit] += y[visit]
            for earlier in range(visit + 1):
                model.products[arm, seen - 1, visit, earlier] += y[visit] * y[earlier]
    sum_of_squares, df = model.sigma_squares, model.sigma_weight
    for arm in range(len(model.patients)):
        for last, count in enumerate(model.patients[arm]):
            if count:
                about_mean = (
                    model.products[arm, last, last, last]
                    - model.total[arm, last, last] ** 2 / count
                )
                sum_of_squares, df = sum_of_squares + max(about_mean, 0.0), df + count - 1
    return sum_of_squares / df


@kernel
def _lay(points: Array, lowest: float, highest: float) -> None:
    for point in range(_POINTS):
        points[point] = lowest + (highest - lowest) * point / (_POINTS - 1)


@kernel
def _close_in(points: Array, weight: Array, limits: Array) -> bool:
    """Move a grid to where the weight is. True if it was good enough where it was."""
    mean, variance, step, last = 0.0, 0.0, points[1] - points[0], _POINTS - 1
    for point in range(_POINTS):
        mean += weight[point] * points[point]
    for point in range(_POINTS):
        variance += weight[point] * (points[point] - mean) ** 2
    sd, span = math.sqrt(variance), last * step
    open_below = weight[0] > 0.004 and points[0] > limits[0] + 1e-6 * step
    open_above = weight[last] > 0.004 and points[last] < limits[1] - 1e-6 * step
    if sd >= 0.7 * step and not (open_below or open_above):
        return True
    reach = 4.5 * max(sd, 0.5 * step)
    lowest = (
        min(mean - reach, points[0] - span * min(10 * weight[0] + 0.1, 1))
        if open_below
        else mean - reach
    )
    highest = (
        max(mean + reach, points[last] + span * min(10 * weight[last] + 0.1, 1))
        if open_above
        else mean + reach
    )
    _lay(points, max(lowest, limits[0]), min(highest, limits[1]))
    return False


@kernel
def _rescale(model: Itp, arm: int) -> None:
    """The sums of y / f at each k, with the prior and the Jacobian of that division."""
    visits, scale = len(model.months), model.scratch[0]
    for point, rate in enumerate(model.points[_FIRST_ARM + arm]):
        log_factor, log_scales, within = (
            -0.5 * ((rate - model.rate_mean) / model.rate_sd) ** 2,
            0.0,
            0.0,
        )
        for last in range(visits):
            scale[last] = 1 / built_up(rate, model.months[last], model.months[visits - 1])
            log_scales += math.log(scale[last])
            total, own, crossed = 0.0, 0.0, 0.0
            for visit in range(last + 1):
                total += scale[visit] * model.total[arm, last, visit]
                own += scale[visit] ** 2 * model.products[arm, last, visit, visit]
                for earlier in range(visit):
                    crossed += (
                        scale[visit] * scale[earlier] * model.products[arm, last, visit, earlier]
                    )
            seen = last + 1
            model.means[arm, last, 0, point] = total / seen
            model.means[arm, last, 1, point] = (own + 2 * crossed) / seen**2
            within += max(own - (own + 2 * crossed) / seen, 0.0)
            log_factor += model.patients[arm, last] * log_scales
        model.within[arm, point], model.log_factor[arm, point] = within, log_factor


@kernel
def _weigh(model: Itp) -> None:
    """Each cell's weight, summed over every arm's k."""
    precision, log_within = model.scratch[0], model.points[_WITHIN]
    for column in range(_POINTS):
        precision[column] = math.exp(-log_within[column])
    for row, log_odds in enumerate(model.points[_RHO]):
        odds, log_weight = math.exp(log_odds), model.weight[row]
        # σ² is the within-patient variance times 1 + odds; ρ's uniform prior gives ρ(1 − ρ).
        df, constant = (
            model.sigma_weight,
            log_odds - (2 + model.sigma_weight / 2) * math.log1p(odds),
        )
        for last in range(len(model.months)):
            count = model.patients[:, last].sum()
            df += count * (last + 1)
            constant -= count / 2 * math.log(odds + 1 / (last + 1))
        for column in range(_POINTS):
            log_weight[column] = -model.sigma_squares / (2 + 2 * odds) * precision[column]
        for arm in range(len(model.patients)):
            information = _add_arm(model, arm, row, odds)
            model.information[arm, row] = information * (1 + odds)
            if information:
                df, constant = df - 1, constant - math.log(information) / 2
        for column in range(_POINTS):
            log_weight[column] += constant - df / 2 * log_within[column]
    highest, total = model.weight[0, 0], 0.0
    for row in range(_POINTS):
        for column in range(_POINTS):
            highest = max(highest, model.weight[row, column])
    for row in range(_POINTS):
        for column in range(_POINTS):
            model.weight[row, column] = exp32(max(model.weight[row, column] - highest, -80.0))
            total += model.weight[row, column]
    for row in range(_POINTS):
        for column in range(_POINTS):
            model.weight[row, column] /= total


@kernel
def _add_arm(model: Itp, arm: int, row: int, odds: float) -> float:
    """Returns θ's precision, in units of the within-patient one."""
    precision, sum_of_squares, highest, total = (
        model.scratch[0],
        model.scratch[1],
        model.scratch[2],
        model.scratch[3],
    )
    estimate, given, information = model.estimate[arm, row], model.given[arm, row], 0.0
    estimate[:] = 0.0
    sum_of_squares[:] = 0.0
    for last in range(len(model.months)):
        share = 1 / (odds + 1 / (last + 1))
        information += share * model.patients[arm, last]
        for point in range(_POINTS):
            estimate[point] += share * model.means[arm, last, 0, point]
            sum_of_squares[point] += share * model.means[arm, last, 1, point]
    highest[:] = -1e300
    total[:] = 0.0
    for point in range(_POINTS):
        estimate[point] /= information + 1e-100
        misfit = model.within[arm, point] + max(
            sum_of_squares[point] - information * estimate[point] ** 2, 0.0
        )
        cell, log_factor = given[point], model.log_factor[arm, point]
        for column in range(len(cell)):
            cell[column] = log_factor - 0.5 * misfit * precision[column]
            highest[column] = cell[column] if cell[column] > highest[column] else highest[column]
    for point in range(_POINTS):
        cell = given[point]
        for column in range(len(cell)):
            fall = cell[column] - highest[column]
            cell[column] = exp32(fall if fall > -80 else -80.0)
            total[column] += cell[column]
    for column in range(_POINTS):
        model.weight[row, column] += highest[column] + log32(total[column])
        total[column] = 1 / total[column]
    for point in range(_POINTS):
        cell = given[point]
        for column in range(len(cell)):
            cell[column] *= total[column]
    return information


@kernel
def _hand_on(model: Itp, data: ArmData) -> None:
    """Find each axis's marginal, and the finished patients that would give the same moments."""
    marginal, mean_log, mean_square, precision = model.marginal, 0.0, 0.0, 0.0
    centre = model.points[_WITHIN, 0]
    marginal[:] = 0.0
    # An estimate's variance is σ² over its information, which moves with ρ. σ² stands for both.
    per_information, usual = model.scratch[0], 0.0
    for row in range(_POINTS):
        per_information[row] = 1 / (model.information[:, row].sum() + 1e-100)
        usual += model.weight[row].sum() * per_information[row]
    for row, log_odds in enumerate(model.points[_RHO]):
        log_ratio = math.log((1 + math.exp(log_odds)) * per_information[row] / usual)
        for column in range(_POINTS):
            weight, log_sigma2 = (
                model.weight[row, column],
                model.points[_WITHIN, column] + log_ratio - centre,
            )
            marginal[_RHO, row] += weight
            marginal[_WITHIN, column] += weight
            mean_log, mean_square = (
                mean_log + weight * log_sigma2,
                mean_square + weight * log_sigma2**2,
            )
            precision += weight * exp32(-log_sigma2)
    precision *= math.exp(-centre)
    # A variance with ν degrees of freedom has Var(log σ²) close to 2 / (ν − 1).
    df = 1 + 2 / max(mean_square - mean_log**2, 1e-9)
    data.df[0] = max(df - model.sigma_weight, 0.0)
    data.sum_of_squares[0] = max(
        (model.sigma_weight + data.df[0]) / precision - model.sigma_squares, 0.0
    )
    for arm in range(len(model.patients)):
        mean, square, per_patient = 0.0, 0.0, 0.0
        for row in range(_POINTS):
            per_patient += marginal[_RHO, row] / (model.information[arm, row] + 1e-100)
            for point in range(_POINTS):
                cell, weights, weight = model.given[arm, row, point], model.weight[row], 0.0
                for column in range(len(cell)):
                    weight += cell[column] * weights[column]
                marginal[_FIRST_ARM + arm, point] += weight
                theta = model.estimate[arm, row, point]
                mean, square = mean + weight * theta, square + weight * theta * theta
        has_data = model.information[arm, 0] > 0
        data.mean[arm] = mean
        data.patients[arm] = has_data / (per_patient + precision * max(square - mean * mean, 0.0))


@kernel
def _tabulate_correction(model: Itp, data: ArmData, arm: int) -> None:
    """θ's likelihood is a mixture of normals over k. Set it against the one normal handed on."""
    sigma2 = (model.sigma_squares + data.sum_of_squares[0]) / (model.sigma_weight + data.df[0])
    se, estimate, variance = math.sqrt(sigma2 / data.patients[arm]), model.scratch[0], 0.0
    estimate[:] = 0.0
    for row, weight in enumerate(model.marginal[_RHO]):
        variance += weight * sigma2 / model.information[arm, row]
        for point in range(_POINTS):
            estimate[point] += weight * model.estimate[arm, row, point]
    start, step = data.mean[arm] - _REACH * se, 2 * _REACH * se / (CORRECTION_POINTS - 1)
    for entry in range(CORRECTION_POINTS):
        theta, ratio = start + entry * step, 1e-4
        normal = 0.5 * ((theta - data.mean[arm]) / se) ** 2
        for point, weight in enumerate(model.marginal[_FIRST_ARM + arm]):
            ratio += weight * exp32(
                normal - min(0.5 * (theta - estimate[point]) ** 2 / variance, 99)
            )
        data.correction[arm, entry] = math.log(ratio)
    data.correction_grid[arm, 0], data.correction_grid[arm, 1] = start, step
