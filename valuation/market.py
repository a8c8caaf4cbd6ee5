"""The market section of a study. Its formulas are in `revenue.py` and `sales.py`."""

import math
from typing import Annotated, ClassVar, Literal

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
from trialsim.user_functions import Replaceable, function_name_field
from valuation.curves import Curve, curve_must_rise

RAMP_YEARS = 5.0
# The limits of a US patent-term extension (35 U.S.C. 156), in years. The second is from launch.
LONGEST_EXTENSION = 5.0
LONGEST_EXTENDED_LIFE = 14.0
_AXIS = Field(min_length=1, max_length=50)
Years = Annotated[Real, Field(ge=0, le=100)]
_YearlyChange = Annotated[Real, Field(ge=-0.25, le=0.25)]


class Competitor(Spec):
    """A rival that may enter the market."""

    probability: Probability = Field(description="The chance that the competitor enters.")
    entry_years: Real = Field(ge=0, le=100, description="The years from today to its entry.")
    takes: Probability = Field(description="The share of revenue lost from then on.")


class Exclusivity(Spec):
    """Protection beyond the patent. Revenue erodes once the last protection has ended."""

    regulatory_years: Years = Field(
        0.0,
        description=(
            "The years from launch in which no copy can be approved. In the US: 5 for a new "
            "chemical entity, 7 for an orphan drug and 12 for a biologic."
        ),
    )
    tested_years: Years | None = Field(
        None,
        description=(
            "The years of clinical testing before today, which may be 0. Giving it claims a US "
            "patent-term extension: half the testing period and all of the review, for at most 5 "
            "years, and to no later than 14 years after launch."
        ),
    )
    paediatric_months: Real = Field(
        0.0,
        ge=0,
        le=60,
        description="Added to the patent and to any regulatory exclusivity. In the US it is 6.",
    )


class PriceCut(Spec):
    """A lasting cut in price from a given date, such as a negotiated Medicare price."""

    after_years: Years = Field(description="The years until the cut.")
    counted_from: Literal["launch", "today"] = Field(
        "launch", description="When those years start."
    )
    cut: Probability = Field(description="The share of the net price that is lost: 0.25 is 25%.")
    share_of_revenue: Probability = Field(
        1.0, description="The share of revenue that the cut applies to, such as one payer's."
    )

    @property
    def share_lost(self) -> float:
        """The share of all revenue that is lost from then on."""
        return self.cut * self.share_of_revenue


class Tier(Spec):
    """A class of Phase 3 result. A result earns the highest tier that all its trials reach."""

    above: NonNegative = Field(
        description=(
            "The benefit that a trial's lower confidence bound must exceed. The first tier's is 0."
        )
    )
    revenue_factor: NonNegative = Field(1.0, description="Multiplies revenue.")
    payoff: Number = Field(0.0, description="Received at launch, beside any revenue.")


class Milestones(Spec):
    """Payments to a partner. Write a payment that you receive as a negative number."""

    phase3_start: Number = Field(0.0, description="Paid when Phase 3 starts to enrol.")
    phase3_success: Number = Field(0.0, description="Paid when Phase 3 passes.")
    launch: Number = Field(0.0, description="Paid at launch.")


