"""The one-parameter CRM, with its time-to-event and placebo-controlled forms.

The posterior of b = log a is summed on an even grid. For a smooth density that rule's error falls
exponentially with the spacing, which is half of the least posterior sd that the trial can reach.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.escalation.history import (
    CONTROL_RATE,
    ENROLLED,
    LATEST_DOSE,
    LATEST_TOXIC,
    LATEST_TREATED,
    MEAN,
    NO_DOSE,
    PROB_TOO_TOXIC,
    SETTLED,
    TARGET,
    TOXIC,
    TOXICITY,
    VARIANCE,
    Advice,
    History,
    choose,
    recommend,
    tried,
)
from trialsim.escalation.rules.spec import Crm
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Array
from trialsim.vector_math import exp_of_log_share

_NEGLIGIBLE = 30.0  # in log density, below the highest
_ROUNDING = 1e-12
# Close at the mode and ever wider, since a Beta with a small shape has a very long tail.
_SINH, _COSH = (each(np.linspace(-6.5, 6.5, 131)) for each in (np.sinh, np.cosh))


class Grid(NamedTuple):
    first: float
    step: float
    parameter: Array  # [point]: b, or under the exponential prior a
    log_prior: Array
    toxicity: Array  # [dose, point]
    log_toxic: Array
    log_safe: Array


class CrmRule(NamedTuple):
    grid: Grid
    coded: Array  # [dose]: log s, or logit s − c
    logistic: bool
    intercept: float
    exponential: bool
    plug_in: bool
    follows_controls: bool
    target: float  # over the controls' rate, if it follows them
    control_prior: tuple[float, float]
    no_skipping: bool
    coherent: bool
    select_untried: bool
    stop_above: float
    spared: Array  # [dose]: patients who have finished with no toxicity
    weights: Array  # [point]
    earlier: Array  # the sum of the weights before it


def new_crm(escalation: Escalation, doses: tuple[float, ...], patients: int) -> CrmRule:
    crm, controlled, target = escalation.crm, escalation.placebo_crm, escalation.first_target
    assert crm is not None and target is not None
    coded = tuple(crm.coded(guess) for guess in crm.skeleton_for(target, doses))
    grid, prior = _grid(crm, coded, patients), controlled and controlled.control_prior
    return CrmRule(
        grid=grid,
        coded=np.array(coded),
        logistic=crm.model == "logistic",
        intercept=crm.intercept,
        exponential=crm.prior == "exponential",
        plug_in=crm.estimate == "plug_in",
        follows_controls=controlled is not None,
        target=controlled.excess if controlled else target,
        control_prior=(prior.alpha, prior.beta) if prior else (1.0, 1.0),
        no_skipping=crm.no_skipping,
        coherent=crm.coherent,
        select_untried=crm.select_untried,
        stop_above=crm.stop_above,
        spared=np.zeros(len(doses)),
        weights=np.zeros(len(grid.parameter)),
        earlier=np.zeros(len(grid.parameter)),
    )


@lru_cache(maxsize=16)
def _grid(crm: Crm, coded: tuple[float, ...], patients: int) -> Grid:
    # The most Fisher information about b that one patient can give, at any true rate.
    rates = np.linspace(0.002, 0.998, 250)
    odds = rates / (1 - rates)
    information = odds * np.log(rates) ** 2
    if crm.model == "logistic":
        information = rates * (1 - rates) * (np.log(odds) - crm.intercept) ** 2
    if crm.prior == "exponential":
        sd, low, high = 0.4, -22 - math.log(patients), math.log(60 + 2 * patients)
    else:
        # The data can pull b past the prior's own reach, but only so far as they favour it.
        sd, steepest = crm.prior_sd, max(-coded[0], 5)
        pulled = min(sd * (7 + math.sqrt(2 * patients * steepest)), math.log(patients) + 6)
        low, high = -max(7 * sd, pulled), max(7 * sd, pulled)
    step = min(0.2, 0.5 / math.sqrt(patients * information.max() + sd**-2))
    b = low + step * np.arange(math.ceil((high - low) / step) + 1)
    slope = np.exp(b)
    scaled = np.array(coded)[:, None] * slope
    if crm.model == "power":
        log_toxic, log_safe = scaled, np.log(-np.expm1(scaled))
    else:
        log_toxic, log_safe = (-np.logaddexp(0, s * (crm.intercept + scaled)) for s in (-1, 1))
    parameter, log_prior = (slope, b - slope) if crm.prior == "exponential" else (b, b * b)
    if crm.prior == "lognormal":
        log_prior /= -2 * sd**2
    return Grid(low, step, parameter, log_prior, np.exp(log_toxic), log_toxic, log_safe)


@recommend.register(CrmRule)
def _recommend(rule: CrmRule, history: History, advice: Advice) -> None:
    facts, estimates, marks = advice.facts, advice.by_dose[TOXICITY], history.marks
    first, last = _weigh(rule, history)
    _estimate(rule, first, last, advice)
    if rule.follows_controls:
        alpha, beta = _control_posterior(rule, history)
        facts[CONTROL_RATE] = alpha / (alpha + beta)
        facts[PROB_TOO_TOXIC] = _prob_lowest_above_controls(rule, alpha, beta)
    else:
        facts[CONTROL_RATE], facts[PROB_TOO_TOXIC] = 0.0, _prob_lowest_above(rule, rule.target)
    target = facts[TARGET] = rule.target + facts[CONTROL_RATE]
    # Estimates rise with dose, and comparing neighbours survives all of them being near 0 or 1.
    dose = 0
    while (
        dose + 1 < len(estimates) and estimates[dose] + estimates[dose + 1] < 2 * target - _ROUNDING
    ):
        dose += 1
    following, selected = dose, dose if rule.select_untried else min(dose, tried(history)[1])
    if rule.no_skipping:
        following = min(following, marks[LATEST_DOSE] + 1)
    if rule.coherent and marks[LATEST_TOXIC] >= (target - _ROUNDING) * marks[LATEST_TREATED]:
        following = min(following, marks[LATEST_DOSE])
    if facts[PROB_TOO_TOXIC] > rule.stop_above:
        following = selected = NO_DOSE
    choose(advice, following, selected)


@kernel
def _weigh(rule: CrmRule, history: History) -> tuple[int, int]:
    """Fills in the posterior's weights. Returns the span of the points that have any."""
    grid, weights, points = rule.grid, rule.weights, len(rule.weights)
    for point in range(points):
        weights[point] = grid.log_prior[point]
    for dose in range(len(rule.coded)):
        rule.spared[dose] = history.patients[dose + 1] - history.toxicities[dose + 1]
    for patient in range(history.marks[SETTLED], history.marks[ENROLLED]):
        watched, dose = history.watched[patient], history.arm[patient] - 1
        if watched < 1 and dose >= 0 and history.outcome[patient] < TOXIC:
            rule.spared[dose] -= 1
            for point in range(points):
                weights[point] += math.log(1 - watched * grid.toxicity[dose, point])
    for dose in range(len(rule.coded)):
        toxic, spared = float(history.toxicities[dose + 1]), rule.spared[dose]
        log_toxic, log_safe = grid.log_toxic[dose], grid.log_safe[dose]
        for point in range(points if toxic + spared else 0):
            weights[point] += toxic * log_toxic[point] + spared * log_safe[point]
    highest, first, last = weights[0], 0, points
    for point in range(points):
        highest = weights[point] if weights[point] > highest else highest
    while weights[first] < highest - _NEGLIGIBLE:
        weights[first], rule.earlier[first], first = 0.0, 0.0, first + 1
    while weights[last - 1] < highest - _NEGLIGIBLE:
        weights[last - 1], rule.earlier[last - 1], last = 0.0, 1.0, last - 1
    kept, earlier, total, running = weights[first:last], rule.earlier[first:last], 0.0, 0.0
    for point in range(len(kept)):
        kept[point] = exp_of_log_share(kept[point] - highest)
        total += kept[point]
    for point in range(len(kept)):
        kept[point] /= total
        earlier[point] = running
        running += kept[point]
    return first, last


