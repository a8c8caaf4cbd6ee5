"""Patients whose log odds have a random effect, and the binomial likelihood with a logit link."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialsim.analysis.bayes.binomial import new_binomial_model
from trialsim.analysis.mcp_mod.contrasts import KNOWN_VARIANCE
from trialsim.analysis.model import ArmData
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.families import kernels
from trialsim.parallel.population import OWN_EFFECT, VISITS, Population
from trialsim.randomness import normal_quantile, stream, uniform
from trialsim.readout import Fallback, Truths
from trialsim.setting import Setting
from trialsim.spec import MAX_VISITS
from trialsim.truth.course import TimeCourse
from trialsim.vector_math import expit32

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_MOST_TRIES = 100_000
_RAREST = 1e-9
_MOST_LOG_ODDS = 8.0
_VAGUE_LOG_ODDS_SD = 2.0
_FEW = 5  # responders or non-responders in an arm


class BernoulliOutcomes(NamedTuple):
    patient_sd: float
    baseline_rate: float  # 0 for placebo's
    typical: Array  # [arm]: the log odds of a patient with no effect of their own


def _new_outcomes(
    setting: Setting, truths: Truths, months: Sequence[float], arms: int
) -> BernoulliOutcomes:
    course = setting.truth.time_course or TimeCourse(rate_per_month=0)
    baseline = setting.endpoint.oriented(course.baseline_rate) if course.baseline_rate else 0.0
    return BernoulliOutcomes(course.patient_sd or 0.0, baseline, np.zeros(arms))


@kernels.begin_outcomes.register(BernoulliOutcomes)
def _begin(outcomes: BernoulliOutcomes, population: Population) -> None:
    if len(population.course.months) > 1:
        for arm, rate in enumerate(population.mean):
            outcomes.typical[arm] = _typical_log_odds(rate, outcomes.patient_sd)


@kernel
def _expit(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@kernel
def _logit(rate: float) -> float:
    rate = max(_RAREST, min(rate, 1 - _RAREST))
    return math.log(rate / (1 - rate))


@kernel
def _typical_log_odds(rate: float, patient_sd: float) -> float:
    """Those at which patients, with their own effects, have this rate on average."""
    goal = _logit(rate)
    log_odds = goal
    for _ in range(20):
        mean, slope = 0.0, 0.0
        for node in range(len(_NODES)):
            chance = _expit(log_odds + patient_sd * _NODES[node])
            mean += _NODE_WEIGHTS[node] * chance
            slope += _NODE_WEIGHTS[node] * chance * (1 - chance)
        step = (goal - math.log(mean / (1 - mean))) * mean * (1 - mean) / slope
        log_odds += step
        if abs(step) < 1e-3:
            break
    return log_odds


@kernels.draw_responses.register(BernoulliOutcomes)
def _draw_responses(
    outcomes: BernoulliOutcomes,
    population: Population,
    trial: int,
    arms: Array,
    response: Array,
    covariates: Array,
) -> None:
    final = response.shape[1] - 1
    for patient, arm in enumerate(arms):
        response[patient, final] = population.uniforms[patient] > 1 - population.mean[arm]
        if final:
            _earlier_visits(outcomes, population, arm, population.ranks[patient], response[patient])


@kernel
def _earlier_visits(
    outcomes: BernoulliOutcomes, population: Population, arm: int, rank: int, visits: Array
) -> None:
    """The patient's own effect given their last outcome, by rejection, and then each visit."""
    typical, final = outcomes.typical[arm], len(visits) - 1
    tries = stream(population.streams[arm, OWN_EFFECT], np.uint64(rank))
    for attempt in range(_MOST_TRIES):
        log_odds = typical + outcomes.patient_sd * normal_quantile(uniform(tries, 2 * attempt))
        if (uniform(tries, 2 * attempt + 1) < _expit(log_odds)) == (visits[final] > 0):
            break
    baseline = _logit(outcomes.baseline_rate or population.mean[0])
    for visit in range(final):
        chance = _expit(baseline + (log_odds - baseline) * population.course.fraction[visit])
        visits[visit] = uniform(population.streams[arm, VISITS], rank * MAX_VISITS + visit) < chance


@kernels.final_response.register(BernoulliOutcomes)
def _final_response(outcomes: BernoulliOutcomes, trial: int, mean: float, uniform: float) -> float:
    return 1.0 if uniform > 1 - mean else 0.0


class BinomialLikelihood(NamedTuple):
    is_linear: bool = False


