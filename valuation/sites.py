"""A trial's costs by site. Faster accrual needs more sites, so it costs more."""

import math
from typing import Any

from pydantic import Field

from trialsim.spec import NonNegative, Real, Spec

_ROUNDING = 1e-9  # so that 2.1 patients a month, at 0.3 a site, need 7 sites and not 8


class Sites(Spec):
    """A trial opens as many sites as its accrual rate needs, so faster accrual costs more."""

    patients_per_month: Real = Field(
        ge=0.001, le=1e6, description="The patients that one site enrols in a month."
    )
    cost_to_open: NonNegative = Field(0.0, description="For each site.")
    cost_per_month: NonNegative = Field(
        0.0, description="For each site in each month, from the end of set-up to the result."
    )

    def count(self, accrual_rate: float) -> int:
        """The sites needed to enrol `accrual_rate` patients a month in all."""
        return max(math.ceil(accrual_rate / self.patients_per_month - _ROUNDING), 1)

    def cost(self, accrual_rate: float, months: Any) -> Any:
        """The cost of opening those sites and keeping them for `months`, which may be an array."""
        return self.count(accrual_rate) * (self.cost_to_open + self.cost_per_month * months)
