"""What a finished dosing rule does to all future patients. This sees the truth."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from trialsim.escalation.dosing.exposures import BANDS, Exposures, with_odds
from trialsim.escalation.dosing.spec import Dosing
from trialsim.estimates import Array, normal_grid
from trialsim.readout import Truths

_NORMALS, _WEIGHTS = normal_grid(4.5, 61)
_BATCH = 4000  # trials at a time, to bound the memory


def ideal_lines(exposures: Exposures, target: float) -> Array:
    """θ(z) = (t₀ − α − γz) / β, in the form of `Escalated.line`."""
    alpha, beta, gamma, _ = exposures.parameters.T
    return np.column_stack([(math.log(target) - alpha) / beta, -gamma / beta, 0 * beta])


def log_doses(dosing: Dosing, lines: Array, covariate: Array) -> Array:
    """[trial, point], for rules that read one covariate."""
    wanted = lines[:, :1] + (lines[:, 1:2] + lines[:, 2:]) * covariate
    return np.clip(wanted, math.log(dosing.lowest), math.log(dosing.highest))


def _covariates(exposures: Exposures, lines: Array) -> tuple[Array, Array, float]:
    """By point: the covariate that the rules read, and given it, log clearance's mean and sd."""
    reads_body = bool(lines[0, 2])
    mean, sd = exposures.body if reads_body else exposures.clearance
    (z_mean, z_sd), r = exposures.clearance, exposures.correlation if reads_body else 1.0
    return mean + sd * _NORMALS, z_mean + z_sd * r * _NORMALS, z_sd * math.sqrt(1 - r * r)


def _batches(trials: int) -> list[slice]:
    return [slice(first, first + _BATCH) for first in range(0, trials, _BATCH)]


def band_shares(exposures: Exposures, dosing: Dosing, lines: Array) -> Array:
    """[trial, band]: of all future patients, under each trial's rule."""
    covariate, z, z_sd = _covariates(exposures, lines)
    shares = np.empty((len(lines), len(BANDS)))
    for rows in _batches(len(lines)):
        alpha, beta, gamma, sd = exposures.parameters[rows].T[..., None]
        mean = alpha + beta * log_doses(dosing, lines[rows], covariate) + gamma * z
        low, high = ((end - mean) / np.hypot(sd, gamma * z_sd) for end in exposures.window)
        below, above = ((ndtr(gap) * _WEIGHTS).sum(1) for gap in (low, -high))
        shares[rows] = np.column_stack([below, np.maximum(1 - below - above, 0), above])
    return shares


def squared_errors(exposures: Exposures, dosing: Dosing, lines: Array, target: float) -> Array:
    """Of each trial's rule against the ideal one, in log dose, over all future patients."""
    covariate, z, z_sd = _covariates(exposures, lines)
    ideal, errors = ideal_lines(exposures, target), np.zeros(len(lines))
    nodes, weights = np.polynomial.hermite_e.hermegauss(9 if z_sd else 1)
    for rows in _batches(len(lines)):
        given = log_doses(dosing, lines[rows], covariate)
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            gaps = given - log_doses(dosing, ideal[rows], z + z_sd * node)
            errors[rows] += weight * (gaps**2 * _WEIGHTS).sum(1)
    return errors


def linked(truths: Truths, exposures: Exposures, shares: Array) -> Truths:
    """The truths as later stages meet them, with patients in each band by those shares."""
    effect, rates = truths.effect.copy(), truths.non_tolerability.copy()
    effect[:, 1] *= (shares * exposures.benefit).sum(1)
    by_band = np.column_stack([with_odds(rates[:, 1], odds) for odds in exposures.odds])
    rates[:, 1] = (shares * by_band).sum(1)
    return replace(truths, effect=effect, non_tolerability=rates)
