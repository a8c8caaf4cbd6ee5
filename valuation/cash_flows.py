"""Expected cash in each year from today."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trialsim.estimates import Array, Strata, StratumMeans, estimate
from valuation.flows import LATE_STREAMS, Flow, chances_of
from valuation.market import Market
from valuation.results import CashYear, cash_year
from valuation.timing import Timing
from valuation.true_value import TrueValue

_YEARS_OF_EROSION = 5  # shown one by one, or as many as an erosion curve has
_MOST_YEARS = 105
_BATCH = 50_000  # trials at a time, to bound the memory


def by_stream(values: Iterable[tuple[Flow, Array]], market: Market) -> dict[str, Array]:
    """The streams that the programme has, in order, with any tax on their sum."""
    totals: dict[str, Any] = {}
    for flow, value in values:
        totals[flow.stream] = totals.get(flow.stream, 0.0) + value
    if market.tax_rate:
        totals["tax"] = -market.tax_rate * sum(totals.values())
    early = {name: total for name, total in totals.items() if name not in LATE_STREAMS}
    return early | {name: totals[name] for name in LATE_STREAMS if name in totals}


def from_revenue(values: Sequence[tuple[Flow, Array]], market: Market) -> dict[str, Any]:
    """The same total, as steps down from revenue, with the margin taken apart."""
    streams = by_stream(values, market)
    margin, tax = streams.pop("margin"), streams.pop("tax", None)
    on_sales = sum(v for flow, v in values if flow.stream == "margin" and flow.timing.as_sales)
    revenue = on_sales / (market.margin or 1)
    steps: dict[str, Any] = {
        "revenue": revenue,
        "cost_of_sales": on_sales - revenue,
        "payoffs": margin - on_sales,
    }
    steps |= dict(reversed(streams.items())) | {"tax": tax}
    return {name: each for name, each in steps.items() if np.any(each)}


def _years(flows: Iterable[Flow], market: Market, today: float = 0.0) -> list[int | None]:
    """The years that get a row, which go past the latest loss of exclusivity. None is the rest."""
    sales = {flow.timing for flow in flows if flow.timing.as_sales}
    latest = max((np.max(each.exclusivity_end) for each in sales), default=market.patent_years)
    eroding = max(_YEARS_OF_EROSION, math.ceil(market.erosion[-1][0]) if market.erosion else 0)
    last = min(math.ceil(max(latest - today, 0)) + eroding, _MOST_YEARS)
    return [*range(1, last + 1), None]


def cash_from(today: float, expected: dict[Flow, Array], market: Market) -> list[CashYear]:
    """For one programme, whose flows are by point of a posterior. `today` is in years."""

    def between(start: float, end: float, force: float) -> dict[str, Array]:
        def total(flow: Flow) -> Any:
            share = flow.timing.factor(force, end) - flow.timing.factor(force, start)
            return np.sum(expected[flow] * share) * math.exp(force * today)

        return by_stream(((flow, total(flow)) for flow in expected), market)

    rows, start = [], 0.0
    for year in _years(expected, market, today):
        end = today + (year or math.inf)
        cash, discounted = between(start, end, 0.0), between(start, end, market.force)
        figures: dict[str, Any] = cash | {"net": sum(cash.values())}
        figures["discounted"] = sum(discounted.values())
        rows.append(cash_year(year, {name: estimate(each) for name, each in figures.items()}))
        start = end
    return rows


def cash_by_year(true_value: TrueValue, go: Array, strata: Strata) -> list[CashYear]:
    """Costs are negative. The last row has no `year`: it holds all later cash."""
    market, by_batch, weights = true_value.market, [], []
    years = _years((flow for leaf in true_value.leaves for flow in leaf.flows), market)
    for rows, batch in strata.batches(_BATCH):
        later = chances_of([leaf._replace(chance=leaf.chance[rows]) for leaf in true_value.leaves])
        chances = dict.fromkeys(true_value.early, 1.0) | {f: go[rows] * c for f, c in later.items()}
        expected = {f: c * np.broadcast_to(f.amount, go.shape)[rows] for f, c in chances.items()}
        by_batch.append(_yearly_means(expected, rows, market, batch, years))
        weights.append(batch.weights)
    return [
        cash_year(
            year,
            {
                name: StratumMeans.joined([part[name] for part in parts]).mix(
                    np.concatenate(weights)
                )
                for name in parts[0]
            },
        )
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