@kernels.arm_estimate.register(BinomialLikelihood)
def _arm_estimate(likelihood: BinomialLikelihood, data: ArmData, arm: int) -> tuple[float, float]:
    patients = data.patients[arm]
    if patients == 0:
        return 0.0, 0.0
    yes, no = patients * data.mean[arm], patients * (1 - data.mean[arm])
    if min(yes, no) < 0.5:
        yes, no = yes + 0.5, no + 0.5
        data.fallbacks[0] |= Fallback.SEPARATION.value
    return math.log(yes / no), yes * no / (yes + no)


@kernels.estimates_to_test.register(BinomialLikelihood)
def _estimates_to_test(
    likelihood: BinomialLikelihood, data: ArmData, pooled: bool, y: Array, weight: Array
) -> None:
    """Log odds for a Wald test, or if `pooled`, rates with their variance under the null."""
    patients, responders = 0.0, 0.0
    for arm in range(len(y)):
        patients += data.patients[arm]
        responders += data.patients[arm] * data.mean[arm]
    variance = max(responders / patients * (1 - responders / patients), 1e-9)
    for arm in range(len(y)):
        if pooled:
            y[arm], weight[arm] = data.mean[arm], data.patients[arm] / variance
        else:
            y[arm], weight[arm] = kernels.arm_estimate(likelihood, data, arm)


@kernels.degrees_of_freedom.register(BinomialLikelihood)
def _degrees_of_freedom(likelihood: BinomialLikelihood, data: ArmData) -> float:
    return KNOWN_VARIANCE


@kernels.patient_sd.register(BinomialLikelihood)
def _no_sd(likelihood: BinomialLikelihood, data: ArmData) -> float:
    return 0.0


@kernels.vague_sd.register(BinomialLikelihood)
def _vague_sd(likelihood: BinomialLikelihood, data: ArmData) -> float:
    return _VAGUE_LOG_ODDS_SD


@kernels.inverse_link.register(BinomialLikelihood)
def _inverse_link(likelihood: BinomialLikelihood, draws: Array) -> None:
    for draw in range(len(draws)):
        draws[draw] = expit32(draws[draw])


@kernels.linked_effect.register(BinomialLikelihood)
def _linked_effect(likelihood: BinomialLikelihood, placebo: float, effect: float) -> float:
    """0 if no rate is that far above placebo's."""
    rate = expit32(placebo) + effect
    return math.log(rate / (1 - rate)) - placebo if rate < 1 else 0.0


@kernels.unit_deviance.register(BinomialLikelihood)
def _unit_deviance(likelihood: BinomialLikelihood, data: ArmData, arm: int, fitted: float) -> float:
    rate = data.mean[arm]
    return 2 * (_log_ratio_term(rate, fitted) + _log_ratio_term(1 - rate, 1 - fitted))


@kernel
def _log_ratio_term(observed: float, fitted: float) -> float:
    return observed * math.log(max(observed, 1e-12) / max(fitted, 1e-12))


@kernels.unit_information.register(BinomialLikelihood)
def _unit_information(likelihood: BinomialLikelihood, mean: float) -> float:
    return mean * (1 - mean)


@kernels.predicted_estimate.register(BinomialLikelihood)
def _predicted_estimate(
    likelihood: BinomialLikelihood, mean: float, sd: float, patients: float, z: float
) -> float:
    """To first order this is what maximum likelihood sees. The ¼ tames rare rates."""
    rate = max(1e-4, min(mean, 1 - 1e-4))
    return math.log(rate / (1 - rate)) + z / math.sqrt(patients * rate * (1 - rate) + 0.25)


@kernels.starting_value.register(BinomialLikelihood)
def _starting_value(likelihood: BinomialLikelihood, mean: float, patients: float) -> float:
    return math.log((patients * mean + 0.5) / (patients * (1 - mean) + 0.5))


@kernels.working_response.register(BinomialLikelihood)
def _working_response(
    likelihood: BinomialLikelihood, mean: float, patients: float, fitted: float
) -> tuple[float, float]:
    log_odds = max(-_MOST_LOG_ODDS, min(fitted, _MOST_LOG_ODDS))
    rate = _expit(log_odds)
    return log_odds + (mean - rate) / (rate * (1 - rate)), patients * rate * (1 - rate)


def _sparse_arms(data: ArmData) -> tuple[list[int], bool]:
    """The variance of an arm's log odds grows without bound as its rate nears 0 or 1."""
    rarer = data.patients * np.minimum(data.mean, 1 - data.mean)
    arms = np.flatnonzero((rarer < _FEW) & (data.patients > 0))
    return arms.tolist(), bool((rarer[arms] < 0.5).any())


KERNELS = kernels.Kernels(
    _new_outcomes, lambda endpoint: BinomialLikelihood(), new_binomial_model, _sparse_arms
)
