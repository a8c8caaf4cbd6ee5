"""Expected cash in each year from today."""

import math
from typing import Any

import numpy as np

from trialsim.estimates import Array, Strata
from valuation.market import Market
from valuation.prospects import STREAMS, Milestones, Prospects

_YEARS_AFTER_PATENT = 5


def cash_by_year(
    prospects: Prospects, go: Array, market: Market, strata: Strata
) -> list[dict[str, Any]]:
    """Costs are negative. The last row has no `year`: it holds all later cash."""
    times = prospects.milestones
    # Under steady accrual trials share few timetables, so the integrals are taken once for each.
    _, first, timetable = np.unique(
        times.phase2_end + 1j * times.launch, return_index=True, return_inverse=True
    )
    distinct = Milestones(*(years[first] for years in vars(times).values()))
    chances = prospects.chances(go)
    expected = {
        name: sign * chances[name] * prospects.amounts[name] for name, sign in STREAMS.items()
    }

    def flows(before: dict[str, Array], after: dict[str, Array]) -> dict[str, Array]:
        return {name: expected[name] * (after[name] - before[name])[timetable] for name in STREAMS}

    def so_far(year: float) -> list[dict[str, Array]]:
        return [distinct.factors(market, force, year) for force in (0.0, market.force)]

    last = math.ceil(market.patent_years) + _YEARS_AFTER_PATENT
    rows, before = [], so_far(0)
    for start in range(last + 1):
        after = so_far(start + 1 if start < last else math.inf)
        cash, discounted = map(flows, before, after)
        before = after
        rows.append(
            {
                "year": start + 1 if start < last else None,
                **{name: strata.mean(flow) for name, flow in cash.items()},
                "net": strata.mean(sum(cash.values(), np.zeros(1))),
                "discounted": strata.mean(sum(discounted.values(), np.zeros(1))),
            }
        )
    return rows
