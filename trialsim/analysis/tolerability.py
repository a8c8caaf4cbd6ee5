"""Draws from each dose's Beta posterior, as the ratio G₁ / (G₁ + G₂) of two gamma draws."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from trialsim.analysis.priors import BetaPrior
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.compiled import kernel
from trialsim.estimates import Array

# From this count on, Wilson and Hilferty's cube is as good as a table of quantiles.
_TABULATED = 16


class _Gammas(NamedTuple):
    prior_shape: float
    table: Array  # [dose, count, draw]
    normals: Array  # [dose, draw]
    scratch: Array


class Tolerability(NamedTuple):
    events: _Gammas
    no_events: _Gammas


def new_tolerability(prior: BetaPrior, doses: int, draws: int) -> Tolerability:
    events, no_events = _tables(prior.alpha, prior.beta, doses, draws)
    return Tolerability(
        _Gammas(prior.alpha, *events, np.empty(draws, np.float32)),
        _Gammas(prior.beta, *no_events, np.empty(draws, np.float32)),
    )


@lru_cache(maxsize=8)
def _tables(alpha: float, beta: float, doses: int, draws: int) -> list[tuple[Array, Array]]:
    points = quasi_draws(doses, draws)
    tables = []
    for shape, ranks in ((alpha, points.event_ranks), (beta, points.no_event_ranks)):
        quantiles = gammaincinv(shape + np.arange(_TABULATED)[:, None], points.midpoints)
        quantiles = np.maximum(quantiles, 1e-30).astype(np.float32)
        table = np.ascontiguousarray(quantiles[:, ranks].swapaxes(0, 1))
        tables.append((table, points.normals(ranks)))
    return tables


@kernel
def mean_rate(model: Tolerability, events: float, patients: float) -> float:
    alpha, beta = model.events.prior_shape, model.no_events.prior_shape
    return (alpha + events) / (alpha + beta + patients)


@kernel
def draw_rates(
    model: Tolerability, dose: int, events: float, patients: float, rates: Array
) -> None:
    first, second = model.events.scratch, model.no_events.scratch
    count, rest = int(events), int(patients - events)
    if count < _TABULATED:
        first = model.events.table[dose, count]
    else:
        _draw_gammas(model.events, dose, count)
    if rest < _TABULATED:
        second = model.no_events.table[dose, rest]
    else:
        _draw_gammas(model.no_events, dose, rest)
    for draw in range(len(rates)):
        rates[draw] = first[draw] / (first[draw] + second[draw])


@kernel
def _draw_gammas(gammas: _Gammas, dose: int, count: int) -> None:
    draws = gammas.scratch
    shape = gammas.prior_shape + count
    scale, z = np.float32(shape), gammas.normals[dose]
    centre, spread = np.float32(1 - 1 / (9 * shape)), np.float32(1 / math.sqrt(9 * shape))
    for draw in range(len(draws)):
        root = centre + spread * z[draw]
        draws[draw] = scale * root * root * root
