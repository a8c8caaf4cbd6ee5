"""A launched dose's fifth-year revenue, from its effect and its rate of non-tolerability.

The study's table gives it, or a user's function does. Either is read at the truth, to score a
decision, and averaged over the posterior, to make one.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import betainc, betaincc, betaincinv

from trialsim.estimates import Array
from trialsim.user_functions import UserFunction
from valuation.market import Market
from valuation.rate_posterior import distinct_betas

_RATE_POINTS = 64
_TRIALS_AT_A_TIME = 32  # which keeps a function's arrays in the processor's cache


class RevenueModel(Protocol):
    def at(self, effect: Array, non_tolerability: Array) -> Array:
        """For arrays of one shape."""

    def crossed(self, effects: Array, rates: Array) -> Array:
        """By [trial, effect, rate], for each trial's own effects and rates."""

    def expected(self, effect: Array, rate: Array, weight: Array) -> Array:
        """For effects by [trial, point], averaged over each trial's Beta for non-tolerability.

        That Beta has the mean `rate`, and its two shapes sum to `weight`.
        """


def revenue_model(market: Market) -> RevenueModel:
    if function := market.function:
        factor = market.revenue_factor
        return RevenueFunction(function, 1.0 if factor is None else factor)
    assert market.effect is not None and market.non_tolerability is not None
    return RevenueTable(market.effect, market.non_tolerability, market.table())


@dataclass(frozen=True)
class RevenueTable:
    """Bilinear within the table, and flat beyond it."""

    effects: tuple[float, ...]
    rates: tuple[float, ...]
    table: Array  # [effect, rate]

    def at(self, effect: Array, non_tolerability: Array) -> Array:
        table = self.table
        row, next_row, down = _between(self.effects, effect)
        column, next_column, across = _between(self.rates, non_tolerability)
        upper = table[row, column] * (1 - across) + table[row, next_column] * across
        lower = table[next_row, column] * (1 - across) + table[next_row, next_column] * across
        return upper * (1 - down) + lower * down

    def crossed(self, effects: Array, rates: Array) -> Array:
        by_row = np.stack([np.interp(rates, self.rates, row) for row in self.table], 1)
        # How far each effect has come through each gap between two rows.
        knots = np.array(self.effects)
        through = np.clip((effects[..., None] - knots[:-1]) / np.diff(knots), 0, 1)
        return by_row[:, :1] + through @ np.diff(by_row, axis=1)

    def expected(self, effect: Array, rate: Array, weight: Array) -> Array:
        mean, alpha, beta, which = distinct_betas(rate, weight)
        knots, table = np.array(self.rates), self.table
        # The mean of max(rate − knot, 0), and from it the mean share of each gap below the rate.
        past = mean * betaincc(alpha + 1, beta, knots) - knots * betaincc(alpha, beta, knots)
        crossed = -np.diff(past) / np.diff(knots)
        by_row = (table[:, 0] + (np.diff(table) * crossed[:, None]).sum(2))[which]
        row, next_row, down = _between(self.effects, effect)
        upper, lower = (np.take_along_axis(by_row, each, 1) for each in (row, next_row))
        return upper * (1 - down) + lower * down


def _between(axis: tuple[float, ...], values: Array) -> tuple[Array, Array, Array]:
    """The knots on either side of each value, and how far it lies from the first to the second."""
    position = np.interp(values, axis, np.arange(len(axis)))
    below = position.astype(np.int64)
    return below, np.minimum(below + 1, len(axis) - 1), position - below


@dataclass(frozen=True, kw_only=True, eq=False)
class Product:
    """What a user's revenue function is given. Its attributes are public: see own-python.md."""

    effect: Array
    non_tolerability: Array

    def __str__(self) -> str:
        return f"arrays of {len(self.effect):,} effects and rates of non-tolerability"


@dataclass(frozen=True)
class RevenueFunction:
    function: UserFunction
    factor: float

    def at(self, effect: Array, non_tolerability: Array) -> Array:
        effect, rate = np.broadcast_arrays(effect, non_tolerability)
        product = Product(effect=_flat_copy(effect), non_tolerability=_flat_copy(rate))
        return self.factor * self._checked(self.function(product), product).reshape(effect.shape)

    def crossed(self, effects: Array, rates: Array) -> Array:
        return self.at(effects[:, :, None], rates[:, None, :])

    def expected(self, effect: Array, rate: Array, weight: Array) -> Array:
        """Each Beta is cut into equally likely parts, and revenue is read at each part's mean."""
        mean, alpha, beta, which = distinct_betas(rate, weight)
        cuts = betaincinv(alpha, beta, np.linspace(0, 1, _RATE_POINTS + 1))
        rates = np.clip(_RATE_POINTS * mean * np.diff(betainc(alpha + 1, beta, cuts)), 0, 1)
        revenue = np.empty(effect.shape)
        for first in range(0, len(effect), _TRIALS_AT_A_TIME):
            rows = slice(first, first + _TRIALS_AT_A_TIME)
            revenue[rows] = self.at(effect[rows, :, None], rates[which[rows], None, :]).mean(2)
        return revenue

    def _checked(self, returned: object, product: Product) -> Array:
        revenue = self.function.numbers(returned, "its revenue")
        if revenue.shape != product.effect.shape:
            got = f"an array of shape {revenue.shape}" if revenue.ndim else "a single number"
            self.function.refuse(
                f"it returned {got} for {len(product.effect):,} effects",
                "Return an array with one revenue for each element of `effect`. For a constant, "
                "use np.full_like(product.effect, 500).",
            )
        if not (usable := np.isfinite(revenue) & (revenue >= 0)).all():
            first = usable.argmin()
            self.function.refuse(
                f"it returned {revenue[first]:g} for an effect of {product.effect[first]:.3g} and "
                f"a non-tolerability of {product.non_tolerability[first]:.3g}",
                "Return a finite revenue of 0 or more for any effect, even a negative one: "
                "np.clip can bound the effect or the revenue.",
            )
        return revenue


def _flat_copy(values: Array) -> Array:
    copy = np.array(values, np.float64, order="C").reshape(-1)
    copy.flags.writeable = False
    return copy
