"""When a flow of cash takes place, and what one unit of it is worth today. Times are years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from valuation.discounting import lump, spread
from valuation.market import Market
from valuation.sales import contested_sales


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

    @classmethod
    def of_cost(cls, market: Market, start: Any, end: Any = None) -> Self:
        """For a cost at the study's prices, which rises with inflation until it is paid."""
        return cls(market, start, end, is_cost=True)

    @classmethod
    def of_sales(cls, market: Market, phase3_end: Any, review_years: float) -> Self:
        """For sales, which start when the review ends."""
        return cls(market, phase3_end + review_years, as_sales=True, review_years=review_years)

    def factor(self, force: float, until: float = np.inf) -> Any:
        """Today's value of one unit, as far as year `until`."""
        if self.as_sales:
            return contested_sales(self.market, self.start, force, until)
        if self.end is None:
            return lump(self.start, force, until)
        return spread(self.start, self.end, force, until)

    @cached_property
    def present(self) -> Any:
        return self.factor(self.market.force)
