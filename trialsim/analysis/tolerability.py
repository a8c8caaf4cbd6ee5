"""Draws from each dose's Beta posterior, as the ratio G₁ / (G₁ + G₂) of two gamma draws."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from trialsim.analysis.priors import BetaPrior
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.compiled import aligned, inlined, kernel
from trialsim.estimates import Array
from trialsim.vector_math import Scalar, exp32, f32, log32
from trialsim.vectors import Vector, load

# From this count on, Wilson and Hilferty's cube is as good as a table of quantiles.
_TABULATED = 16
# A row of the table, whether it holds normal draws z, and if so the a and b of the cube (a + bz)³.
_Source = tuple[Array, bool, Scalar, Scalar]
RateSource = tuple[_Source, _Source]


class _Gammas(NamedTuple):
    prior_shape: float
    # [dose, count, draw]. After the counts that are tabulated, a last row holds normal draws.
    table: Array


class Tolerability(NamedTuple):
    events: _Gammas
    no_events: _Gammas


def new_tolerability(prior: BetaPrior, doses: int, draws: int) -> Tolerability:
    events, no_events = _tables(prior.alpha, prior.beta, doses, draws)
    return Tolerability(_Gammas(prior.alpha, events), _Gammas(prior.beta, no_events))


@lru_cache(maxsize=8)
def _tables(alpha: float, beta: float, doses: int, draws: int) -> list[Array]:
    points = quasi_draws(doses, draws)
    return [
        aligned(_quantiles(shape, draws)[:, ranks].swapaxes(0, 1))
        for shape, ranks in ((alpha, points.event_ranks), (beta, points.no_event_ranks))
    ]


@lru_cache(maxsize=8)
def _quantiles(prior_shape: float, draws: int) -> Array:
    """[count, rank]. They take long to find, and serve any number of doses."""
    midpoints = (np.arange(draws) + 0.5) / draws
    gammas = gammaincinv(prior_shape + np.arange(_TABULATED)[:, None], midpoints)
    return np.vstack([np.maximum(gammas, 1e-30), ndtri(midpoints)]).astype(np.float32)


@kernel
def mean_rate(model: Tolerability, events: float, patients: float) -> float:
    alpha, beta = model.events.prior_shape, model.no_events.prior_shape
    return (alpha + events) / (alpha + beta + patients)


@kernel
def rate_source(model: Tolerability, dose: int, events: float, patients: float) -> RateSource:
    """What `rate_draws` needs to know of a dose's posterior."""
    rest = patients - events
    return _source(model.events, dose, int(events)), _source(model.no_events, dose, int(rest))


@kernel
def _source(gammas: _Gammas, dose: int, count: int) -> _Source:
    shape = gammas.prior_shape + count
    root, variance = exp32(log32(shape) / 3), 1 / (9 * shape)
    centre, spread = f32(root * (1 - variance)), f32(root * math.sqrt(variance))
    return gammas.table[dose, min(count, _TABULATED)], count >= _TABULATED, centre, spread


@inlined
def rate_draws(source: RateSource, first: int) -> Vector:
    events, no_events = _gamma_draws(source[0], first), _gamma_draws(source[1], first)
    return events / (events + no_events)


@inlined
def _gamma_draws(source: _Source, first: int) -> Vector:
    row, holds_normals, centre, spread = source
    if holds_normals:
        root = centre + spread * load(row, first)
        return root * root * root
    return load(row, first)
