"""When a flow of cash takes place, and what one unit of it is worth today. Times are years."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from valuation.discounting import lump, spread
from valuation.exclusivity import loss_of_exclusivity
from valuation.market import Market
from valuation.sales import Sales


@dataclass(frozen=True, eq=False)
class Timing:
    """Spread from `start` to `end`; with no end, paid at the start or, as sales, from it.

    The plain constructor is for a sum that a contract fixes, which inflation does not change.
    """

    market: Market
    start: Any
    end: Any = None
    as_sales: bool = False
    is_cost: bool = False
    review_years: float = 0.0  # before the launch, for sales: it counts towards a patent extension
    _sales_by_force: dict[float, Sales] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_cost(cls, market: Market, start: Any, end: Any = None) -> Self:
        """For a cost at the study's prices, which rises with inflation until it is paid."""
        return cls(market, start, end, is_cost=True)

    @classmethod
    def of_sales(cls, market: Market, phase3_end: Any, review_years: float) -> Self:
        """For sales, which start when the review ends."""
        return cls(market, phase3_end + review_years, as_sales=True, review_years=review_years)

    def only(self, rows: Any) -> Self:
        """For some of the programmes."""
        return replace(
            self, start=self.start[rows], end=None if self.end is None else self.end[rows]
        )

    def span(self) -> tuple[float, float]:
        """The first and last dates at which anything is paid, in any programme."""
        last = math.inf if self.as_sales else np.max(self.start if self.end is None else self.end)
        return np.min(self.start), last

    def factor(self, force: float, until: float = np.inf) -> Any:
        """Today's value of one unit, as far as year `until`."""
        if self.as_sales:
            if until == np.inf:  # most timings are asked only this, and need keep nothing
                return self.sales(force).value()
            if force not in self._sales_by_force:
                self._sales_by_force[force] = self.sales(force)
            return self._sales_by_force[force].value(until)
        if not self._inflates:
            return self._paid(force, until)
        prices_today = (1 + self.market.cost_inflation) ** self.market.priced_years_ago
        return prices_today * self._paid(force - math.log1p(self.market.cost_inflation), until)

    def _paid(self, force: float, until: float) -> Any:
        if self.end is None:
            return lump(self.start, force, until)
        return spread(self.start, self.end, force, until)

    def sales(self, force: float) -> Sales:
        return Sales(self.market, self.start, self.review_years, force)

    @property
    def exclusivity_end(self) -> Any:
        """For sales, the date at which they lose their protection."""
        return loss_of_exclusivity(self.market, self.start, self.review_years)

    @property
    def _inflates(self) -> bool:
        return self.is_cost and self.market.cost_inflation != 0

    @property
    def price_level(self) -> Any:
        """What is really spent for each unit of a cost at the study's prices."""
        return self.factor(0.0) if self._inflates else 1.0

    @cached_property
    def present(self) -> Any:
        return self.factor(self.market.force)
