"""What a launched drug earns, from its true efficacy and tolerability and the patent life left."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    NonNegative,
    Number,
    Positive,
    Probability,
    Real,
    Spec,
    check,
    must_give,
    must_rise,
)
from valuation.discounting import level, rising

_RAMP_YEARS = 5.0
_AXIS = Field(min_length=1, max_length=50)


class Competitor(Spec):
    """A rival that may enter the market."""

    probability: Probability = Field(description="That it does.")
    entry_years: Real = Field(ge=0, le=100, description="From today.")
    takes: Probability = Field(description="The share of revenue lost from then on.")


class Tier(Spec):
    """A class of Phase 3 result: the highest whose limit every trial's lower bound is above."""

    above: NonNegative = Field(description="The limit, as a benefit. The first is 0.")
    revenue_factor: NonNegative = Field(1.0, description="Multiplies revenue.")
    payoff: Number = Field(0.0, description="Received at launch, beside any revenue.")


class Milestones(Spec):
    """Payments to a partner. One that is received is negative."""

    phase3_start: Number = Field(0.0, description="As Phase 3 starts to enrol.")
    phase3_success: Number = Field(0.0, description="As it passes.")
    launch: Number = Field(0.0, description="At launch.")


class Market(Spec):
    """Revenue rises evenly for five years, then grows, then erodes once the patent ends."""

    alternatives: ClassVar = (("fifth_year_revenue",), ("fifth_year_share", "patients", "price"))

    unit: Label = Field("$M", description="The unit of all money in the study.")
    effect: Annotated[tuple[Number, ...], _AXIS] = Field(
        description="True benefits over placebo: the rows of the revenue table."
    )
    non_tolerability: Annotated[tuple[Probability, ...], _AXIS] = Field(
        description="True rates: its columns."
    )
    fifth_year_revenue: Annotated[tuple[tuple[NonNegative, ...], ...], _AXIS] | None = Field(
        None, description="Yearly revenue five years after launch. Bilinear within, flat beyond."
    )
    fifth_year_share: Annotated[tuple[tuple[Probability, ...], ...], _AXIS] | None = Field(
        None, description="In its place: the same table, of the share of `patients` on the drug."
    )
    patients: NonNegative | None = Field(None, description="With that: those who could be treated.")
    price: Positive | None = Field(
        None, description="With that: a patient's year, in `unit`. In $M, $45,000 is 0.045."
    )
    peak_log_sd: Real = Field(
        0.0, ge=0, le=3, description="Doubt about revenue: a lognormal factor with a mean of 1."
    )
    competitor: Competitor | None = Field(None, description="A rival's entry.")
    tiers: Annotated[tuple[Tier, ...], Field(min_length=1, max_length=10)] | None = Field(
        None, description="Rewards by how good the Phase 3 result is."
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
    royalty: Probability = Field(0.0, description="The share of revenue paid to a partner.")
    milestones: Milestones = Field(default_factory=Milestones, description="Paid or received.")
    tax_rate: Real = Field(
        0.0, ge=0, lt=1, description="On all cash. Costs save tax at once, against other profits."
    )

    @check
    def _effects_rise(self) -> Flaws:
        yield from must_rise(self.effect, "effect")

    @check
    def _rates_rise(self) -> Flaws:
        yield from must_rise(self.non_tolerability, "non_tolerability")

    @check
    def _one_table(self) -> Flaws:
        by_revenue, by_share = self.alternatives
        if self.fifth_year_revenue is None and self.fifth_year_share is None:
            yield Flaw(
                by_revenue, "this is missing", "Add it, or fifth_year_share, patients and price."
            )
        else:
            keys = by_share if self.fifth_year_revenue is None else by_revenue
            yield from must_give(self, f"a market by {keys[0]}", keys, (), by_revenue + by_share)

    @check
    def _tiers_rise_from_zero(self) -> Flaws:
        yield from must_rise(self.tier_limits, "tiers")
        if self.tier_limits[0] != 0:
            yield Flaw(("tiers", 0, "above"), "the first tier is for any success", "Use 0.")

    @check
    def _table_fits(self) -> Flaws:
        key = "fifth_year_share" if self.fifth_year_revenue is None else "fifth_year_revenue"
        table, rows, columns = getattr(self, key), len(self.effect), len(self.non_tolerability)
        if table is None:
            return
        if len(table) != rows:
            yield Flaw(
                (key,),
                f"there are {len(table)} rows for {rows} effects",
                "Give one row for each value of market.effect.",
            )
        for index, row in enumerate(table):
            if len(row) != columns:
                yield Flaw(
                    (key, index),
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

    @property
    def tier_limits(self) -> list[float]:
        return [tier.above for tier in self.tiers] if self.tiers else [0.0]

    def reward(self, tier: int) -> tuple[float, float]:
        """The factor on revenue, and the payoff."""
        return (self.tiers[tier].revenue_factor, self.tiers[tier].payoff) if self.tiers else (1, 0)

    def table(self) -> Array:
        """Fifth-year revenue."""
        if self.fifth_year_revenue is not None:
            return np.array(self.fifth_year_revenue)
        return np.array(self.fifth_year_share) * self.patients * self.price

    def expected_revenue(self, effect: Array, rate: Array, weight: Array) -> Array:
        """For effects by [trial, point], over each trial's Beta for non-tolerability."""
        from scipy.special import betaincc  # slow to import, and `enpv check` has no use for it

        betas, which = np.unique(rate + 1j * weight, return_inverse=True)
        mean, size = betas.real[:, None], betas.imag[:, None]
        alpha, beta = (np.maximum(share * size, 1e-9) for share in (mean, 1 - mean))
        knots, table = np.array(self.non_tolerability), self.table()
        past = mean * betaincc(alpha + 1, beta, knots) - knots * betaincc(alpha, beta, knots)
        crossed = -np.diff(past) / np.diff(knots)  # the mean share of each gap that lies below
        by_row = (table[:, 0] + (np.diff(table) * crossed[:, None]).sum(2))[which]
        row, next_row, down = _between(self.effect, effect)
        upper, lower = (np.take_along_axis(by_row, each, 1) for each in (row, next_row))
        return upper * (1 - down) + lower * down

    def draws(self, keys: Array) -> tuple[Any, Any]:
        """For each programme, the factor on its revenue and whether the competitor enters."""
        from scipy.special import ndtri

        from trialsim.randomness import trial_uniforms

        sd, rival = self.peak_log_sd, self.competitor
        peak = np.exp(sd * ndtri(trial_uniforms(keys, "peak sales")) - sd**2 / 2) if sd else 1.0
        return peak, trial_uniforms(keys, "competitor") < rival.probability if rival else None

    def contested_sales(
        self, launch: Array, force: float, until: float = np.inf, entered: Array | None = None
    ) -> Array:
        """`sales`, less what a competitor takes: on average, or where it has `entered`."""
        sales, rival = self.sales(launch, force, until), self.competitor
        if rival is None or until <= rival.entry_years:
            return sales
        exposed = sales - self.sales(launch, force, rival.entry_years)
        return sales - (rival.probability if entered is None else entered) * rival.takes * exposed

    def revenue(self, effect: Array, non_tolerability: Array) -> Array:
        table = self.table()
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
