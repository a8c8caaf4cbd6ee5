"""What a block of trials contributes to an estimate, in a form that can be pooled with the rest.

A block reduces each quantity to its `Moments`, and a mean given an event to a `Ratio`. Pooling the
blocks then gives the figure that all their trials would have given together, apart from rounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from trialsim.estimates import Array, Estimate, Strata, StratumMeans, estimate

_Sums = TypeVar("_Sums")
_NEVER = 1e-100


class Columns(NamedTuple):
    """Each is one scenario's trials in one block."""

    scenarios: Array
    weights: Array  # of the whole scenario
    counts: Array

    @classmethod
    def of(cls, strata: Strata) -> "Columns":
        return cls(strata.first + np.arange(len(strata.counts)), strata.weights, strata.counts)


@dataclass(frozen=True, eq=False)
class Moments:
    """Of one quantity, or of rows of them."""

    columns: Columns
    means: Array
    squares: Array  # the sums of squares about those means

    @classmethod
    def of(cls, values: Array, strata: Strata) -> "Moments":
        starts, counts = strata.starts, strata.counts
        if values.dtype == np.bool_:
            sums = np.add.reduceat(values, starts, -1, np.int64)
            return cls.from_sums(strata, sums, sums)
        # Measured from each scenario's first value, so a constant has an error of exactly zero.
        first = values[..., starts].astype(np.float64)
        offsets = values - np.repeat(first, counts, -1)
        sums = np.add.reduceat(offsets, starts, -1)
        offsets *= offsets
        return cls.from_sums(strata, sums, np.add.reduceat(offsets, starts, -1), first)

    @classmethod
    def of_sum(cls, flags: Array, rows: Array, added: Array, strata: Strata) -> "Moments":
        """Of flags for all trials plus numbers for a few `rows`, without an array of their sum."""
        sums = np.add.reduceat(flags, strata.starts, -1, np.int64).astype(np.float64)
        squares, cuts = sums.copy(), np.searchsorted(rows, strata.starts)
        if len(filled := np.flatnonzero(np.diff(cuts, append=len(rows)))):
            sums[..., filled] += np.add.reduceat(added, cuts[filled], -1)
            more = added * (added + 2 * flags[..., rows].view(np.int8))
            squares[..., filled] += np.add.reduceat(more, cuts[filled], -1)
        return cls.from_sums(strata, sums, squares)

    @classmethod
    def from_sums(cls, strata: Strata, sums: Array, squares: Array, origin: Any = 0.0) -> "Moments":
        """From each scenario's sum and sum of squares, both measured from `origin`."""
        shift = sums / strata.counts
        return cls(Columns.of(strata), origin + shift, np.maximum(squares - sums * shift, 0))

    def __getitem__(self, row: Any) -> "Moments":
        return Moments(self.columns, self.means[row], self.squares[row])

    @classmethod
    def stacked(cls, rows: Sequence["Moments"]) -> "Moments":
        means, squares = [row.means for row in rows], [row.squares for row in rows]
        return cls(rows[0].columns, np.array(means), np.array(squares))

    @cached_property
    def _firsts(self) -> Array:
        """Each scenario's first column."""
        scenarios = self.columns.scenarios
        return np.searchsorted(scenarios, np.arange(scenarios[-1] + 1))

    @cached_property
    def by_scenario(self) -> StratumMeans:
        (scenarios, _, counts), firsts = self.columns, self._firsts
        if len(firsts) == len(counts):
            return StratumMeans(self.means, self.squares / (counts * (counts - 1)))
        trials, anchors = np.add.reduceat(counts, firsts), self.means[..., firsts]
        offsets = counts * (self.means - anchors[..., scenarios])
        means = anchors + np.add.reduceat(offsets, firsts, -1) / trials
        squares = self.squares + counts * (self.means - means[..., scenarios]) ** 2
        return StratumMeans(means, np.add.reduceat(squares, firsts, -1) / (trials * (trials - 1)))

    @property
    def _prior(self) -> Array:
        return self.columns.weights[self._firsts]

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
        products = sums - chances.columns.counts * chances.means * excess.means
        return cls(chances, np.full(sums.shape, origin), excess, products)

    @classmethod
    def stacked(cls, rows: Sequence["Ratio"]) -> "Ratio":
        return cls(
            Moments.stacked([row.chances for row in rows]),
            np.array([row.origins for row in rows]),
            Moments.stacked([row.excess for row in rows]),
            np.array([row.products for row in rows]),
        )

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

    def variance(self, weights: Array | None = None) -> Estimate:
        """Of a quantity x that was passed as both the value and the chance."""
        x = self.chances
        centre, counts = x.mean(weights)["mean"], x.columns.counts
        spread = replace(x, means=x.squares / counts + (x.means - centre) ** 2).mean(weights)
        # (x − centre)² differs by a constant from (x − 2 × centre) × x.
        return estimate(spread["mean"], self._excess_over(2 * centre).mean(weights)["se"])

    def _excess_over(self, origin: float) -> Moments:
        chances, excess, shift = self.chances, self.excess, self.origins - origin
        squares = excess.squares + shift * (2 * self.products + shift * chances.squares)
        return Moments(
            chances.columns, excess.means + shift * chances.means, np.maximum(squares, 0)
        )


def pooled(parts: Sequence[_Sums]) -> _Sums:
    """Joins what consecutive blocks gave, through any dicts, lists and named tuples.

    Arrays are joined along their last axis, and a type that has `joined` is joined by that.
    Anything else must be the same in every block.
    """
    first: Any = parts[0]
    each: Any = parts
    if len(parts) == 1:
        return first
    if isinstance(first, Moments | Ratio):
        names = (field.name for field in fields(first))
        first = type(first)(*(pooled([getattr(part, name) for part in each]) for name in names))
    elif hasattr(first, "joined"):
        first = first.joined(each)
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
