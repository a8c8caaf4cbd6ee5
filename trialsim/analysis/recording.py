"""A final analysis's posterior, as one row of a readout."""

import math

from trialsim.analysis.model import ArmData, Fit
from trialsim.analysis.scores import Scores
from trialsim.analysis.tolerability import mean_rate
from trialsim.arms import CONTROL, FIRST_DOSE
from trialsim.compiled import kernel
from trialsim.readout import Readout
from trialsim.vector_math import f32
from trialsim.vectors import WIDTH, load, sum_of, vector_of


@kernel
def effect_sd(fit: Fit, dose: int) -> float:
    mean, variance = f32(fit.mean[FIRST_DOSE + dose] - fit.mean[CONTROL]), vector_of(0, f32)
    for draw in range(0, len(fit.weights), WIDTH):
        distance = load(fit.effect_draws, (dose, draw)) - mean
        variance += load(fit.weights, draw) * distance * distance
    return math.sqrt(sum_of(variance))


@kernel
def record_posterior(data: ArmData, fit: Fit, scores: Scores, trial: int, readout: Readout) -> None:
    rates = scores.tolerability
    prior_weight = rates.events.prior_shape + rates.no_events.prior_shape
    readout.sd[trial], readout.placebo[trial] = fit.sigma[0], fit.mean[CONTROL]
    for dose in range(len(scores.mean_utility)):
        readout.effect_sd[trial, dose] = effect_sd(fit, dose)
        readout.rate_weight[trial, dose] = prior_weight + data.judged[FIRST_DOSE + dose]
        readout.utility[trial, dose] = scores.mean_utility[dose]
        readout.prob_csmu[trial, dose] = scores.prob_csmu[dose]
    for arm in range(len(fit.mean)):
        readout.effect[trial, arm] = fit.mean[arm] - fit.mean[CONTROL]
        readout.response_sd[trial, arm] = math.sqrt(max(fit.variance[arm], 0.0))
        readout.non_tolerability[trial, arm] = mean_rate(rates, data.events[arm], data.judged[arm])
