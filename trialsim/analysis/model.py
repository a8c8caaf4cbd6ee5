"""What a dose-response model is given and what it must fill in.

Arms are placebo, the doses, then any comparator. Responses are oriented so that higher is better.
A model is a NamedTuple of its settings and scratch space, with a function marked `@fits`. Kernels
that call `fit` are compiled once for each type of model.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from trialsim.compiled import OPTIONS, kernel
from trialsim.estimates import Array


class ArmData(NamedTuple):
    """Sufficient statistics of the patients who have finished follow-up."""

    patients: Array
    mean: Array  # 0 for an empty arm
    squares: Array  # about the arm's mean
    events: Array  # patients who did not tolerate the arm

    @classmethod
    def empty(cls, arms: int) -> "ArmData":
        return cls(*np.zeros((4, arms)))


class Contrast(NamedTuple):
    """A request for each dose's probability of beating an arm by more than a margin."""

    arm: int
    margin: float


class Fit(NamedTuple):
    """The posterior of the mean responses."""

    contrast_arm: Array
    contrast_margin: Array
    prob_contrast: Array  # [contrast, dose]
    mean: Array  # [arm]
    variance: Array  # [arm]
    sigma: Array  # one value: the posterior mean of a patient's sd
    effect_draws: Array  # [dose, draw]: joint draws of the benefit over placebo

    @classmethod
    def empty(cls, arms: int, doses: int, draws: int, contrasts: Sequence[Contrast]) -> "Fit":
        return cls(
            contrast_arm=np.array([contrast.arm for contrast in contrasts], np.int64),
            contrast_margin=np.array([contrast.margin for contrast in contrasts], np.float64),
            prob_contrast=np.zeros((len(contrasts), doses)),
            mean=np.zeros(arms),
            variance=np.zeros(arms),
            sigma=np.zeros(1),
            effect_draws=np.zeros((doses, draws), np.float32),
        )


Fitter = Callable[[Any, ArmData, Fit], None]
_FITTERS: dict[type, Fitter] = {}


def fits(model_type: type) -> Callable[[Fitter], Fitter]:
    def register(fitter: Fitter) -> Fitter:
        _FITTERS[model_type] = fitter
        return fitter

    return register


def fit(model: Any, data: ArmData, result: Fit) -> None:
    _FITTERS[type(model)](model, data, result)


@overload(fit, jit_options=OPTIONS, strict=False)
def _fit_in_kernels(model: Any, data: Any, result: Any) -> Fitter:
    return _FITTERS[model.instance_class]


@kernel
def add_patients(
    data: ArmData, arm: int, count: int, mean: float, squares: float, events: int
) -> None:
    """Pool about the means, which keeps its digits when responses are far from zero."""
    before, gap = data.patients[arm], mean - data.mean[arm]
    data.patients[arm] += count
    data.mean[arm] += gap * count / (before + count)
    data.squares[arm] += squares + gap * gap * before * count / (before + count)
    data.events[arm] += events
