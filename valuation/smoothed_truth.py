"""A truth with smooth uncertainty in its efficacy curves, where the study lists only a few."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from trialsim.arms import DOSE_COLUMNS
from trialsim.estimates import Array
from trialsim.randomness import trial_uniforms
from trialsim.readout import Truths
from trialsim.truth.curves import EfficacyCurve
from trialsim.truth.distributions import Distribution
from trialsim.truth.scenarios import Truth

# On the log scale: 95% of curves move along the doses by a factor of under 2, and change in height
# by a factor of under 1.5.
POSITION_SD, HEIGHT_SD = 0.35, 0.2


def has_a_fixed_position(curve: EfficacyCurve) -> bool:
    """Whether the curve rises or peaks at doses that the study takes as certain."""
    if curve.effect is not None:
        return len(set(curve.effect)) > 1
    position = curve.ed50 or curve.peak_dose
    return position is not None and not isinstance(position, Distribution)


def smoothed(truth: Truth, doses: Array, truths: Truths) -> Truths:
    """The same trials, in each of which a curve of fixed position is stretched and scaled.

    The effect at dose d becomes h × effect(d / s). The curve is taken as straight between placebo
    and the listed doses, and as level beyond the top one.
    """
    effect, scenarios = truths.effect.copy(), truth.scenarios()[truths.strata.first :]
    for (curve, _, _), rows in zip(scenarios, truths.strata.slices(), strict=False):
        if has_a_fixed_position(curve):
            stretch, height = (
                np.exp(sd * ndtri(trial_uniforms(truths.keys[rows], "smoothing", name)))[:, None]
                for name, sd in (("position", POSITION_SD), ("height", HEIGHT_SD))
            )
            moved = _interpolated(doses / stretch, doses, effect[rows, DOSE_COLUMNS])
            moved *= height / np.exp(HEIGHT_SD**2 / 2)  # so that the mean height stays the same
            if truths.family.has_responders:
                placebo = truths.placebo[rows, None]
                moved = np.clip(moved, -placebo, 1 - placebo)
            effect[rows, DOSE_COLUMNS] = moved
    return replace(truths, effect=effect)


def _interpolated(places: Array, doses: Array, effects: Array) -> Array:
    """Each trial's curve at its own places. All arrays but `doses` are by [trial, dose]."""
    if doses[0] > 0:
        doses, effects = np.append(0, doses), np.pad(effects, ((0, 0), (1, 0)))
    position = np.interp(places, doses, np.arange(len(doses)))
    below = np.minimum(position.astype(int), len(doses) - 2)
    low, high = (np.take_along_axis(effects, index, 1) for index in (below, below + 1))
    return low + (position - below) * (high - low)
