"""Simulated futures of a portfolio, in which assets that share a mechanism fare alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from optimizer.portfolio.problem import Problem
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import Array, Estimate, estimate

PLANNING, FRESH = range(2)
_OWN, _SHARED = range(2)

Mechanism = tuple[int, float]  # its number, and the correlation within it


@dataclass(frozen=True)
class Draws:
    """Each asset has a uniform draw from a Gaussian copula, which all of its options share."""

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
        if self.purpose == PLANNING:  # fresh draws are too many to keep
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

    def effective_count(self, options: Sequence[int]) -> float:
        """How many independent draws these are as good as.

        That is fewer than `count` if an option's table was itself simulated, and so has an error.
        """
        trials = min((self.problem.outcomes[option].trials for option in options), default=np.inf)
        return 1 / (1 / self.count + 1 / trials)


def overruns(spend: Array, budget: Array | float) -> Array:
    return spend > budget * (1 + 1e-9)


def worst(npv: Array, share: float) -> Array:
    """The positions of the draws with the lowest NPVs, making up that share of them all."""
    return np.argsort(npv, kind="stable")[: max(int(share * len(npv) + 1e-9), 1)]


def tail_mean(npv: Array, tail: Array, share: float, effective_draws: float) -> Estimate:
    """CVaR, which is the mean NPV of the `tail` draws: the worst `share` of them all.

    Its standard error is that of min(NPV − VaR, 0) ÷ share, where VaR is the tail's highest NPV.
    """
    below = np.minimum(npv - npv[tail].max(), 0)
    return estimate(npv[tail].mean(), below.std() / (share * math.sqrt(effective_draws)))
