"""What becomes of a dose that passes Phase 3's tests: its safety, its review and its launch.

All three turn on the dose's non-tolerability, so a sponsor averages them together over that.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from trialsim.estimates import Array
from valuation.curves import curve_at
from valuation.phase3.spec import Phase3

_NEVER = 1e-300


def safety_failure(phase3: Phase3, non_tolerability: Any) -> Any:
    return curve_at(phase3.safety_failure, non_tolerability) if phase3.safety_failure else 0.0


def approval(phase3: Phase3, non_tolerability: Any) -> Any:
    """The chance of approval, with enough patients exposed."""
    return (
        curve_at(phase3.approval, non_tolerability)
        if phase3.approval
        else phase3.approval_probability
    )


def exposure_factor(phase3: Phase3, patients: Any) -> Any:
    """On the chance of approval, given the patients on all of Phase 3's arms."""
    if phase3.approval_by_exposure is None:
        return 1.0
    return curve_at(phase3.approval_by_exposure, patients * (1 - 1 / phase3.arms))


class Filing(Protocol):
    @property
    def safe(self) -> Any:
        """The chance that safety lets this dose be filed."""

    @property
    def approval(self) -> Any:
        """The chance of approval if it is filed."""

    @property
    def revenue(self) -> Any:
        """Mean fifth-year revenue if it is approved."""

    def if_profitable(self, at_launch: Any, per_revenue: Any) -> tuple[Any, Any]:
        """The chance that an approved dose is worth launching, and its mean revenue if so.

        A launch is worth `at_launch`, plus `per_revenue` times fifth-year revenue.
        """


@dataclass(frozen=True)
class KnownFiling:
    """Of a dose whose non-tolerability and revenue are known, or matter only on average."""

    safe: Any = 1.0
    approval: Any = 1.0
    revenue: Any = 0.0

    def if_profitable(self, at_launch: Any, per_revenue: Any) -> tuple[Any, Any]:
        return at_launch + per_revenue * self.revenue >= 0, self.revenue


@dataclass(frozen=True)
class UncertainFiling:
    """A mixture of known filings. Each array is by [trial, point of the effect, case]."""

    safe_by_case: Array  # the chance of the case, times that of a filing in it
    approval_by_case: Any
    revenue_by_case: Array

    @cached_property
    def safe(self) -> Array:
        return self.safe_by_case.sum(2)

    @cached_property
    def approval(self) -> Array:
        return (self.safe_by_case * self.approval_by_case).sum(2) / np.maximum(self.safe, _NEVER)

    @cached_property
    def _cases_if_approved(self) -> Array:
        chances = (self.safe_by_case * self.approval_by_case)[:, 0]
        return chances / np.maximum(chances.sum(1, keepdims=True), _NEVER)

    def _mean_if_approved(self, by_case: Array) -> Array:
        return np.einsum("tpc,tc->tp", by_case, self._cases_if_approved)

    @cached_property
    def revenue(self) -> Array:
        return self._mean_if_approved(self.revenue_by_case)

    def if_profitable(self, at_launch: Any, per_revenue: Any) -> tuple[Array, Array]:
        pays = per_revenue[..., None] * self.revenue_by_case >= -at_launch[..., None]
        chance = np.minimum(self._mean_if_approved(pays), 1)
        revenue = self._mean_if_approved(pays * self.revenue_by_case)
        return chance, revenue / np.maximum(chance, _NEVER)