@kernel
def _estimate(rule: CrmRule, first: int, last: int, advice: Advice) -> None:
    weights, parameter = rule.weights[first:last], rule.grid.parameter[first:last]
    mean, variance = 0.0, 0.0
    for point in range(len(weights)):
        mean += weights[point] * parameter[point]
    for point in range(len(weights)):
        variance += weights[point] * (parameter[point] - mean) ** 2
    advice.facts[MEAN], advice.facts[VARIANCE] = mean, variance
    slope = mean if rule.exponential else math.exp(mean)
    for dose in range(len(rule.coded)):
        toxicity, estimate = rule.grid.toxicity[dose, first:last], 0.0
        if not rule.plug_in:
            for point in range(len(weights)):
                estimate += weights[point] * toxicity[point]
        elif rule.logistic:
            estimate = 1 / (1 + math.exp(min(-rule.intercept - slope * rule.coded[dose], 700.0)))
        else:
            estimate = math.exp(slope * rule.coded[dose])
        advice.by_dose[TOXICITY, dose] = estimate


@kernel
def _control_posterior(rule: CrmRule, history: History) -> tuple[float, float]:
    """A control who is still being watched counts by the share of the window that has passed."""
    alpha, beta = rule.control_prior
    for outcome in range(TOXIC):
        beta += history.settled[0, outcome]
    for patient in range(history.marks[SETTLED], history.marks[ENROLLED]):
        if history.arm[patient] == 0 and history.outcome[patient] < TOXIC:
            beta += history.watched[patient]
    return alpha + history.toxicities[0], beta


