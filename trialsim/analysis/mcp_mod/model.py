"""MCP-Mod as a trial's dose-response model.

It has no posterior. Its draws are the normal approximation to the fitted curve's sampling
distribution, by the delta method, with the lanes shared among families by their weights.
"""

import math
from typing import NamedTuple

import numpy as np

from trialsim.analysis.curves.table import LANES
from trialsim.analysis.lanes import Lanes, draw_arms, summarise_draws
from trialsim.analysis.mcp_mod.contrasts import (
    KNOWN_VARIANCE,
    ContrastTest,
    compute_statistics,
    mark_significant,
    new_contrast_test,
)
from trialsim.analysis.mcp_mod.least_squares import Curves, at_bound, fit_curve, new_curves
from trialsim.analysis.mcp_mod.shapes import FAMILIES, LINEAR, NO_DOSE, dose_reaching
from trialsim.analysis.mcp_mod.spec import PARAMETERS
from trialsim.analysis.model import ArmData, Arms, Fit, fit
from trialsim.analysis.spec import Analysis
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback
from trialsim.vector_math import expit32

_SPHERE_POINTS = 4096
_PARAMETERS = tuple(PARAMETERS.values())
_UNKNOWN_LOG_ODDS_SD = 2.0


class McpModel(NamedTuple):
    binary: bool
    tests_rates: bool
    averages: bool
    by_largest_statistic: bool
    top_dose: float
    target_effect: float  # 0 for none
    family: Array  # [candidate]
    test: ContrastTest
    curves: Curves
    lanes: Lanes
    significant: Array  # [candidate]
    # By family.
    weight: Array
    bounded: Array
    target: Array
    mean: Array  # [family, arm]
    spread: Array  # [family, factor, arm]


def new_mcp_model(analysis: Analysis, arms: Arms) -> McpModel:
    settings, count, families = analysis.mcp_mod, len(arms.doses), len(FAMILIES)
    assert settings is not None
    factors = min(max(PARAMETERS[each.model] for each in settings.candidates), count + 1)
    return McpModel(
        binary=arms.endpoint.binary,
        tests_rates=arms.endpoint.binary and settings.binary_test == "pooled",
        averages=settings.selection == "average",
        by_largest_statistic=settings.selection == "max_t",
        top_dose=float(arms.doses[-1]),
        target_effect=settings.target_effect or 0.0,
        family=np.array([FAMILIES.index(each.model) for each in settings.candidates], np.int64),
        test=new_contrast_test(settings, arms.doses, _SPHERE_POINTS),
        curves=new_curves(settings, arms.doses),
        lanes=Lanes.empty(arms.size, count, factors + arms.comparator, analysis.draws),
        significant=np.zeros(len(settings.candidates), np.bool_),
        weight=np.zeros(families),
        bounded=np.zeros(families, np.bool_),
        target=np.zeros(families),
        mean=np.zeros((families, count + 1)),
        spread=np.zeros((families, factors, count + 1)),
    )


@kernel
def arm_estimate(data: ArmData, arm: int, binary: bool) -> tuple[float, float]:
    """An arm's mean or log odds, and the reciprocal of its variance."""
    patients = data.patients[arm]
    if patients == 0:
        return 0.0, 0.0
    if not binary:
        return data.mean[arm], patients * data.freedom[0] / data.squares[0]
    yes, no = patients * data.mean[arm], patients * (1 - data.mean[arm])
    if min(yes, no) < 0.5:
        yes, no = yes + 0.5, no + 0.5
        data.fallbacks[0] |= Fallback.SEPARATION.value
    return math.log(yes / no), yes * no / (yes + no)


@kernel
def pooled_rates(data: ArmData, y: Array, weight: Array) -> None:
    """Each arm's rate, and the reciprocal of its variance if all arms share one rate."""
    patients, responders = 0.0, 0.0
    for arm in range(len(y)):
        patients += data.patients[arm]
        responders += data.patients[arm] * data.mean[arm]
    rate = responders / patients
    for arm in range(len(y)):
        y[arm], weight[arm] = data.mean[arm], data.patients[arm] / max(rate * (1 - rate), 1e-9)


@fit.register(McpModel)
def _fit(model: McpModel, data: ArmData, result: Fit) -> None:
    curves, lanes, arms_seen = model.curves, model.lanes, 0
    for arm in range(len(curves.x)):
        arms_seen += data.patients[arm] > 0
    has_variance = model.binary or (data.freedom[0] >= 1 and data.squares[0] > 0)
    result.signal[0], result.target_dose[0] = False, NO_DOSE
    result.centre[0] = result.sigma[0] = 0.0
    lanes.mean[:] = 0.0
    lanes.spread[:] = 0.0
    if data.patients[0] > 0 and arms_seen > 1 and has_variance:
        if model.tests_rates:
            pooled_rates(data, curves.y, curves.weight)
            compute_statistics(model.test, curves.y, curves.weight)
        for arm in range(len(curves.x)):
            curves.y[arm], curves.weight[arm] = arm_estimate(data, arm, model.binary)
        if not model.binary:
            result.centre[0] = curves.y[0]
            result.sigma[0] = math.sqrt(data.squares[0] / data.freedom[0])
        if not model.tests_rates:
            compute_statistics(model.test, curves.y, curves.weight)
        freedom = KNOWN_VARIANCE if model.binary else data.freedom[0]
        mark_significant(model.test, freedom, model.significant)
        result.signal[0] = model.significant.any()
        _fit_families(model, arms_seen, result.signal[0])
        _fill_lanes(model, data, result)
    else:
        data.fallbacks[0] |= Fallback.NO_FIT.value
    draw_arms(lanes, lanes.normals, 0, len(result.weights))
    for arm in range(len(lanes.draws) if model.binary else 0):
        draws = lanes.draws[arm]
        for draw in range(len(draws)):
            draws[draw] = expit32(draws[draw])
    summarise_draws(lanes.draws, result)


