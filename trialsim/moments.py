"""What a block of trials contributes to an estimate, in a form that can be pooled with the rest.

A block reduces each quantity to its `Moments`, and a mean given an event to a `Ratio`. Pooling the
blocks then gives the figure that all their trials would have given together, apart from rounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from trialsim.estimates import Array, Estimate, Strata, StratumMeans, estimate

_Sums = TypeVar("_Sums")
_NEVER = 1e-100


@dataclass(frozen=True, eq=False)
class Moments:
    """Of one quantity, or of rows of them. Each column is one scenario's trials in one block."""

    blocks: tuple[Strata, ...]
    means: Array
    squares: Array  # the sums of squares about those means

    @classmethod
    def of(cls, values: Array, strata: Strata) -> "Moments":
        starts, counts = strata.starts, strata.counts
        if values.dtype == np.bool_:
            means = np.add.reduceat(values, starts, -1, np.int64) / counts
            return cls((strata,), means, counts * means * (1 - means))
        # Measured from each scenario's first value, so a constant has an error of exactly zero.
        first = values[..., starts].astype(np.float64)
        offsets = values - np.repeat(first, counts, -1)
        sums = np.add.reduceat(offsets, starts, -1)
        offsets *= offsets
        return cls.from_sums(strata, sums, np.add.reduceat(offsets, starts, -1), first)

    @classmethod
    def from_sums(cls, strata: Strata, sums: Array, squares: Array, origin: Any = 0.0) -> "Moments":
        """From each scenario's sum and sum of squares, both measured from `origin`."""
        shift = sums / strata.counts
        return cls((strata,), origin + shift, np.maximum(squares - sums * shift, 0))

    def __getitem__(self, row: Any) -> "Moments":
        return Moments(self.blocks, self.means[row], self.squares[row])

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array, Array]:
        """Each column's trials and scenario, and each scenario's first column and weight."""
        counts = np.concatenate([block.counts for block in self.blocks])
        weights = np.concatenate([block.weights for block in self.blocks])
        scenarios = np.concatenate([b.first + np.arange(len(b.counts)) for b in self.blocks])
        firsts = np.flatnonzero(np.diff(scenarios, prepend=-1))
        return counts, scenarios, firsts, weights[firsts]

    @cached_property
    def by_scenario(self) -> StratumMeans:
        if len(self.blocks) == 1:
            counts = self.blocks[0].counts
            return StratumMeans(self.means, self.squares / (counts * (counts - 1)))
        counts, scenarios, firsts, _ = self._columns
        trials, anchors = np.add.reduceat(counts, firsts), self.means[..., firsts]
        offsets = counts * (self.means - anchors[..., scenarios])
        means = anchors + np.add.reduceat(offsets, firsts, -1) / trials
        squares = self.squares + counts * (self.means - means[..., scenarios]) ** 2
        return StratumMeans(means, np.add.reduceat(squares, firsts, -1) / (trials * (trials - 1)))

    @property
    def _prior(self) -> Array:
        return self.blocks[0].weights if len(self.blocks) == 1 else self._columns[3]

    def mean(self, weights: Array | None = None) -> Estimate:
        """Over the prior, or with other weights on the scenarios."""
        return self.by_scenario.mix(self._prior if weights is None else weights)

    def mean_by_row(self, weights: Array | None = None) -> list[Estimate]:
        return self.by_scenario.mix_by_row(self._prior if weights is None else weights)


@dataclass(frozen=True, eq=False)
class Ratio:
    """For the mean of a value given an event, which has a chance in each trial."""

    chances: Moments
    origins: Array  # by column: a typical value, so that a constant has an error of zero
    excess: Moments  # of the value less its origin, times the chance
    products: Array  # the sums of products of those two, about their means

    @classmethod
    def of(cls, values: Array, chances: Array, strata: Strata) -> "Ratio":
        origin = float(np.broadcast_to(values, chances.shape)[chances.argmax()])
        excess = (values - origin) * chances
        products = np.add.reduceat(excess * chances, strata.starts)
        return cls.from_sums(
            Moments.of(chances, strata), origin, Moments.of(excess, strata), products
        )

    @classmethod
    def from_sums(cls, chances: Moments, origin: float, excess: Moments, sums: Array) -> "Ratio":
        """`sums` has each scenario's sum of the excess times the chance."""
        products = sums - chances.blocks[0].counts * chances.means * excess.means
        return cls(chances, np.full(sums.shape, origin), excess, products)

    def __getitem__(self, row: Any) -> "Ratio":
        return Ratio(self.chances[row], self.origins[row], self.excess[row], self.products[row])

    def mean(self, weights: Array | None = None) -> Estimate | None:
        """With its error by the delta method. None if the event never occurs."""
        chance = self.chances.mean(weights)["mean"]
        if chance < _NEVER:
            return None
        origin = self.origins[self.chances.means.argmax()]
        ratio = origin + self._excess_over(origin).mean(weights)["mean"] / chance
        return estimate(ratio, self._excess_over(ratio).mean(weights)["se"] / chance)

    def _excess_over(self, origin: float) -> Moments:
        chances, excess, shift = self.chances, self.excess, self.origins - origin
        squares = excess.squares + shift * (2 * self.products + shift * chances.squares)
        return Moments(chances.blocks, excess.means + shift * chances.means, np.maximum(squares, 0))


def pooled(parts: Sequence[_Sums]) -> _Sums:
    """Joins what consecutive blocks gave, through any dicts, lists and named tuples.

    Arrays are joined along their last axis. Anything else must be the same in every block.
    """
    first: Any = parts[0]
    each: Any = parts
    if len(parts) == 1:
        return first
    if isinstance(first, Moments | Ratio):
        names = first.__dataclass_fields__.keys() - {"blocks"}
        fields = {name: pooled([getattr(part, name) for part in each]) for name in names}
        if isinstance(first, Moments):
            fields["blocks"] = tuple(block for part in each for block in part.blocks)
        first = replace(first, **fields)
    elif isinstance(first, np.ndarray):
        first = np.concatenate(each, -1)
    elif isinstance(first, dict):
        first = {key: pooled([part[key] for part in each]) for key in first}
    elif isinstance(first, list | tuple):
        items = map(pooled, zip(*each, strict=True))
        first = getattr(first, "_make", type(first))(items)
    else:
        assert all(part == first for part in each)
    return first
