"""Each trial's Beta posterior for a dose's non-tolerability, cut into parts to average over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc, expit

from trialsim.estimates import Array

_CUTS = np.linspace(-3.3, 3.3, 23)  # in standard deviations of the log odds


def distinct_betas(rate: Array, weight: Array) -> tuple[Array, Array, Array, Array]:
    """Their means and two shapes, as columns, and which of them each trial has."""
    betas, which = np.unique(rate + 1j * weight, return_inverse=True)
    mean, size = betas.real[:, None], betas.imag[:, None]
    alpha, beta = (np.maximum(share * size, 1e-9) for share in (mean, 1 - mean))
    return mean, alpha, beta, which


@dataclass(frozen=True)
class RatePosterior:
    mean: Array
    weight: Array  # the sum of the two shapes

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        mean, alpha, beta, which = distinct_betas(self.mean, self.weight)
        sd = np.sqrt(np.minimum(1 / alpha, 1) + np.minimum(1 / beta, 1))
        cuts = expit(np.log(alpha / beta) + sd * _CUTS)
        chances, moments = (
            np.maximum(np.diff(betainc(shape, beta, cuts), prepend=0, append=1), 0)
            for shape in (alpha, alpha + 1)
        )
        return np.minimum(mean * moments / np.maximum(chances, 1e-300), 1), chances, which

    def parts(self, rows: slice) -> tuple[Array, Array]:
        """By [trial, part], the mean rate and the chance.

        Both are exact, so an average is too, except for a curve's bend within a part.
        """
        rates, chances, which = self._table
        return rates[which[rows]], chances[which[rows]]
