"""Draws from each dose's Beta posterior, as the ratio G₁ / (G₁ + G₂) of two gamma draws."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from trialsim.analysis.priors import BetaPrior
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.vector_math import Scalar, f32
from trialsim.vectors import WIDTH, Vector, load, store

# From this count on, Wilson and Hilferty's cube is as good as a table of quantiles.
_TABULATED = 16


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
        np.ascontiguousarray(_quantiles(shape, draws)[:, ranks].swapaxes(0, 1))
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
def draw_rates(
    model: Tolerability, dose: int, events: float, patients: float, rates: Array
) -> None:
    count, rest = int(events), int(patients - events)
    first_cube, second_cube = _cube(model.events, count), _cube(model.no_events, rest)
    for draw in range(0, len(rates), WIDTH):
        first = load(model.events.table, (dose, min(count, _TABULATED), draw))
        second = load(model.no_events.table, (dose, min(rest, _TABULATED), draw))
        if count >= _TABULATED:
            first = _gamma_draws(first_cube, first)
        if rest >= _TABULATED:
            second = _gamma_draws(second_cube, second)
        store(rates, draw, first / (first + second))


@kernel
def _cube(gammas: _Gammas, count: int) -> tuple[Scalar, Scalar, Scalar]:
    """A gamma draw is scale × (centre + spread × z)³. Returns those three."""
    shape = gammas.prior_shape + count
    variance = 1 / (9 * shape)
    return f32(shape), f32(1 - variance), f32(math.sqrt(variance))


@kernel
def _gamma_draws(cube: tuple[Scalar, Scalar, Scalar], normals: Vector) -> Vector:
    scale, centre, spread = cube
    root = centre + spread * normals
    return scale * root * root * root
