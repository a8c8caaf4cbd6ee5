"""When a launched drug's protection from copies ends. Times are years from today."""

from typing import Any

import numpy as np

from valuation.market import LONGEST_EXTENDED_LIFE, LONGEST_EXTENSION, Market


def patent_end(market: Market, launch: Any, review_years: float) -> Any:
    """The patent's end, with any term extension and paediatric months that this launch earns."""
    terms, end = market.exclusivity, market.patent_years
    if terms is None or not end:
        return end
    if terms.tested_years is not None:
        testing = terms.tested_years + launch - review_years
        extended = end + np.minimum(testing / 2 + review_years, LONGEST_EXTENSION)
        end = np.maximum(end, np.minimum(extended, launch + LONGEST_EXTENDED_LIFE))
    return end + terms.paediatric_months / 12


def loss_of_exclusivity(market: Market, launch: Any, review_years: float) -> Any:
    """The end of the patent or of regulatory exclusivity, whichever is later."""
    terms, end = market.exclusivity, patent_end(market, launch, review_years)
    if terms is None or not terms.regulatory_years:
        return end
    return np.maximum(end, launch + terms.regulatory_years + terms.paediatric_months / 12)
