"""What a launched drug earns, from its true efficacy and tolerability and the patent life left."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    NonNegative,
    Number,
    Probability,
    Real,
    Spec,
    check,
    must_rise,
)
from valuation.discounting import level, rising

_RAMP_YEARS = 5.0
_AXIS = Field(min_length=1, max_length=50)


class Market(Spec):
    """Revenue rises evenly for five years, then grows, then erodes once the patent ends."""

    unit: Label = Field("$M", description="The unit of all money in the study.")
    effect: Annotated[tuple[Number, ...], _AXIS] = Field(
        description="True benefits over placebo: the rows of the revenue table."
    )
    non_tolerability: Annotated[tuple[Probability, ...], _AXIS] = Field(
        description="True rates: its columns."
    )
    fifth_year_revenue: Annotated[tuple[tuple[NonNegative, ...], ...], _AXIS] = Field(
        description="Yearly revenue five years after launch. Bilinear within, flat beyond."
    )
    growth: Real = Field(
        0.0, ge=-1, le=1, description="The share of that revenue added in each later year."
    )
    patent_years: Real = Field(gt=0, le=100, description="From today to the loss of exclusivity.")
    erosion_per_year: Real = Field(
        ge=0.001, le=1, description="The share of revenue lost in each year after that."
    )
    margin: Probability = Field(description="The share of revenue that is cash.")
    launch_cost: NonNegative = Field(description="Paid at launch.")
    discount_rate: Probability = Field(description="Yearly: 0.1 is 10%.")

    @check
    def _effects_rise(self) -> Flaws:
        yield from must_rise(self.effect, "effect")

    @check
    def _rates_rise(self) -> Flaws:
        yield from must_rise(self.non_tolerability, "non_tolerability")

    @check
    def _table_fits(self) -> Flaws:
        table, rows, columns = self.fifth_year_revenue, len(self.effect), len(self.non_tolerability)
        if len(table) != rows:
            yield Flaw(
                ("fifth_year_revenue",),
                f"there are {len(table)} rows for {rows} effects",
                "Give one row for each value of market.effect.",
            )
        for index, row in enumerate(table):
            if len(row) != columns:
                yield Flaw(
                    ("fifth_year_revenue", index),
                    f"this row has {len(row)} values for {columns} rates",
                    "Give one for each value of market.non_tolerability.",
                )

    @check
    def _revenue_stays_positive(self) -> Flaws:
        years = self.patent_years - _RAMP_YEARS
        if years > 0 and 1 + self.growth * years < 0:
            yield Flaw(
                ("growth",),
                "revenue could fall below zero before the patent ends",
                f"Use more than {-1 / years:.3g}.",
            )

    @property
    def force(self) -> float:
        return math.log1p(self.discount_rate)

    def revenue(self, effect: Array, non_tolerability: Array) -> Array:
        table = np.array(self.fifth_year_revenue)
        row, next_row, down = _between(self.effect, effect)
        column, next_column, across = _between(self.non_tolerability, non_tolerability)
        upper = table[row, column] * (1 - across) + table[row, next_column] * across
        lower = table[next_row, column] * (1 - across) + table[next_row, next_column] * across
        return upper * (1 - down) + lower * down

    def sales(self, launch: Array, force: float, until: float = np.inf) -> Array:
        """Today's value of revenue up to year `until`, for each unit of fifth-year revenue."""
        life = np.maximum(self.patent_years - launch, 0)
        protected = np.clip(until - launch, 0, life)
        ramp = np.minimum(protected, _RAMP_YEARS)
        mature = protected - ramp
        value = rising(ramp, force) / _RAMP_YEARS + math.exp(-force * _RAMP_YEARS) * (
            level(mature, force) + self.growth * rising(mature, force)
        )
        if self.erosion_per_year < 1 and until > self.patent_years:
            at_expiry = np.where(
                life < _RAMP_YEARS, life / _RAMP_YEARS, 1 + self.growth * (life - _RAMP_YEARS)
            )
            decay = force - math.log1p(-self.erosion_per_year)
            tail = level(np.asarray(until - self.patent_years), decay)
            value += at_expiry * np.exp(-force * life) * tail
        return np.exp(-force * launch) * value


def _between(axis: tuple[float, ...], values: Array) -> tuple[Array, Array, Array]:
    position = np.interp(values, axis, np.arange(len(axis)))
    below = position.astype(np.int64)
    return below, np.minimum(below + 1, len(axis) - 1), position - below