@kernel
def _prob_lowest_above_controls(rule: CrmRule, alpha: float, beta: float) -> float:
    """Pr(its toxicity > the controls' rate + δ), summed over the log odds of that rate."""
    mode, scale = math.log(alpha / beta), min(math.sqrt(1 / alpha + 1 / beta), 1.0)
    peak, total, above = alpha * mode - (alpha + beta) * math.log1p(alpha / beta), 0.0, 0.0
    for node in range(len(_SINH)):
        log_odds = min(mode + scale * _SINH[node], 700.0)
        odds = math.exp(log_odds)
        log_density = alpha * log_odds - (alpha + beta) * math.log1p(odds) - peak
        if log_density > -_NEGLIGIBLE / 2:
            weight = _COSH[node] * math.exp(log_density)
            total += weight
            above += weight * _prob_lowest_above(rule, odds / (1 + odds) + rule.target)
    return above / total


@kernel
def _prob_lowest_above(rule: CrmRule, limit: float) -> float:
    """Pr(the lowest dose's toxicity > limit), by a cubic through the weights about that point."""
    if limit >= 1:
        return 0.0
    weights, coded = rule.weights, rule.coded[0]
    crossing = math.log(limit / (1 - limit)) - rule.intercept if rule.logistic else math.log(limit)
    if crossing * coded <= 0:
        return 1.0 if coded > crossing else 0.0
    place = (math.log(crossing / coded) - rule.grid.first) / rule.grid.step
    place = max(1.0, min(place, len(weights) - 3.0))
    point = int(place)
    x, below = place - point, rule.earlier[point]
    w0, w1, w2, w3 = weights[point - 1], weights[point], weights[point + 1], weights[point + 2]
    c1, c2, c3 = w2 - w0 / 3 - w1 / 2 - w3 / 6, (w0 + w2) / 2 - w1, (w3 - w0) / 6 + (w1 - w2) / 2
    below += w1 / 2 - (w2 - w0) / 24 + 11 / 120 * c3
    below += x * (w1 + x * (c1 / 2 + x * (c2 / 3 + x * c3 / 4)))
    return max(0.0, min(below if coded < 0 else 1 - below, 1.0))
