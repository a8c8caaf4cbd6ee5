"""Poisson patients, and their likelihood with a log link. A mean here is `sign` × the count's."""

import math
from typing import NamedTuple

from trialsim.analysis.mcp_mod.contrasts import KNOWN_VARIANCE
from trialsim.families import kernels


class PoissonOutcomes(NamedTuple):
    sign: float


@kernels.begin_outcomes.register(PoissonOutcomes)
def _begin(outcomes, population):
    """Nothing depends on the trial's means."""


@kernels.final_response.register(PoissonOutcomes)
def _count(outcomes, trial, mean, uniform):
    count, chance = 0, math.exp(-abs(mean))
    while uniform > chance and count < 1000:
        count, uniform = count + 1, uniform - chance
        chance *= abs(mean) / count
    return outcomes.sign * count


@kernels.draw_responses.register(PoissonOutcomes)
def _draw(outcomes, population, trial, arms, response, covariates):
    for patient, arm in enumerate(arms):
        mean, uniform = population.mean[arm], population.uniforms[patient]
        response[patient, 0] = kernels.final_response(outcomes, trial, mean, uniform)


class PoissonLikelihood(NamedTuple):
    sign: float
    is_linear: bool = False


@kernels.arm_estimate.register(PoissonLikelihood)
def _estimate(likelihood, data, arm):
    if data.patients[arm] == 0:
        return 0.0, 0.0
    events = max(data.patients[arm] * abs(data.mean[arm]), 0.5)
    return likelihood.sign * math.log(events / data.patients[arm]), events


@kernels.estimates_to_test.register(PoissonLikelihood)
def _to_test(likelihood, data, pooled, y, weight):
    for arm in range(len(y)):
        y[arm], weight[arm] = kernels.arm_estimate(likelihood, data, arm)


@kernels.inverse_link.register(PoissonLikelihood)
def _inverse_link(likelihood, draws):
    for draw in range(len(draws)):
        draws[draw] = likelihood.sign * math.exp(likelihood.sign * draws[draw])


@kernels.linked_effect.register(PoissonLikelihood)
def _linked_effect(likelihood, placebo, effect):
    mean = math.exp(likelihood.sign * placebo) + likelihood.sign * effect
    return likelihood.sign * math.log(mean) - placebo if mean > 0 else 0.0


@kernels.unit_deviance.register(PoissonLikelihood)
def _unit_deviance(likelihood, data, arm, fitted):
    observed, expected = max(abs(data.mean[arm]), 1e-12), max(abs(fitted), 1e-12)
    return 2 * (observed * math.log(observed / expected) - observed + expected)


kernels.degrees_of_freedom.register(PoissonLikelihood)(lambda likelihood, data: KNOWN_VARIANCE)
kernels.patient_sd.register(PoissonLikelihood)(lambda likelihood, data: 0.0)
kernels.vague_sd.register(PoissonLikelihood)(lambda likelihood, data: 2.0)

KERNELS = kernels.Kernels(
    new_outcomes=lambda setting, *_: PoissonOutcomes(setting.endpoint.sign),
    new_likelihood=lambda endpoint: PoissonLikelihood(endpoint.sign),
    new_bayesian_model=None,
)
