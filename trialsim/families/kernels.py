"""The interface of a family's `kernels.py`: its simulated patients and its likelihood.

The family defines two named tuples, and registers a version of each kernel here for one of them.
A kernel that is left out fails when it is compiled, so no family can fall through to another's.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.compiled import by_type
from trialsim.endpoint import Endpoint
from trialsim.readout import Truths
from trialsim.setting import Setting

# The outcomes tuple holds what is true of the responses. Only simulated patients may read it.

# begin_outcomes(outcomes, population): once the arms' true means are set for a new trial.
begin_outcomes = by_type()
# draw_responses(outcomes, population, trial, arms, response, covariates): fills in
# response[patient, visit] and covariates[patient, covariate] for patients on those `arms`.
# `population.uniforms` and the last row of `population.normals` hold each patient's first draw.
draw_responses = by_type()
# final_response(outcomes, trial, mean, uniform) -> one patient's last response, for escalation.
final_response = by_type()

# The likelihood tuple serves the analyses that work from an estimate of each arm on the link
# scale: MCP-Mod, the EDx and the choice of a subset. It has the field `is_linear`, which is true
# if the link is the identity.

# arm_estimate(likelihood, data, arm) -> (the estimate, the reciprocal of its variance).
arm_estimate = by_type()
# estimates_to_test(likelihood, data, pooled, y, weight): the same for a contrast test.
estimates_to_test = by_type()
# degrees_of_freedom(likelihood, data) -> of those variances; 0 if they cannot be estimated.
degrees_of_freedom = by_type()
# patient_sd(likelihood, data) -> the estimated sd of one response; 0 if the family has none.
patient_sd = by_type()
# vague_sd(likelihood, data) -> the sd of the estimate for an arm with no data.
vague_sd = by_type()
# inverse_link(likelihood, draws): turns a row of draws into means, in place.
inverse_link = by_type()
# linked_effect(likelihood, placebo, effect) -> a benefit on the link scale, where `placebo` is.
linked_effect = by_type()
# unit_deviance(likelihood, data, arm, fitted_mean) -> for each of the arm's patients.
unit_deviance = by_type()
# unit_information(likelihood, mean) -> one patient's weight, up to a factor that all arms share.
unit_information = by_type()
# predicted_estimate(likelihood, mean, sd, patients, z) -> a future estimate, z errors off.
predicted_estimate = by_type()
# starting_value(likelihood, mean, patients) -> a first guess at an arm on the link scale.
starting_value = by_type()
# working_response(likelihood, mean, patients, fitted) -> (y, weight) for reweighted least squares.
working_response = by_type()


class Kernels(NamedTuple):
    # From the setting, the truths, the months of the visits and the number of arms.
    new_outcomes: Callable[[Setting, Truths, Sequence[float], int], Any]
    new_likelihood: Callable[[Endpoint], Any]  # a link may depend on which direction is better
    new_bayesian_model: Callable[[Analysis, Arms], Any]
    # The arms whose data are too sparse for a Wald test, and whether any is at a boundary.
    sparse_arms: Callable[[ArmData], tuple[list[int], bool]] = lambda data: ([], False)
    # The names of the columns of `Records.covariates`, which `draw_responses` fills in.
    covariates: tuple[str, ...] = ()


def kernels_of(endpoint: Endpoint) -> Kernels:
    return import_module(f"{__package__}.{endpoint.kind}.kernels").KERNELS


def likelihood_of(endpoint: Endpoint) -> Any:
    return kernels_of(endpoint).new_likelihood(endpoint)
