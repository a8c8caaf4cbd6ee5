"""What a dose-response model is given and what it must fill in.

Arms are in the order of `trialsim/arms.py`. Responses are oriented so that higher is better.
A model is a NamedTuple of its settings and scratch space, with a function marked
`@fit.register`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.arms import Arms
from trialsim.compiled import by_type
from trialsim.estimates import Array

CORRECTION_POINTS = 12
# Values of `Fit.task`. A model may ignore the task, and fill in everything. One that leaves out the
# draws sets the task to ONLY_DRAWS, and may then be called again on the same data.
EVERYTHING, NO_CONTRASTS, NO_DRAWS_YET, ONLY_DRAWS = range(4)


class ArmData(NamedTuple):
    """What the patients say of each arm."""

    patients: Array  # how many finished patients the arm's data are worth; need not be whole
    mean: Array  # or the rate; 0 for an empty arm
    sum_of_squares: Array  # one value: about the arms' means
    df: Array  # one value: the degrees of freedom of `sum_of_squares`
    # ITP's or BITP's log likelihood less that of those patients, over the arm's mean or log odds.
    correction: Array  # [arm, point]
    correction_grid: Array  # [arm, (start, step)]: no step, no correction
    judged: Array  # patients whose tolerability is known
    events: Array  # those of them who did not tolerate the arm
    fallbacks: Array  # one value: bits of `Fallback`, which any step of the analysis may set

    @classmethod
    def empty(cls, arms: int) -> "ArmData":
        return cls(
            patients=np.zeros(arms),
            mean=np.zeros(arms),
            sum_of_squares=np.zeros(1),
            df=np.zeros(1),
            correction=np.zeros((arms, CORRECTION_POINTS)),
            correction_grid=np.zeros((arms, 2)),
            judged=np.zeros(arms),
            events=np.zeros(arms),
            fallbacks=np.zeros(1, np.int64),
        )

    @classmethod
    def of_completers(cls, patients: Any, mean: Any, sum_of_squares: float = 0.0) -> "ArmData":
        data = cls.empty(len(patients))
        data.patients[:] = data.judged[:] = patients
        data.mean[:] = np.where(data.patients > 0, mean, 0)
        data.sum_of_squares[0], data.df[0] = sum_of_squares, np.maximum(data.patients - 1, 0).sum()
        return data


class Contrast(NamedTuple):
    """A request for each dose's probability of beating an arm by more than a margin."""

    arm: int
    margin: float


class Fit(NamedTuple):
    """The posterior of the mean responses, or of the rates."""

    contrast_arm: Array
    contrast_margin: Array
    prob_contrast: Array  # [contrast, dose]
    mean: Array  # [arm]
    variance: Array  # [arm]
    effect_draws: Array  # [dose, draw]: joint draws of the benefit over placebo
    placebo_draws: Array  # less `centre`, since draws are single precision
    weights: Array  # [draw]: they sum to 1
    # One value each.
    centre: Array
    sigma: Array  # the posterior mean of a patient's sd
    signal: Array  # false if the model has a test, and it fails
    target_dose: Array
    task: Array  # what the caller will read

    @classmethod
    def empty(cls, arms: Arms, draws: int, contrasts: Sequence[Contrast]) -> "Fit":
        return cls(
            contrast_arm=np.array([contrast.arm for contrast in contrasts], np.int64),
            contrast_margin=np.array([contrast.margin for contrast in contrasts], np.float64),
            prob_contrast=np.zeros((len(contrasts), len(arms.doses))),
            mean=np.zeros(arms.size),
            variance=np.zeros(arms.size),
            effect_draws=np.zeros((len(arms.doses), draws), np.float32),
            placebo_draws=np.zeros(draws, np.float32),
            weights=np.full(draws, 1 / draws, np.float32),
            centre=np.zeros(1),
            sigma=np.zeros(1),
            signal=np.ones(1, np.bool_),
            target_dose=np.zeros(1),
            task=np.full(1, EVERYTHING),
        )


# fit(model, data: ArmData, result: Fit)
fit = by_type()
