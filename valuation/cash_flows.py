"""Expected cash in each year from today."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from trialsim.estimates import Array, Strata, StratumMeans
from valuation.flows import STREAMS, Flow, Timing, chances_of
from valuation.market import Market
from valuation.prospects import Prospects

_YEARS_AFTER_PATENT = 5
_BATCH = 50_000  # trials at a time, to bound the memory


def by_stream(values: Iterable[tuple[Flow, Array]], market: Market) -> dict[str, Array]:
    """The streams that the programme has, in order, with any tax on their sum."""
    totals: dict[str, Any] = {}
    for flow, value in values:
        totals[flow.stream] = totals.get(flow.stream, 0.0) + value
    if market.tax_rate:
        totals["tax"] = -market.tax_rate * sum(totals.values())
    return {name: totals[name] for name in STREAMS if name in totals}


def cash_by_year(prospects: Prospects, go: Array, strata: Strata) -> list[dict[str, Any]]:
    """Costs are negative. The last row has no `year`: it holds all later cash."""
    market, by_batch, weights = prospects.market, [], []
    years = [*range(1, math.ceil(market.patent_years) + _YEARS_AFTER_PATENT + 1), None]
    for rows, batch in strata.batches(_BATCH):
        later = chances_of([leaf._replace(chance=leaf.chance[rows]) for leaf in prospects.leaves])
        chances = dict.fromkeys(prospects.early, 1.0) | {f: go[rows] * c for f, c in later.items()}
        expected = {f: c * np.broadcast_to(f.amount, go.shape)[rows] for f, c in chances.items()}
        by_batch.append(_yearly_means(expected, rows, market, batch, years))
        weights.append(batch.weights)
    return [
        {"year": year}
        | {
            name: StratumMeans.joined([part[name] for part in parts]).mix(np.concatenate(weights))
            for name in parts[0]
        }
        for year, parts in zip(years, zip(*by_batch, strict=True), strict=True)
    ]


def _distinct(timing: Timing, rows: slice) -> tuple[Timing, Array]:
    """Under steady accrual trials share few dates, so the integrals are taken once for each."""
    end = 0 if timing.end is None else timing.end[rows]
    dates, which = np.unique(timing.start[rows] + 1j * end, return_inverse=True)
    return replace(timing, start=dates.real, end=None if timing.end is None else dates.imag), which


def _yearly_means(
    expected: dict[Flow, Array],
    rows: slice,
    market: Market,
    strata: Strata,
    years: list[int | None],
) -> list[dict[str, StratumMeans]]:
    timings = {each: _distinct(each, rows) for each in dict.fromkeys(f.timing for f in expected)}

    def flows(before: dict[Timing, Array], after: dict[Timing, Array]) -> dict[str, Array]:
        shares = {each: (after[each] - before[each])[which] for each, (_, which) in timings.items()}
        return by_stream(((f, amount * shares[f.timing]) for f, amount in expected.items()), market)

    def so_far(year: float) -> list[dict[Timing, Array]]:
        return [
            {each: distinct.factor(force, year) for each, (distinct, _) in timings.items()}
            for force in (0.0, market.force)
        ]

    means, before = [], so_far(0)
    for year in years:
        after = so_far(year or math.inf)
        cash, discounted = map(flows, before, after)
        before, zero = after, np.zeros(1)
        cash |= {"net": sum(cash.values(), zero), "discounted": sum(discounted.values(), zero)}
        means.append({name: strata.by_scenario(flow) for name, flow in cash.items()})
    return means
