"""A portfolio's options, and its constraints as linear rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.portfolio.solver import Chosen, Rule
from trialsim.estimates import Array
from valuation.outcomes import Outcomes


@dataclass(frozen=True)
class Problem:
    """Assets go by their place in `names`. An asset with no chosen option is not funded."""

    names: Sequence[str]
    owners: Array  # the asset of each option
    values: Array
    outcomes: Sequence[Outcomes]
    must_fund: Sequence[int] = ()
    either_or: Sequence[Sequence[int]] = ()
    needs: Sequence[tuple[int, int]] = ()  # the first is funded only with the second
    patients: Sequence[float] = ()  # by year
    launches: Sequence[tuple[float, float]] = ()  # a date, and the fewest launches expected by then

    @cached_property
    def spend(self) -> Array:
        """Expected spending, by [option, year]."""
        return np.array([each.expected_spend for each in self.outcomes])

    def value(self, chosen: Chosen) -> float:
        return float(self.values[list(chosen)].sum())

    def _funded(self, *assets: int) -> Array:
        return np.isin(self.owners, assets).astype(float)

    def _ceilings(self) -> Iterator[Rule]:
        for group in self.either_or:
            names = ", ".join(self.names[asset] for asset in group)
            yield Rule(f"At most one of {names}", self._funded(*group), 1)
        for asset, needed in self.needs:
            weights = self._funded(asset) - self._funded(needed)
            yield Rule(f"{self.names[asset]} needs {self.names[needed]}", weights, 0)
        patients = np.array([each.mean(each.patients) for each in self.outcomes])
        for year, most in enumerate(self.patients):
            yield Rule(f"The limit on patients in year {year + 1}", patients[:, year], most)

    def _floors(self) -> Iterator[Rule]:
        for asset in self.must_fund:
            yield Rule(f"{self.names[asset]} must be funded", -self._funded(asset), -1)
        for date, least in self.launches:
            launches = np.array([each.mean(each.launch <= date) for each in self.outcomes])
            yield Rule(f"At least {least:g} expected launches by year {date:g}", -launches, -least)

    @cached_property
    def _fixed(self) -> tuple[list[Rule], list[Rule]]:
        return list(self._ceilings()), list(self._floors())

    def ceilings(self, budgets: Array) -> list[Rule]:
        """The rules that funding nothing would keep."""
        return [
            Rule(f"The budget of year {year + 1}", self.spend[:, year], budget)
            for year, budget in enumerate(budgets)
        ] + self._fixed[0]

    def rules(self, budgets: Array) -> list[Rule]:
        return self.ceilings(budgets) + self._fixed[1]
