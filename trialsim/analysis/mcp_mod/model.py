"""MCP-Mod as a trial's dose-response model.

It has no posterior. Its draws are the normal approximation to the fitted curve's sampling
distribution, by the delta method, with the lanes shared among families by their weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.curves.table import LANES
from trialsim.analysis.lanes import Lanes, draw_arms, summarise_draws
from trialsim.analysis.mcp_mod.contrasts import (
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
from trialsim.families.kernels import (
    arm_estimate,
    degrees_of_freedom,
    estimates_to_test,
    inverse_link,
    likelihood_of,
    linked_effect,
    patient_sd,
    vague_sd,
)
from trialsim.readout import Fallback

_SPHERE_POINTS = 4096
_PARAMETERS = tuple(PARAMETERS.values())


class McpModel(NamedTuple):
    likelihood: Any  # the endpoint family's
    pools_variance: bool
    averages: bool
    by_largest_statistic: bool
    top_dose: float
    target_effect: float  # 0 if no target dose is sought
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
        likelihood=likelihood_of(arms.endpoint),
        pools_variance=settings.binary_test == "pooled",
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


@fit.register(McpModel)
def _fit(model: McpModel, data: ArmData, result: Fit) -> None:
    curves, lanes, arms_seen = model.curves, model.lanes, 0
    for arm in range(len(curves.x)):
        arms_seen += data.patients[arm] > 0
    likelihood = model.likelihood
    df = degrees_of_freedom(likelihood, data)
    result.signal[0], result.target_dose[0] = False, NO_DOSE
    result.centre[0] = result.sigma[0] = 0.0
    lanes.mean[:] = 0.0
    lanes.spread[:] = 0.0
    if data.patients[0] > 0 and arms_seen > 1 and df > 0:
        estimates_to_test(likelihood, data, model.pools_variance, curves.y, curves.weight)
        compute_statistics(model.test, curves.y, curves.weight)
        for arm in range(len(curves.x)):
            curves.y[arm], curves.weight[arm] = arm_estimate(likelihood, data, arm)
        result.centre[0] = curves.y[0] if likelihood.is_linear else 0.0
        result.sigma[0] = patient_sd(likelihood, data)
        mark_significant(model.test, df, model.significant)
        result.signal[0] = model.significant.any()
        _fit_families(model, arms_seen, result.signal[0])
        _fill_lanes(model, data, result)
    else:
        data.fallbacks[0] |= Fallback.NO_FIT.value
    draw_arms(lanes, lanes.normals, 0, len(result.weights))
    for arm in range(len(lanes.draws)):
        inverse_link(likelihood, lanes.draws[arm])
    summarise_draws(lanes.draws, result)


@kernel
def _fit_families(model: McpModel, arms_seen: int, signal: bool) -> None:
    """Fits the significant candidates' families, and gives each its weight in the estimate.

    With no signal it fits every candidate's family, so that the trial still has estimates.
    """
    weight, leader, largest = model.weight, LINEAR, -1e300
    weight[:] = 0.0
    for candidate, family in enumerate(model.family):
        if (model.significant[candidate] or not signal) and _PARAMETERS[family] <= arms_seen:
            weight[family] = 0.0 if model.by_largest_statistic else 1.0
            if model.test.statistics[candidate] > largest:
                leader, largest = family, model.test.statistics[candidate]
    weight[leader], least_aic = 1.0, 1e300
    for family in range(len(weight)):
        if weight[family]:
            weight[family] = _fit_family(model, family) + 2 * _PARAMETERS[family]
            if weight[family] < least_aic:
                leader, least_aic = family, weight[family]
    for family in range(len(weight)):
        counts = weight[family] > 0 and (model.averages or family == leader)
        weight[family] = math.exp(max(least_aic - weight[family], -200.0) / 2) if counts else 0.0
    total = weight.sum()
    for family in range(len(weight)):
        weight[family] /= total


@kernel
def _fit_family(model: McpModel, family: int) -> float:
    """Stores the family's fitted means, their covariance and its target dose. Returns its RSS."""
    curves, spread = model.curves, model.spread[family]
    fitted = fit_curve(curves, family)
    model.bounded[family] = at_bound(curves, family, fitted)
    for arm in range(len(curves.x)):
        model.mean[family, arm] = fitted.e0 + fitted.height * curves.terms[0, arm]
    effect = model.target_effect
    if effect:
        effect = linked_effect(model.likelihood, fitted.e0, effect)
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
    return fitted.rss


@kernel
def _inner(weight: Array, first: Array, second: Array) -> float:
    total = 0.0
    for arm in range(len(weight)):
        total += weight[arm] * first[arm] * second[arm]
    return total


@kernel
def _fill_lanes(model: McpModel, data: ArmData, result: Fit) -> None:
    lanes, arms, filled, cumulative = model.lanes, len(model.curves.x), 0, 0.0
    reaching, dose = 0.0, 0.0
    for family, weight in enumerate(model.weight):
        first, cumulative = filled, cumulative + weight * LANES
        filled = min(int(cumulative + 0.5), LANES)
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
        mean, precision = arm_estimate(model.likelihood, data, arms)
        unknown_sd = vague_sd(model.likelihood, data)
        lanes.mean[arms] = (mean if precision else model.curves.y[0]) - result.centre[0]
        lanes.spread[arms, len(lanes.normals) - 1] = precision**-0.5 if precision else unknown_sd
