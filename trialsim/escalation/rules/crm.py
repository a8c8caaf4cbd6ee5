"""The one-parameter CRM, with its time-to-event and placebo-controlled forms.

It seeks the maximum tolerated dose (MTD): the dose whose estimated chance of a dose-limiting
toxicity (DLT) is nearest the target.
"""

import math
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
from trialsim.escalation.rules.crm_curve import coded_value
from trialsim.escalation.rules.crm_posterior import (
    NEGLIGIBLE,
    Posterior,
    new_posterior,
    share_below,
    weigh,
)
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Array

_ROUNDING = 1e-12
_coded_value = kernel(coded_value)
# Quadrature nodes that are close at the mode and ever wider apart away from it, since a Beta
# distribution with a small shape parameter has a very long tail.
_SINH, _COSH = (each(np.linspace(-6.5, 6.5, 131)) for each in (np.sinh, np.cosh))


class CrmRule(NamedTuple):
    posterior: Posterior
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
    safety_limit: float  # 0 where it is the target
    stop_above: float


def new_crm(escalation: Escalation, doses: tuple[float, ...], patients: int) -> CrmRule:
    crm, controlled, target = escalation.crm, escalation.placebo_crm, escalation.first_target
    assert crm is not None and target is not None
    coded = tuple(crm.coded(guess) for guess in crm.skeleton_for(target, doses))
    prior = controlled and controlled.control_prior
    return CrmRule(
        posterior=new_posterior(crm, coded, patients),
        coded=np.array(coded),
        logistic=crm.is_logistic,
        intercept=crm.intercept,
        exponential=crm.prior == "exponential",
        plug_in=crm.estimate == "plug_in",
        follows_controls=controlled is not None,
        target=controlled.excess if controlled else target,
        control_prior=(prior.alpha, prior.beta) if prior else (1.0, 1.0),
        no_skipping=crm.no_skipping,
        coherent=crm.coherent,
        select_untried=crm.select_untried,
        safety_limit=crm.safety_limit or 0.0,
        stop_above=crm.stop_above,
    )


@recommend.register(CrmRule)
def _recommend(rule: CrmRule, history: History, advice: Advice) -> None:
    facts, estimates, marks = advice.facts, advice.by_dose[TOXICITY], history.marks
    weigh(rule.posterior, history)
    _estimate(rule, advice)
    alpha, beta = _control_posterior(rule, history) if rule.follows_controls else (0.0, 1.0)
    facts[CONTROL_RATE] = alpha / (alpha + beta)
    if rule.follows_controls and not rule.safety_limit:
        facts[PROB_TOO_TOXIC] = _prob_lowest_above_controls(rule, alpha, beta)
    else:
        limit = rule.safety_limit if rule.safety_limit else rule.target
        facts[PROB_TOO_TOXIC] = _prob_lowest_above(rule, limit)
    target = facts[TARGET] = rule.target + facts[CONTROL_RATE]
    # Estimates rise with dose, so go up while the midpoint of two neighbours is below the target.
    # Unlike comparing their distances from it, that works when all of them are near 0 or 1.
    mtd = 0
    while mtd + 1 < len(estimates) and estimates[mtd] + estimates[mtd + 1] < 2 * target - _ROUNDING:
        mtd += 1
    following = mtd
    selected = mtd if rule.select_untried else min(mtd, tried(history)[1])
    if rule.no_skipping:
        following = min(following, marks[LATEST_DOSE] + 1)
    if rule.coherent and marks[LATEST_TOXIC] >= (target - _ROUNDING) * marks[LATEST_TREATED]:
        following = min(following, marks[LATEST_DOSE])
    if facts[PROB_TOO_TOXIC] > rule.stop_above:
        following = selected = NO_DOSE
    choose(advice, following, selected)


@kernel
def _estimate(rule: CrmRule, advice: Advice) -> None:
    grid, first, last = rule.posterior.grid, rule.posterior.span[0], rule.posterior.span[1]
    weights, parameter = rule.posterior.weights[first:last], grid.parameter[first:last]
    mean, variance = 0.0, 0.0
    for point in range(len(weights)):
        mean += weights[point] * parameter[point]
    for point in range(len(weights)):
        variance += weights[point] * (parameter[point] - mean) ** 2
    advice.facts[MEAN], advice.facts[VARIANCE] = mean, variance
    slope = mean if rule.exponential else math.exp(mean)
    for dose in range(len(rule.coded)):
        toxicity, estimate = grid.toxicity[dose, first:last], 0.0
        if not rule.plug_in:
            for point in range(len(weights)):
                estimate += weights[point] * toxicity[point]
        elif rule.logistic:
            # This is exp(crm_curve.log_toxicity), written out because going by way of the
            # logarithm makes a simulation about 2% slower.
            estimate = 1 / (1 + math.exp(min(-rule.intercept - slope * rule.coded[dose], 700.0)))
        else:
            estimate = math.exp(slope * rule.coded[dose])
        advice.by_dose[TOXICITY, dose] = estimate


@kernel
def _control_posterior(rule: CrmRule, history: History) -> tuple[float, float]:
    """The two parameters of the Beta posterior for the controls' DLT rate.

    A control who is still in follow-up counts as the share of the DLT window that has passed.
    """
    alpha, beta = rule.control_prior
    for outcome in range(TOXIC):
        beta += history.settled[0, outcome]
    for patient in range(history.marks[SETTLED], history.marks[ENROLLED]):
        if history.arm[patient] == 0 and history.outcome[patient] < TOXIC:
            beta += history.watched[patient]
    return alpha + history.toxicities[0], beta


@kernel
def _prob_lowest_above_controls(rule: CrmRule, alpha: float, beta: float) -> float:
    """Pr(the lowest dose's DLT rate > the controls' rate + δ), by quadrature over the latter."""
    mode, scale = math.log(alpha / beta), min(math.sqrt(1 / alpha + 1 / beta), 1.0)
    peak, total, above = alpha * mode - (alpha + beta) * math.log1p(alpha / beta), 0.0, 0.0
    for node in range(len(_SINH)):
        log_odds = min(mode + scale * _SINH[node], 700.0)
        odds = math.exp(log_odds)
        log_density = alpha * log_odds - (alpha + beta) * math.log1p(odds) - peak
        if log_density > -NEGLIGIBLE / 2:
            weight = _COSH[node] * math.exp(log_density)
            total += weight
            above += weight * _prob_lowest_above(rule, odds / (1 + odds) + rule.target)
    return above / total


@kernel
def _prob_lowest_above(rule: CrmRule, limit: float) -> float:
    """Pr(the lowest dose's DLT rate > limit)."""
    if limit >= 1:
        return 0.0
    coded = rule.coded[0]
    crossing = _coded_value(limit, rule.logistic, rule.intercept)
    if crossing * coded <= 0:
        return 1.0 if coded > crossing else 0.0
    below = share_below(rule.posterior, math.log(crossing / coded))
    return below if coded < 0 else 1 - below
