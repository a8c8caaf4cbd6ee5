"""Multivariate normal patients, and the normal likelihood with a pooled variance."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.bayes.ndlm import new_ndlm
from trialsim.analysis.bayes.normal import new_normal_model
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.estimates import Array
from trialsim.families import kernels
from trialsim.parallel.population import VISITS, Population, draw_uniforms
from trialsim.randomness import normal_quantile, normal_quantiles
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.spec import MAX_VISITS
from trialsim.truth.course import TimeCourse
from trialsim.vectors import WIDTH, load, store


class NormalOutcomes(NamedTuple):
    sd: Array  # [trial]
    mixing: Array  # [visit, visit]: upper triangular, so the last visit needs only its own draw


def _new_outcomes(
    setting: Setting, truths: Truths, months: Sequence[float], arms: int
) -> NormalOutcomes:
    assert truths.sd is not None
    course = setting.truth.time_course or TimeCourse(rate_per_month=0)
    backwards = course.correlations(months)[::-1, ::-1] + 1e-12 * np.eye(len(months))
    mixing = np.ascontiguousarray(np.linalg.cholesky(backwards)[::-1, ::-1])
    return NormalOutcomes(truths.sd, mixing)


@kernels.begin_outcomes.register(NormalOutcomes)
def _begin(outcomes: NormalOutcomes, population: Population) -> None:
    """Nothing depends on the trial's means."""


@kernels.draw_responses.register(NormalOutcomes)
def _draw_responses(
    outcomes: NormalOutcomes,
    population: Population,
    trial: int,
    arms: Array,
    response: Array,
    covariates: Array,
) -> None:
    """response = the share built up by the visit × (the arm's mean + correlated noise)."""
    fraction, normals, count = population.course.fraction, population.normals, len(arms)
    scratch, final = population.uniforms, len(fraction) - 1
    for visit in range(final, -1, -1):
        if visit < final:
            draw_uniforms(population, count, VISITS, MAX_VISITS, visit)
            normal_quantiles(scratch, count, normals[visit])
        for start in range(0, count, WIDTH):
            value = load(population.own_means, start)
            for later in range(visit, final + 1):
                share = outcomes.sd[trial] * outcomes.mixing[visit, later]
                value += share * load(normals, (later, start))
            store(scratch, start, fraction[visit] * value)
        for patient in range(count):
            response[patient, visit] = scratch[patient]


@kernels.final_response.register(NormalOutcomes)
def _final_response(outcomes: NormalOutcomes, trial: int, mean: float, uniform: float) -> float:
    return mean + outcomes.sd[trial] * normal_quantile(uniform)


class NormalLikelihood(NamedTuple):
    is_linear: bool = True


@kernels.arm_estimate.register(NormalLikelihood)
def _arm_estimate(likelihood: NormalLikelihood, data: ArmData, arm: int) -> tuple[float, float]:
    if data.patients[arm] == 0:
        return 0.0, 0.0
    return data.mean[arm], data.patients[arm] * data.df[0] / data.sum_of_squares[0]


@kernels.estimates_to_test.register(NormalLikelihood)
def _estimates_to_test(
    likelihood: NormalLikelihood, data: ArmData, pooled: bool, y: Array, weight: Array
) -> None:
    for arm in range(len(y)):
        y[arm], weight[arm] = kernels.arm_estimate(likelihood, data, arm)


@kernels.degrees_of_freedom.register(NormalLikelihood)
def _degrees_of_freedom(likelihood: NormalLikelihood, data: ArmData) -> float:
    return data.df[0] if data.df[0] >= 1 and data.sum_of_squares[0] > 0 else 0.0


@kernels.vague_sd.register(NormalLikelihood)
@kernels.patient_sd.register(NormalLikelihood)
def _pooled_sd(likelihood: NormalLikelihood, data: ArmData) -> float:
    return math.sqrt(data.sum_of_squares[0] / data.df[0])


@kernels.inverse_link.register(NormalLikelihood)
def _inverse_link(likelihood: NormalLikelihood, draws: Array) -> None:
    """The link is the identity."""


@kernels.linked_effect.register(NormalLikelihood)
def _linked_effect(likelihood: NormalLikelihood, placebo: float, effect: float) -> float:
    return effect


@kernels.unit_deviance.register(NormalLikelihood)
def _unit_deviance(likelihood: NormalLikelihood, data: ArmData, arm: int, fitted: float) -> float:
    """By the variance within arms, since a poor curve inflates the fitted one."""
    return (data.mean[arm] - fitted) ** 2 * data.df[0] / (data.sum_of_squares[0] + 1e-100)


@kernels.unit_information.register(NormalLikelihood)
def _unit_information(likelihood: NormalLikelihood, mean: float) -> float:
    return 1.0


@kernels.predicted_estimate.register(NormalLikelihood)
def _predicted_estimate(
    likelihood: NormalLikelihood, mean: float, sd: float, patients: float, z: float
) -> float:
    return mean + sd * z / math.sqrt(patients)


@kernels.starting_value.register(NormalLikelihood)
def _starting_value(likelihood: NormalLikelihood, mean: float, patients: float) -> float:
    return mean


@kernels.working_response.register(NormalLikelihood)
def _working_response(
    likelihood: NormalLikelihood, mean: float, patients: float, fitted: float
) -> tuple[float, float]:
    return mean, patients


def _new_bayesian_model(analysis: Analysis, arms: Arms) -> Any:
    # The default model has a faster kernel of its own, which cannot take ITP's correction.
    has_own_kernel = analysis.model == "ndlm" and analysis.unfinished != "itp"
    return (new_ndlm if has_own_kernel else new_normal_model)(analysis, arms)


KERNELS = kernels.Kernels(_new_outcomes, lambda endpoint: NormalLikelihood(), _new_bayesian_model)
