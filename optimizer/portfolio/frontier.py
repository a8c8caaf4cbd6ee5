"""The best portfolio under the stated budgets, and what smaller or larger budgets would buy."""

import math
from collections.abc import Callable

import numpy as np

from optimizer.portfolio.choice import Choice, conflict, gap_between
from optimizer.portfolio.funding import Funding
from optimizer.portfolio.results import FrontierPoint, Gaps, NextBudget
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import Array, Estimate, estimate

# Factors on every year's budget. The largest comes first, because a choice that overruns a large
# budget also overruns a smaller one, so what is learnt about risk carries over.
_SCALES = (2.0, 1.5, 1.3, 1.2, 1.1, 1.05, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5)
_FEW_SCALES = (1.5, 1.1, 1.0, 0.75, 0.5)
_A_TENTH_MORE = 1.1


class BudgetFrontier:
    """Solves the problem at each scale of the budgets. `progress` is told the share done."""

    def __init__(self, funding: Funding, progress: Callable[[float], None]) -> None:
        self._funding, budgets = funding, funding.budgets
        scales = _SCALES if funding.is_small else _FEW_SCALES
        self._solved: dict[float, Choice] = {}
        self._bounds: dict[float, float] = {}
        for number, scale in enumerate(scales):
            progress(number / len(scales))
            found = self._solved[scale] = funding.solve(scale * budgets, is_main=scale == 1)
            self._bounds[scale] = funding.bound(scale * budgets, found, is_main=scale == 1)
        self._one_year_raised: list[Array] = []
        if funding.is_small and self._solved[1].chosen is not None:
            for is_this_year in np.eye(len(budgets)):
                self._one_year_raised.append(np.where(is_this_year, _A_TENTH_MORE, 1) * budgets)
                funding.solve(self._one_year_raised[-1])
        self._best = {scale: funding.best_found(scale * budgets) for scale in reversed(scales)}

    @property
    def chosen(self) -> Chosen | None:
        """The best choice under the stated budgets, or None if none was found."""
        return self._best[1]

    def points(self) -> list[FrontierPoint]:
        """From the smallest budgets to the largest."""
        funding, points = self._funding, []
        for scale, best in self._best.items():
            point: FrontierPoint = {
                "scale": scale,
                "budget": float(scale * funding.budgets.sum()),
                "enpv": None,
                "funded": None,
                "gap": None,
            }
            if best is not None:
                gap = gap_between(funding.problem.value(best), self._bounds[scale])
                point |= {"enpv": funding.enpv(best), "funded": len(best), "gap": gap}
            points.append(point)
        return points

    def conflict(self) -> list[str]:
        """The rules that cannot all hold, if it has been proved that no choice keeps them all."""
        if self._bounds[1] != -math.inf:
            return []
        return conflict(self._funding.problem, self._funding.budgets, self._funding.lenient_risk)

    def gaps(self, chosen: Chosen) -> Gaps:
        """How far a choice may be from the best, under the stated and the tightened limits."""
        value, bound = self._funding.problem.value(chosen), self._bounds[1]
        return {
            "gap": gap_between(value, bound),
            "bound": bound if math.isfinite(bound) else None,
            "gap_as_planned": gap_between(value, self._solved[1].bound),
        }

    def gains_from_a_tenth_more(self, chosen: Chosen) -> list[Estimate]:
        """By year, the gain from raising that year's budget alone. Empty for a large problem."""
        funding = self._funding
        return [
            funding.change(chosen, funding.best_found(budgets) or ())["gain"]
            for budgets in self._one_year_raised
        ]

    def next_budget(self, chosen: Chosen) -> NextBudget | None:
        """The smallest rise in the budgets, of those that were tried, that buys a better choice."""
        funding = self._funding
        for scale, best in self._best.items():
            if scale > 1 and best and funding.problem.value(best) > funding.problem.value(chosen):
                more = (scale - 1) * float(funding.budgets.sum())
                change = funding.change(chosen, best)
                per_unit = estimate(change["gain"]["mean"] / more, change["gain"]["se"] / more)
                return {"scale": scale, "more": more, "gain_per_unit": per_unit, **change}
        return None