class Market(Replaceable):
    """Revenue builds up from launch, and erodes once exclusivity ends."""

    alternatives: ClassVar = (("fifth_year_revenue",), ("fifth_year_share", "patients", "price"))
    keyword: ClassVar = "revenue"
    replaced_keys: ClassVar = ("effect", "non_tolerability", *alternatives[0], *alternatives[1])

    function_name: Label | None = function_name_field("the revenue table", keyword)
    revenue_factor: NonNegative | None = Field(
        None, description="With that: multiplies the function's revenue, as a what-if may."
    )
    unit: Label = Field("$M", description="The unit of all money in the study.")
    effect: Annotated[tuple[Number, ...], _AXIS] | None = Field(
        None, description="True benefits: the rows of the revenue table."
    )
    effect_over: Literal["placebo", "comparator"] = Field(
        "placebo", description="What the revenue table's rows are a benefit over."
    )
    non_tolerability: Annotated[tuple[Probability, ...], _AXIS] | None = Field(
        None, description="True rates of non-tolerability: the columns of the revenue table."
    )
    fifth_year_revenue: Annotated[tuple[tuple[NonNegative, ...], ...], _AXIS] | None = Field(
        None,
        description=(
            "The table of yearly revenue five years after launch, or where an `uptake` curve is 1. "
            "It is interpolated bilinearly, and is flat beyond its edges."
        ),
    )
    fifth_year_share: Annotated[tuple[tuple[Probability, ...], ...], _AXIS] | None = Field(
        None,
        description=(
            "In place of the revenue table: a table of the share of `patients` who take the drug."
        ),
    )
    patients: NonNegative | None = Field(
        None, description="With `fifth_year_share`: the number of patients who could be treated."
    )
    price: Positive | None = Field(
        None,
        description=(
            "With `fifth_year_share`: the price of treating one patient for a year, in `unit`. In "
            "$M, $45,000 is 0.045."
        ),
    )
    peak_log_sd: Real = Field(
        0.0,
        ge=0,
        le=3,
        description=(
            "The uncertainty in revenue, as the log sd of a lognormal factor with a mean of 1."
        ),
    )
    competitor: Competitor | None = Field(None, description="A rival's entry.")
    tiers: Annotated[tuple[Tier, ...], Field(min_length=1, max_length=10)] | None = Field(
        None, description="Rewards by how good the Phase 3 result is."
    )
    uptake: Curve[Years, NonNegative] | None = Field(
        None,
        description=(
            "Points `[years since launch, revenue as a multiple of the table's]`, straight between "
            "them and flat beyond. Without it, revenue rises evenly for five years, and then by "
            "`growth`."
        ),
    )
    growth: Real = Field(
        0.0,
        ge=-1,
        le=1,
        description="The share of fifth-year revenue that is added in each later year.",
    )
    patent_years: Years = Field(
        description=(
            "From today to the patent's end, before any extension. It may be 0 for a drug that has "
            "only regulatory exclusivity."
        )
    )
    exclusivity: Exclusivity | None = Field(
        None, description="Patent-term extension, and regulatory and paediatric exclusivity."
    )
    erosion: Curve[Years, Probability] | None = Field(
        None,
        description=(
            "Points `[years since the loss of exclusivity, share of revenue kept]`, from year 0 "
            "and straight between them. After the last, `erosion_per_year` applies."
        ),
    )
    erosion_per_year: Annotated[Real, Field(ge=0.001, le=1)] | None = Field(
        None,
        description=(
            "The share of revenue lost in each year after exclusivity ends. It is required, unless "
            "an `erosion` curve ends at 0."
        ),
    )
    price_cut: PriceCut | None = Field(None, description="A cut in price from a given year.")
    margin: Probability = Field(
        description="The share of revenue that is left as cash after costs."
    )
    launch_cost: NonNegative = Field(description="Paid at launch.")
    launch_at_a_loss: bool = Field(
        True,
        strict=True,
        description=(
            "If false, an approved drug is not launched when its sales would not repay the launch."
        ),
    )
    discount_rate: Probability = Field(description="The yearly discount rate: 0.1 is 10%.")
    cost_inflation: _YearlyChange = Field(
        0.0,
        description=(
            "The yearly rise in the cost of trials and of the launch. With general inflation in "
            "it, give a nominal `discount_rate`, and `price_growth` too."
        ),
    )
    price_growth: _YearlyChange = Field(
        0.0, description="The yearly rise in the drug's net price, before and after its launch."
    )
    priced_years_ago: Years = Field(
        0.0,
        description=(
            "The age of the prices in which costs and revenue are given. `cost_inflation` and "
            "`price_growth` run from then."
        ),
    )
    royalty: Probability = Field(0.0, description="The share of revenue paid to a partner.")
    milestones: Milestones = Field(
        default_factory=Milestones, description="Milestone payments, made or received."
    )
    tax_rate: Real = Field(
        0.0,
        ge=0,
        lt=1,
        description="The tax on all cash flows. Costs save tax at once, against other profits.",
    )

    @check
    def _effects_rise(self) -> Flaws:
        yield from must_rise(self.effect or (), "effect")

    @check
    def _rates_rise(self) -> Flaws:
        yield from must_rise(self.non_tolerability or (), "non_tolerability")

    @check
    def _uptake_years_rise(self) -> Flaws:
        yield from curve_must_rise(self.uptake, "uptake")

    @check
    def _erosion_curve_starts_at_the_loss(self) -> Flaws:
        yield from curve_must_rise(self.erosion, "erosion")
        if self.erosion and self.erosion[0][0] != 0:
            yield Flaw(
                ("erosion", 0),
                "the curve must start at year 0, when exclusivity is lost",
                "Put [0, 1] first, or a lower share for a sudden fall.",
            )

    @check
    def _sales_come_to_an_end(self) -> Flaws:
        if self.erosion and self.erosion[-1][1] == 0:
            return
        if self.erosion_per_year is None:
            yield Flaw(
                ("erosion_per_year",),
                "this is missing",
                "Add it, such as 0.5, or give an erosion curve that ends at a share of 0.",
            )
        elif (1 - self.erosion_per_year) * (1 + self.price_growth) > 1 - 1e-6:
            yield Flaw(
                ("erosion_per_year",),
                "the price grows as fast as sales erode, so revenue would never end",
                "Raise erosion_per_year, or lower price_growth.",
            )

    @check
    def _something_protects_sales(self) -> Flaws:
        if self.patent_years > 0:
            return
        if not (self.exclusivity and self.exclusivity.regulatory_years):
            yield Flaw(
                ("patent_years",),
                "with no patent left, nothing protects sales",
                "Use more than 0, or add exclusivity.regulatory_years.",
            )
        elif self.exclusivity.tested_years is not None:
            yield Flaw(
                ("exclusivity", "tested_years"),
                "there is no patent to extend",
                "Remove tested_years.",
            )

    @check
    def _table_has_its_axes(self) -> Flaws:
        if self.function_name is None:
            axes = ("effect", "non_tolerability")
            yield from must_give(self, "a revenue table", axes, (), (*axes, "revenue_factor"))

    @check
    def _one_table(self) -> Flaws:
        if self.function_name:
            return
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
        table = getattr(self, key)
        if table is None or self.effect is None or self.non_tolerability is None:
            return
        rows, columns = len(self.effect), len(self.non_tolerability)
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
        years = self._longest_protected_years() - RAMP_YEARS
        if not self.uptake and years > 0 and 1 + self.growth * years < 0:
            yield Flaw(
                ("growth",),
                "revenue could fall below zero before exclusivity ends",
                f"Use more than {-1 / years:.3g}.",
            )

    def _longest_protected_years(self) -> float:
        """The most years of protected sales that any launch could have."""
        years, terms = self.patent_years, self.exclusivity
        if terms is None:
            return years
        if terms.tested_years is not None:
            years = max(years, min(years + LONGEST_EXTENSION, LONGEST_EXTENDED_LIFE))
        return max(years, terms.regulatory_years) + terms.paediatric_months / 12

    @property
    def force(self) -> float:
        """The force of interest: the discount rate, compounded continuously."""
        return math.log1p(self.discount_rate)

    @property
    def tier_limits(self) -> list[float]:
        return [tier.above for tier in self.tiers] if self.tiers else [0.0]

    @property
    def revenue_path(self) -> str:
        """The field to multiply in order to scale all revenue."""
        if self.function_name:
            return "market.revenue_factor"
        return "market.price" if self.price else "market.fifth_year_revenue"

    def reward(self, tier: int) -> tuple[float, float]:
        """The factor on revenue, and the payoff."""
        return (self.tiers[tier].revenue_factor, self.tiers[tier].payoff) if self.tiers else (1, 0)

    def table(self) -> Array:
        """Fifth-year revenue by [effect, non-tolerability], unless a function replaces it."""
        if self.fifth_year_revenue is not None:
            return np.array(self.fifth_year_revenue)
        return np.array(self.fifth_year_share) * self.patients * self.price
