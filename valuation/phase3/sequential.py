"""Boundaries by alpha spending, and the chance of crossing each of them.

A score S(t) = Z × √t is Brownian motion with the final statistic's mean as its drift. Its density
among trials still running is carried from look to look with no drift; a likelihood ratio then
gives every other drift.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from trialsim.estimates import Array
from valuation.phase3.spec import Sequential

_DRIFTS = np.linspace(-5, 15, 2001)
_POINTS = 1201  # odd, for Simpson's rule
_HIGHEST_BOUNDARY = 30.0


class Boundaries(NamedTuple):
    fractions: Array  # [look], the final one included
    spent: Array
    z: Array
    crossing: Array  # [look, drift]: the chance of first crossing there

    def first_crossings(self, drift: Array) -> list[Array]:
        return [np.interp(drift, _DRIFTS, chances) for chances in self.crossing]

    def drift_for(self, power: float) -> float:
        return float(np.interp(power, np.maximum.accumulate(self.crossing.sum(0)), _DRIFTS))


@lru_cache(maxsize=32)
def boundaries_of(sequential: Sequential, alpha: float) -> Boundaries:
    fractions = np.array([*sequential.looks, 1.0])
    spent = alpha * np.log1p((math.e - 1) * fractions)
    if sequential.spending == "obrien_fleming":
        spent = 2 * ndtr(ndtri(alpha / 2) / np.sqrt(fractions))
    scores, mass, before, z, crossing = np.zeros(1), np.ones(1), 0.0, [], []
    for now, allowance in zip(fractions, np.diff(spent, prepend=0), strict=True):
        gap, root = now - before, math.sqrt(now)
        z.append(_boundary(scores / root, mass, math.sqrt(gap / now), allowance))
        drift = _DRIFTS[:, None]
        reached = mass * np.exp(drift * scores - drift**2 * before / 2)
        crossing.append(
            (reached * ndtr((scores + drift * gap - z[-1] * root) / math.sqrt(gap))).sum(1)
        )
        lowest = _DRIFTS[0] * now - 7 * root
        onward, step = np.linspace(lowest, z[-1] * root, _POINTS, retstep=True)
        simpson = np.r_[1, np.tile([4, 2], _POINTS // 2)[:-1], 1] * step / 3
        moved = np.exp(-((onward[:, None] - scores) ** 2) / (2 * gap)) / math.sqrt(
            2 * math.pi * gap
        )
        scores, mass, before = onward, simpson * (moved * mass).sum(1), now
    return Boundaries(fractions, spent, np.array(z), np.clip(crossing, 0, 1))


def _boundary(places: Array, mass: Array, sd: float, allowance: float) -> float:
    def overspent(z: float) -> float:
        return float((mass * ndtr((places - z) / sd)).sum() - allowance)

    if overspent(_HIGHEST_BOUNDARY) >= 0:
        return _HIGHEST_BOUNDARY
    return brentq(overspent, -10, _HIGHEST_BOUNDARY)