@kernel
def _fit_families(model: McpModel, arms_seen: int, signal: bool) -> None:
    """Those of the significant candidates; with no signal, those of all, for the record."""
    weight, leader, largest = model.weight, LINEAR, -1e300
    weight[:] = 0.0
    for candidate, family in enumerate(model.family):
        if (model.significant[candidate] or not signal) and _PARAMETERS[family] <= arms_seen:
            weight[family] = 0.0 if model.by_largest_statistic else 1.0
            if model.test.statistics[candidate] > largest:
                leader, largest = family, model.test.statistics[candidate]
    weight[leader], least = 1.0, 1e300
    for family in range(len(weight)):
        if weight[family]:
            weight[family] = _fit_family(model, family) + 2 * _PARAMETERS[family]
            if weight[family] < least:
                leader, least = family, weight[family]
    for family in range(len(weight)):
        counts = weight[family] > 0 and (model.averages or family == leader)
        weight[family] = math.exp(max(least - weight[family], -200.0) / 2) if counts else 0.0
    total = weight.sum()
    for family in range(len(weight)):
        weight[family] /= total


@kernel
def _fit_family(model: McpModel, family: int) -> float:
    curves, spread = model.curves, model.spread[family]
    fitted = fit_curve(curves, family)
    model.bounded[family] = at_bound(curves, family, fitted)
    for arm in range(len(curves.x)):
        model.mean[family, arm] = fitted.e0 + fitted.height * curves.terms[0, arm]
    effect = model.target_effect
    if model.binary and effect:
        rate = expit32(fitted.e0) + effect
        effect = math.log(rate / (1 - rate)) - fitted.e0 if rate < 1 else 0.0
    x = dose_reaching(family, fitted.height, fitted.u, fitted.v, effect) if effect > 0 else NO_DOSE
    model.target[family] = x * model.top_dose if x <= 1 else NO_DOSE
    # The curve's derivatives, made orthonormal under the weights, are a root of its covariance.
    spread[:] = 0.0
    for factor in range(_PARAMETERS[family]):
        column = spread[factor]
        for arm in range(len(column)):
            column[arm] = curves.terms[factor - 1, arm] if factor else 1.0
        before = _inner(curves.weight, column, column)
        for earlier in range(factor):
            overlap = _inner(curves.weight, column, spread[earlier])
            for arm in range(len(column)):
                column[arm] -= overlap * spread[earlier, arm]
        after = _inner(curves.weight, column, column)
        for arm in range(len(column)):
            column[arm] = column[arm] / math.sqrt(after) if after > 1e-12 * before + 1e-250 else 0.0
    return fitted.misfit


@kernel
def _inner(weight: Array, first: Array, second: Array) -> float:
    total = 0.0
    for arm in range(len(weight)):
        total += weight[arm] * first[arm] * second[arm]
    return total


@kernel
def _fill_lanes(model: McpModel, data: ArmData, result: Fit) -> None:
    lanes, arms, filled, earned = model.lanes, len(model.curves.x), 0, 0.0
    reaching, dose = 0.0, 0.0
    for family, weight in enumerate(model.weight):
        first, earned = filled, earned + weight * LANES
        filled = min(int(earned + 0.5), LANES)
        if filled > first and model.bounded[family] and result.signal[0]:
            data.fallbacks[0] |= Fallback.AT_BOUND.value
        for arm in range(arms):
            lanes.mean[arm, first:filled] = model.mean[family, arm] - result.centre[0]
            for factor in range(model.spread.shape[1]):
                lanes.spread[arm, factor, first:filled] = model.spread[family, factor, arm]
        if model.target[family] != NO_DOSE:
            reaching, dose = reaching + weight, dose + weight * model.target[family]
    if result.signal[0] and reaching >= 0.5:
        result.target_dose[0] = dose / reaching
    if len(data.patients) > arms:
        mean, precision = arm_estimate(data, arms, model.binary)
        unknown_sd = _UNKNOWN_LOG_ODDS_SD if model.binary else result.sigma[0]
        lanes.mean[arms] = (mean if precision else model.curves.y[0]) - result.centre[0]
        lanes.spread[arms, len(lanes.normals) - 1] = precision**-0.5 if precision else unknown_sd
