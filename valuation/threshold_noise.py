"""The Monte Carlo error that a calibrated go threshold adds to every figure that depends on it.

The threshold's true false-positive rate misses its target by a normal error. A figure is read at
the thresholds for an error of 0 and of ±√3 sd, which are the nodes of three-point Gauss-Hermite
quadrature. That gives its first two Hermite coefficients, whose squares sum to its variance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from trialsim.estimates import Array, Strata, estimate
from valuation.calibration import lowest_threshold

_Figures = TypeVar("_Figures")
_NODE = math.sqrt(3)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A calibrated threshold, and those that other calibration trials might have given."""

    threshold: float
    lenient: float
    strict: float
    se: float = 0.0  # the threshold's own
    # By calibration trial: its key, and its part in the rate's error. The parts' squares sum to 1.
    keys: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    influence: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def on(cls, evidence: Array, strata: Strata, keys: Array, rate: float) -> "Calibrated":
        threshold, weights = lowest_threshold(evidence, strata, rate), strata.trial_weights()
        goes = evidence >= threshold
        by_scenario = strata.by_scenario(goes)
        influence = weights * (goes - np.repeat(by_scenario.means, strata.counts))
        # One trial's variance at the target rate, less the share that stratifying removes.
        variance = (weights**2).sum()
        if (sum_of_squares := (influence**2).sum()) > 0:
            reached = by_scenario.mix(strata.weights)["mean"]
            variance, influence = (
                sum_of_squares / (reached * (1 - reached)),
                influence / sum_of_squares**0.5,
            )
        rate_se = math.sqrt(rate * (1 - rate) * variance)
        lenient, below, above, strict = (
            lowest_threshold(evidence, strata, max(rate + errors * rate_se, 0))
            for errors in (_NODE, 1, -1, -_NODE)
        )
        return cls(threshold, lenient, strict, (above - below) / 2, keys, influence)

    @property
    def thresholds(self) -> tuple[float, float, float]:
        """Those at which a figure is read to find its noise."""
        return self.threshold, self.lenient, self.strict

    def without_trials(self) -> "Calibrated":
        """Small enough to send, and enough for all but `correlation`."""
        return Calibrated(self.threshold, self.lenient, self.strict, self.se)

    def correlation(self, other: "Calibrated") -> float:
        """Of two thresholds' errors. Trials with the same key met the same random numbers."""
        if self is other:
            return 1.0
        if np.array_equal(self.keys, other.keys):
            if np.array_equal(self.influence, other.influence):
                return 1.0
            return float((self.influence * other.influence).sum())
        _, mine, theirs = np.intersect1d(self.keys, other.keys, return_indices=True)
        return float((self.influence[mine] * other.influence[theirs]).sum())

    def noise(self, figure_at: Callable[[float], float]) -> "Noise":
        return self._noise(*map(figure_at, self.thresholds))

    def _noise(self, centre: float, lenient: float, strict: float) -> "Noise":
        bend = (lenient - centre) + (strict - centre)
        return Noise(self, (lenient - strict) / math.sqrt(12), bend / math.sqrt(18))

    def with_noise(self, figures_at: Callable[[float], _Figures]) -> _Figures:
        """The figures at the threshold, with its noise in the error of every estimate."""
        return self.widened(*map(figures_at, self.thresholds))

    def widened(self, centre: Any, *others: Any) -> Any:
        """As `with_noise`, from the figures at each of `thresholds`."""
        if any(type(other) is not type(centre) for other in others):
            return centre  # it does not exist under every threshold, as a mean given a go may not
        if isinstance(centre, list):
            rows = enumerate(centre)
            return [
                self.widened(row, *(_match(row, n, each) for each in others)) for n, row in rows
            ]
        if not isinstance(centre, dict):
            return centre
        if centre.keys() == {"mean", "se"}:
            noise = self._noise(*(each["mean"] for each in (centre, *others)))
            return estimate(centre["mean"], math.hypot(centre["se"], noise.sd))
        return {
            key: self.widened(part, *(each.get(key) for each in others))
            for key, part in centre.items()
        }


def _match(row: Any, place: int, rows: list[Any]) -> Any:
    """The row with the same labels: another threshold may give a table other bins or steps."""
    if not isinstance(row, dict) or row.keys() == {"mean", "se"}:
        return rows[place] if place < len(rows) else None
    labels = {key: each for key, each in row.items() if isinstance(each, str | int | float)}
    candidates = [*rows[place : place + 1], *rows]
    return next((each for each in candidates if labels.items() <= each.items()), None)


class Noise(NamedTuple):
    """What one threshold's error does to one figure."""

    source: Calibrated
    linear: float
    quadratic: float

    @property
    def sd(self) -> float:
        return math.hypot(self.linear, self.quadratic)

    def scaled(self, factor: float) -> "Noise":
        return Noise(self.source, factor * self.linear, factor * self.quadratic)


def sd_of_sum(noises: Sequence[Noise]) -> float:
    """By Mehler's formula, terms of degree k have the k-th power of the errors' correlation."""
    variance = 0.0
    for first in noises:
        for second in noises:
            shared = first.source.correlation(second.source)
            variance += shared * first.linear * second.linear
            variance += shared**2 * first.quadratic * second.quadratic
    return math.sqrt(max(variance, 0))
