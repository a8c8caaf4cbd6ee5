"""How a launched drug's sales run over time, and what they are worth today. Times are years.

Sales build up from launch, and erode from the level that they have when exclusivity ends. Each
value here is for one unit of the revenue table. docs/market.md gives the formulas.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from trialsim.estimates import Array
from valuation.curves import curve_at
from valuation.discounting import level, rising, under_curve
from valuation.exclusivity import loss_of_exclusivity
from valuation.market import RAMP_YEARS, Market


class Sales:
    """The sales that follow an array of launch dates, discounted with one force of interest.

    What does not depend on how far they are summed is kept, for summing them year by year.
    """

    def __init__(self, market: Market, launch: Array, review_years: float, force: float) -> None:
        self._market, self._launch = market, launch
        self._force = force - math.log1p(market.price_growth)
        self._loss = loss_of_exclusivity(market, launch, review_years)
        if market.uptake:  # which may start above 0, and then erodes from a late launch
            self._loss = np.maximum(self._loss, launch)
        self._life = np.maximum(self._loss - launch, 0)

    def value(self, until: float = np.inf, entered: Array | None = None) -> Array:
        """Today's value of sales up to year `until`.

        A competitor takes its share on average, or in the programmes that it has `entered`.
        """
        sales, rival = self._uncontested(until), self._market.competitor
        if rival is None or until <= rival.entry_years:
            return sales
        exposed = sales - self._before_competitor
        return sales - (rival.probability if entered is None else entered) * rival.takes * exposed

    @cached_property
    def _before_competitor(self) -> Array:
        assert self._market.competitor is not None
        return self._uncontested(self._market.competitor.entry_years)

    def _uncontested(self, until: float) -> Array:
        sales, cut = self._at_full_price(until), self._market.price_cut
        if cut is None:
            return sales
        return sales - cut.share_lost * np.maximum(sales - self._before_price_cut, 0)

    @cached_property
    def _before_price_cut(self) -> Array:
        cut = self._market.price_cut
        assert cut is not None
        start = self._launch if cut.counted_from == "launch" else 0.0
        return self._at_full_price(start + cut.after_years)

    def _at_full_price(self, until: Any) -> Array:
        market, force = self._market, self._force
        is_endless = np.isscalar(until) and until == np.inf
        years = self._life if is_endless else np.clip(until - self._launch, 0, self._life)
        value = _protected(market, years, force)
        eroding = np.maximum(until - self._loss, 0)
        if np.any(eroding):
            value += self._rate_at_loss * _eroding(market, eroding, force)
        return self._launch_to_today * value

    @cached_property
    def _rate_at_loss(self) -> Array:
        """The rate of sales when exclusivity ends, discounted to the launch."""
        return _uptake_at(self._market, self._life) * np.exp(-self._force * self._life)

    @cached_property
    def _launch_to_today(self) -> Array:
        prices_today = (1 + self._market.price_growth) ** self._market.priced_years_ago
        return prices_today * np.exp(-self._force * self._launch)


def _uptake_at(market: Market, years: Array) -> Array:
    if market.uptake:
        return curve_at(market.uptake, years)
    mature = 1 + market.growth * (years - RAMP_YEARS)
    return np.where(years < RAMP_YEARS, years / RAMP_YEARS, mature)


def _protected(market: Market, years: Array, force: float) -> Array:
    """The value, at launch, of the first `years` of sales."""
    if market.uptake:
        return under_curve(market.uptake, years, force)
    ramp = np.minimum(years, RAMP_YEARS)
    mature = years - ramp
    return rising(ramp, force) / RAMP_YEARS + math.exp(-force * RAMP_YEARS) * (
        level(mature, force) + market.growth * rising(mature, force)
    )


def _eroding(market: Market, years: Any, force: float) -> Any:
    """The value, when exclusivity ends, of the next `years` of sales that start at a rate of 1."""
    value: Any = 0.0
    curve_years, kept = market.erosion[-1] if market.erosion else (0.0, 1.0)
    if market.erosion:
        value = under_curve(market.erosion, np.minimum(years, curve_years), force)
    if kept and market.erosion_per_year is not None and market.erosion_per_year < 1:
        decay = force - math.log1p(-market.erosion_per_year)
        tail = level(np.maximum(years - curve_years, 0), decay)
        value = value + kept * math.exp(-force * curve_years) * tail
    return value


def draw_market(market: Market, keys: Array) -> tuple[Any, Any]:
    """For each programme, the random factor on its revenue and whether the competitor enters."""
    from scipy.special import ndtri

    from trialsim.randomness import trial_uniforms

    sd, rival = market.peak_log_sd, market.competitor
    peak = np.exp(sd * ndtri(trial_uniforms(keys, "peak sales")) - sd**2 / 2) if sd else 1.0
    return peak, trial_uniforms(keys, "competitor") < rival.probability if rival else None
