"""The dose-response models on offer, and the fit of one to a single data set."""

from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.mcp_mod.model import new_mcp_model
from trialsim.analysis.model import ArmData, Arms, Contrast, Fit, fit
from trialsim.analysis.spec import Analysis
from trialsim.analysis.targets import share_best
from trialsim.compiled import Part, part
from trialsim.estimates import Array
from trialsim.families.kernels import kernels_of


def new_model(analysis: Analysis, arms: Arms) -> Any:
    if not analysis.bayesian:
        return new_mcp_model(analysis, arms)
    return kernels_of(arms.endpoint).new_bayesian_model(analysis, arms)


def fit_part(model: Any, data: ArmData, result: Fit) -> Part:
    return part("the dose-response model", fit, model, data, result)


class Posterior(NamedTuple):
    mean: Array  # [arm]
    sd: Array
    prob_effect_above: Array  # [dose]
    prob_best_effect: Array
    fit: Fit


def posterior_of(analysis: Analysis, arms: Arms, data: ArmData, effect_above: float) -> Posterior:
    """The analysis that simulated looks run. Data and means are oriented: higher is better."""
    result = Fit.empty(arms, analysis.draws, [Contrast(0, effect_above)])
    every_dose, prob_best = np.ones(len(arms.doses), np.bool_), np.empty(len(arms.doses))
    scratch = np.empty((2, analysis.draws), np.float32)
    fit_part(new_model(analysis, arms), data, result)()
    draws, weights = result.effect_draws, result.weights
    part("the ranking of doses", share_best, draws, weights, every_dose, scratch, prob_best)()
    sd = np.sqrt(result.variance)
    return Posterior(result.mean, sd, result.prob_contrast[0], prob_best, result)
