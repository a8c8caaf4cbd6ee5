"""Monte Carlo estimates over trials that are stratified by scenario."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

Array = NDArray[Any]


class Estimate(TypedDict):
    """A simulated figure with its Monte Carlo standard error."""

    mean: float
    """The estimate."""
    se: float
    """Its Monte Carlo standard error, which is 0 for an exact figure."""


def estimate(mean: float, se: float = 0.0) -> Estimate:
    return {"mean": float(mean), "se": float(se)}


def total(figures: Iterable[Estimate]) -> Estimate:
    """Of independent estimates."""
    parts = list(figures)
    return estimate(sum(p["mean"] for p in parts), math.hypot(*(p["se"] for p in parts)))


def share_of(share: float, draws: float) -> Estimate:
    return estimate(share, math.sqrt(max(share * (1 - share), 0) / draws))


def scaled(figure: Estimate, factor: float) -> Estimate:
    return estimate(figure["mean"] * factor, figure["se"] * factor)


def total_in_step(figures: Sequence[Estimate]) -> Estimate:
    """Of estimates that move together, so that their errors add."""
    return estimate(sum(each["mean"] for each in figures), sum(each["se"] for each in figures))


def normal_grid(reach: float, points: int) -> tuple[Array, Array]:
    """Even points of a standard normal, with weights that sum to 1."""
    normals = np.linspace(-reach, reach, points)
    density = np.exp(-(normals**2) / 2)
    return normals, density / density.sum()


def square_root(square: Estimate) -> Estimate:
    """The root of an estimate, with its error by the delta method."""
    root = np.sqrt(square["mean"])
    return estimate(root, square["se"] / (2 * root) if root > 0 else 0.0)


@dataclass(frozen=True)
class StratumMeans:
    """One quantity's mean in each scenario, and the variance of that mean."""

    means: Array
    variances: Array

    def mix(self, weights: Array) -> Estimate:
        # Measured from one scenario's mean, so a constant survives weights that sum to 1 ± 1e-16.
        anchor = self.means[np.argmax(weights)]
        mean = anchor + (weights * (self.means - anchor)).sum()
        return estimate(mean, np.sqrt((weights**2 * self.variances).sum()))

    def mix_by_row(self, weights: Array) -> list[Estimate]:
        """For several quantities, each with a row of means."""
        anchors = self.means[:, np.argmax(weights)]
        means = anchors + (weights * (self.means - anchors[:, None])).sum(1)
        errors = np.sqrt((weights**2 * self.variances).sum(1))
        return [
            {"mean": m, "se": se} for m, se in zip(means.tolist(), errors.tolist(), strict=True)
        ]


class Means(Protocol):
    """Makes estimates from one value for each trial: `Strata` at once, and `Tally` in blocks."""

    def mean(self, values: Array) -> Estimate: ...

    def weighted_mean(self, values: Array, chances: Array) -> Estimate | None: ...


@dataclass(frozen=True)
class Strata:
    """How a run's trials are shared among scenarios. Each scenario's trials are adjacent."""

    weights: Array
    counts: Array
    # For a block of a run: its first scenario, and how many of that one's trials came before it.
    first: int = 0
    skipped: int = 0

    @classmethod
    def share(cls, weights: Array, trials: int) -> "Strata":
        """In proportion to weight, but rare scenarios get enough trials to be reported alone."""
        shares = np.maximum(weights, 0.25 / len(weights))
        spare = trials - 2 * len(weights)
        edges = np.round(np.cumsum(shares) / shares.sum() * spare).astype(np.int64)
        return cls(weights, 2 + np.diff(edges, prepend=0))

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    @property
    def trials(self) -> int:
        return int(self.counts.sum())

    def slices(self) -> list[slice]:
        return [slice(start, start + n) for start, n in zip(self.starts, self.counts, strict=True)]

    def scenario_of(self, trial: int) -> int:
        return int(np.searchsorted(self.starts, trial, side="right")) - 1

    def blocks(self, most: int) -> list["Strata"]:
        """The run, cut evenly into blocks of at most so many adjacent trials."""
        count, blocks = math.ceil(self.trials / most), []
        for start, stop in pairwise(self.trials * cut // count for cut in range(count + 1)):
            own = slice(first := self.scenario_of(start), self.scenario_of(stop - 1) + 1)
            counts = np.diff(np.maximum(self.starts[own], start), append=stop)
            blocks.append(Strata(self.weights[own], counts, first, int(start - self.starts[first])))
        return blocks

    def trial_weights(self) -> Array:
        return np.repeat(self.weights / self.counts, self.counts)

    def by_scenario(self, values: Array) -> StratumMeans:
        # Measured from each scenario's first value, so a constant has an error of exactly zero.
        first = values[self.starts].astype(np.float64)
        offsets = values - np.repeat(first, self.counts)
        shift = np.add.reduceat(offsets, self.starts) / self.counts
        offsets *= offsets
        spread = np.maximum(np.add.reduceat(offsets, self.starts) / self.counts - shift**2, 0)
        return StratumMeans(first + shift, spread / (self.counts - 1))

    def mean(self, values: Array) -> Estimate:
        """The mean over the prior of one value for each trial."""
        return self.by_scenario(values).mix(self.weights)

    def weighted_mean(self, values: Array, chances: Array) -> Estimate | None:
        """The mean given an event, with its error by the delta method. None if it never occurs."""
        total = self.mean(chances)["mean"]
        if total < 1e-100:
            return None
        ratio = self.mean(values * chances)["mean"] / total
        return estimate(ratio, self.mean((values - ratio) * chances)["se"] / total)
