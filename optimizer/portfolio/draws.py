"""Simulated futures of a portfolio, in which assets that share a mechanism fare alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from optimizer.portfolio.problem import Problem
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import Array

PLANNING, FRESH = range(2)
_OWN, _SHARED = range(2)

Mechanism = tuple[int, float]  # its number, and the correlation within it


@dataclass(frozen=True)
class Draws:
    """An asset's luck is a Gaussian copula's uniform, and is the same under each of its options."""

    problem: Problem
    mechanisms: Sequence[Mechanism]  # by asset
    count: int
    seed: int
    purpose: int = FRESH
    _kept: dict[int, Array] = field(default_factory=dict)

    def _normals(self, kind: int, number: int) -> Array:
        stream = np.random.SeedSequence(self.seed, spawn_key=(self.purpose, kind, number))
        return np.random.default_rng(stream).standard_normal(self.count)

    def uniforms(self, asset: int) -> Array:
        if asset in self._kept:
            return self._kept[asset]
        (mechanism, correlation), normals = self.mechanisms[asset], self._normals(_OWN, asset)
        if correlation:
            shared = self._normals(_SHARED, mechanism)
            normals = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * normals
        uniforms = ndtr(normals)
        if self.purpose == PLANNING:  # fresh draws are many, and are read once
            self._kept[asset] = uniforms
        return uniforms

    def ways(self, option: int, among: Array | slice = slice(None)) -> Array:
        """The row of the option's outcomes in each draw."""
        uniforms = self.uniforms(int(self.problem.owners[option]))
        return self.problem.outcomes[option].ways(uniforms[among])

    def totals(self, chosen: Chosen) -> tuple[Array, Array]:
        """NPV by draw, and spending by [draw, year]."""
        npv, spend = np.zeros(self.count), np.zeros((self.count, self.problem.spend.shape[1]))
        for option in chosen:
            outcomes, ways = self.problem.outcomes[option], self.ways(option)
            npv += outcomes.npv[ways]
            spend += outcomes.spend.take(ways, 0)
        return npv, spend

    def worth(self, options: Sequence[int]) -> float:
        """As how many independent draws. Simulated assets' tables add their own error."""
        trials = min((self.problem.outcomes[option].trials for option in options), default=np.inf)
        return 1 / (1 / self.count + 1 / trials)


def overruns(spend: Array, budget: Array | float) -> Array:
    return spend > budget * (1 + 1e-9)


def worst(npv: Array, share: float) -> Array:
    """The draws in that share of the lowest NPVs."""
    return np.argsort(npv, kind="stable")[: max(int(share * len(npv) + 1e-9), 1)]
