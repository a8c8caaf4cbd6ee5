"""A programme's value trial by trial, from which an eNPV and paired differences come."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array, Estimate, Strata, estimate
from valuation.threshold_noise import Calibrated, Noise, sd_of_sum


@dataclass(frozen=True, eq=False)
class Worth:
    values: Array  # by trial
    strata: Strata
    noises: tuple[Noise, ...] = ()  # in their mean, from calibrated go thresholds

    @classmethod
    def exact(cls, value: float) -> "Worth":
        """A value that needs no simulation. It is held as two equal trials, which have no error."""
        return cls(np.full(2, value), Strata(np.ones(1), np.array([2])))

    @property
    def enpv(self) -> Estimate:
        figure = self.strata.mean(self.values)
        sd = self.noises[0].sd if len(self.noises) == 1 else sd_of_sum(self.noises)
        return estimate(figure["mean"], math.hypot(figure["se"], sd))

    def delayed(self, years: int, discount_rate: float) -> "Worth":
        """Today's value of a programme that has this worth when it starts, so many years on."""
        divisor = (1 + discount_rate) ** years
        noises = tuple(noise.scaled(1 / divisor) for noise in self.noises)
        return Worth(self.values / divisor, self.strata, noises)

    def __sub__(self, other: "Worth | Array") -> "Worth":
        """On the same trials, with the same weights."""
        if not isinstance(other, Worth):
            return Worth(self.values - other, self.strata, self.noises)
        return Worth(self.values - other.values, self.strata, self._noises_less(other))

    def _noises_less(self, other: "Worth") -> tuple[Noise, ...]:
        return (*self.noises, *(noise.scaled(-1) for noise in other.noises))

    def less(self, other: "Worth") -> Estimate:
        """Paired, trial by trial, unless the two have different scenarios."""
        counts, scenarios = self.strata.counts, len(self.strata.counts)
        if not np.array_equal(counts, other.strata.counts):
            mine, theirs = self.enpv, other.enpv
            return estimate(mine["mean"] - theirs["mean"], np.hypot(mine["se"], theirs["se"]))
        first, second = (np.repeat(w.strata.weights, counts) * w.values for w in (self, other))
        evenly = Strata(np.full(scenarios, 1 / scenarios), counts)
        return Worth(scenarios * (first - second), evenly, self._noises_less(other)).enpv


class Stakes(NamedTuple):
    """By trial, all that is needed to find its worth under any go threshold."""

    evidence: Array
    sunk: Array
    if_go: Array

    def worth(
        self, strata: Strata, threshold: float | None, calibrated: Calibrated | None = None
    ) -> Worth:
        def values(at: float) -> Array:
            return (self.evidence >= at) * self.if_go + self.sunk

        noises = (
            (calibrated.noise(lambda at: strata.mean(values(at))["mean"]),) if calibrated else ()
        )
        return Worth(values(threshold or 0), strata, noises)
