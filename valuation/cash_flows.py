"""Expected cash in each year from today."""

import math
from typing import Any

import numpy as np

from trialsim.estimates import Array, Strata, StratumMeans
from valuation.market import Market
from valuation.prospects import Milestones, Prospects

_YEARS_AFTER_PATENT = 5
_BATCH = 50_000  # trials at a time, to bound the memory


def cash_by_year(
    prospects: Prospects, go: Array, market: Market, strata: Strata
) -> list[dict[str, Any]]:
    """Costs are negative. The last row has no `year`: it holds all later cash."""
    years = [*range(1, math.ceil(market.patent_years) + _YEARS_AFTER_PATENT + 1), None]
    chances, by_batch, weights = prospects.chances(go), [], []
    for rows, batch in strata.batches(_BATCH):
        times = Milestones(*(each[rows] for each in vars(prospects.milestones).values()))
        expected = {
            name: sign * chances[name][rows] * prospects.amounts[name][rows]
            for name, sign in prospects.streams.items()
        }
        by_batch.append(_yearly_means(times, expected, market, batch, years))
        weights.append(batch.weights)
    return [
        {"year": year}
        | {
            name: StratumMeans.joined([part[name] for part in parts]).mix(np.concatenate(weights))
            for name in parts[0]
        }
        for year, parts in zip(years, zip(*by_batch, strict=True), strict=True)
    ]


def _yearly_means(
    times: Milestones,
    expected: dict[str, Array],
    market: Market,
    strata: Strata,
    years: list[int | None],
) -> list[dict[str, StratumMeans]]:
    # Under steady accrual trials share few timetables, so the integrals are taken once for each.
    _, later = np.unique(times.phase2_end + 1j * times.launch, return_inverse=True)
    _, first, timetable = np.unique(
        later + 1j * times.escalation_end, return_index=True, return_inverse=True
    )
    distinct = Milestones(*(each[first] for each in vars(times).values()))

    def flows(before: dict[str, Array], after: dict[str, Array]) -> dict[str, Array]:
        return {name: expected[name] * (after[name] - before[name])[timetable] for name in expected}

    def so_far(year: float) -> list[dict[str, Array]]:
        return [distinct.factors(market, force, year) for force in (0.0, market.force)]

    means, before = [], so_far(0)
    for year in years:
        after = so_far(year or math.inf)
        cash, discounted = map(flows, before, after)
        before, zero = after, np.zeros(1)
        cash |= {"net": sum(cash.values(), zero), "discounted": sum(discounted.values(), zero)}
        means.append({name: strata.by_scenario(flow) for name, flow in cash.items()})
    return means
