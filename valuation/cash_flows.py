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
    # Trials share few timetables, so the integrals are taken once for each.
    _, first, timetable = np.unique(
        times.phase2_end + 1j * times.launch, return_index=True, return_inverse=True
    )
    distinct = Milestones(*(years[first] for years in vars(times).values()))
    chances = prospects.chances(go)
    expected = {
        name: sign * chances[name] * prospects.amounts[name] for name, sign in STREAMS.items()
    }

    def between(start: float, end: float, force: float) -> dict[str, Array]:
        before, after = distinct.factors(market, force, start), distinct.factors(market, force, end)
        return {name: expected[name] * (after[name] - before[name])[timetable] for name in STREAMS}

    last = math.ceil(market.patent_years) + _YEARS_AFTER_PATENT
    rows = []
    for start in range(last + 1):
        end = start + 1 if start < last else math.inf
        cash = between(start, end, 0.0)
        rows.append(
            {
                "year": start + 1 if start < last else None,
                **{name: strata.mean(flow) for name, flow in cash.items()},
                "net": strata.mean(sum(cash.values(), np.zeros(1))),
                "discounted": strata.mean(
                    sum(between(start, end, market.force).values(), np.zeros(1))
                ),
            }
        )
    return rows
