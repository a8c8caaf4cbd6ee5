"""The models on offer, and the fit of one to a single data set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData, Contrast, Fit, fit
from trialsim.analysis.ndlm import new_ndlm
from trialsim.analysis.priors import Analysis
from trialsim.analysis.scores import share_best
from trialsim.compiled import entry_kernel
from trialsim.estimates import Array

_MODELS = {"ndlm": new_ndlm}


def new_model(analysis: Analysis, doses: Sequence[float], comparator: bool, sign: float) -> Any:
    """`sign` is −1 where lower responses are better."""
    return _MODELS[analysis.model](analysis, doses, comparator, sign)


class Posterior(NamedTuple):
    mean: Array  # [arm]
    sd: Array
    prob_effect_above: Array  # [dose]
    prob_best_effect: Array


def posterior_of(
    analysis: Analysis, doses: Sequence[float], data: ArmData, effect_above: float
) -> Posterior:
    """The analysis that simulated looks run, on data where higher is better."""
    arms = len(data.patients)
    model = new_model(analysis, doses, comparator=arms > len(doses) + 1, sign=1.0)
    result = Fit.empty(arms, len(doses), analysis.draws, [Contrast(0, effect_above)])
    prob_best = np.empty(len(doses))
    _fit_and_rank(model, data, result, np.empty((2, analysis.draws), np.float32), prob_best)
    return Posterior(result.mean, np.sqrt(result.variance), result.prob_contrast[0], prob_best)


@entry_kernel
def _fit_and_rank(model: Any, data: ArmData, result: Fit, scratch: Array, best: Array) -> None:
    fit(model, data, result)
    share_best(result.effect_draws, scratch, best)
