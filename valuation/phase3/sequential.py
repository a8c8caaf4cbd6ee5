"""Boundaries for efficacy and futility, and the chance of crossing each of them.

A score S(t) = Z × √t is Brownian motion with the final statistic's mean as its drift. Its density
among trials still running is carried from look to look with no drift; a likelihood ratio then
gives every other drift.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from trialsim.estimates import Array
from valuation.phase3.options import Phase3Futility, Sequential

_DRIFTS = np.linspace(-5, 15, 2001)
_POINTS = 1201  # odd, for Simpson's rule
_HIGHEST_BOUNDARY = 30.0


class Boundaries(NamedTuple):
    fractions: Array  # [look], the final one included
    spent: Array
    z: Array  # infinite at a look for futility alone
    futility_z: Array  # minus infinity at a look with no futility rule
    crossing: Array  # [look, drift]: the chance of first crossing there
    futile: Array  # [look, drift]: the chance of stopping there for futility

    def first_crossings(self, drift: Array) -> list[Array]:
        return [np.interp(drift, _DRIFTS, chances) for chances in self.crossing]

    def futility_stops(self, drift: Array) -> list[Array | None]:
        """None at a look with no futility rule."""
        return [
            np.interp(drift, _DRIFTS, chances) if np.isfinite(z) else None
            for z, chances in zip(self.futility_z, self.futile, strict=True)
        ]

    def drift_for(self, power: float) -> float:
        return float(np.interp(power, np.maximum.accumulate(self.crossing.sum(0)), _DRIFTS))


class _Running(NamedTuple):
    """The scores of the trials that go on after a look, and their chances with no drift."""

    fraction: float = 0.0
    scores: Array = np.zeros(1)
    mass: Array = np.ones(1)

    def beyond(self, now: float, z: float, side: int = 1) -> Array:
        """By drift, the chance of reaching the next look and being above `z` there, or below."""
        gap, drift = now - self.fraction, _DRIFTS[:, None]
        if np.isinf(z):
            return np.zeros(len(_DRIFTS))
        reached = self.mass * np.exp(drift * self.scores - drift**2 * self.fraction / 2)
        past = (self.scores + drift * gap - z * math.sqrt(now)) / math.sqrt(gap)
        return np.clip((reached * ndtr(side * past)).sum(1), 0, 1)

    def between(self, now: float, lowest_z: float, highest_z: float) -> "_Running":
        gap, root = now - self.fraction, math.sqrt(now)
        lowest = max(_DRIFTS[0] * now - 7 * root, lowest_z * root)
        highest = _DRIFTS[-1] * now + 7 * root if np.isinf(highest_z) else highest_z * root
        onward, step = np.linspace(lowest, highest, _POINTS, retstep=True)
        simpson = np.r_[1, np.tile([4, 2], _POINTS // 2)[:-1], 1] * step / 3
        moved = np.exp(-((onward[:, None] - self.scores) ** 2) / (2 * gap))
        return _Running(now, onward, simpson * (moved @ self.mass) / math.sqrt(2 * math.pi * gap))


@lru_cache(maxsize=32)
def boundaries_of(
    sequential: Sequential | None, alpha: float, futility: Phase3Futility | None = None
) -> Boundaries:
    """The boundaries for efficacy ignore futility, so that overruling it keeps alpha."""
    for_efficacy = _spending_boundaries(sequential, alpha)
    fractions = sorted({*for_efficacy, *(futility.looks if futility else ())})
    running, spent, rows = _Running(), 0.0, []
    for now in fractions:
        spent, z = for_efficacy.get(now, (spent, math.inf))
        low = -math.inf
        if futility and now in futility.looks:
            low = min(_futility_boundary(futility, now, final_z=for_efficacy[1.0][1]), z)
        rows.append((spent, z, low, running.beyond(now, z), running.beyond(now, low, side=-1)))
        if now < 1:
            running = running.between(now, low, z)
    return Boundaries(np.array(fractions), *map(np.array, zip(*rows, strict=True)))


def _spending_boundaries(
    sequential: Sequential | None, alpha: float
) -> dict[float, tuple[float, float]]:
    """By information fraction, the alpha spent so far and the critical z."""
    fractions = np.array([*(sequential.looks if sequential else ()), 1.0])
    spent = alpha * np.log1p((math.e - 1) * fractions)
    if sequential and sequential.spending == "obrien_fleming":
        spent = 2 * ndtr(ndtri(alpha / 2) / np.sqrt(fractions))
    running, found = _Running(), {}
    for now, so_far, allowance in zip(fractions, spent, np.diff(spent, prepend=0), strict=True):
        sd = math.sqrt((now - running.fraction) / now)
        z = _boundary(running.scores / math.sqrt(now), running.mass, sd, allowance)
        found[float(now)] = so_far, z
        if now < 1:
            running = running.between(now, -math.inf, z)
    return found


def _futility_boundary(futility: Phase3Futility, now: float, final_z: float) -> float:
    """Conditional power at the current trend is Φ((z ÷ √t − final z) ÷ √(1 − t))."""
    shortfall = ndtri(futility.conditional_power_below) * math.sqrt(1 - now)
    return math.sqrt(now) * (final_z + shortfall)


def _boundary(places: Array, mass: Array, sd: float, allowance: float) -> float:
    def overspent(z: float) -> float:
        return float((mass * ndtr((places - z) / sd)).sum() - allowance)

    if overspent(_HIGHEST_BOUNDARY) >= 0:
        return _HIGHEST_BOUNDARY
    from scipy.optimize import brentq  # slow to import

    return brentq(overspent, -10, _HIGHEST_BOUNDARY)
