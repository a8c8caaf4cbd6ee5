"""Expected cash in each year from today."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.estimates import Array, Strata, estimate
from trialsim.moments import Columns, Moments, pooled
from valuation.flows import LATE_STREAMS, Flow, chances_of
from valuation.market import Market
from valuation.results import CashYear, cash_year
from valuation.timing import Timing
from valuation.true_value import TrueValue

_YEARS_OF_EROSION = 5  # shown one by one, or as many as an erosion curve has
_MOST_YEARS = 105
_SPARE_YEARS = 3  # that a block sums, in case another block has later launches


def by_stream(values: Iterable[tuple[Flow, Any]], market: Market) -> dict[str, Array]:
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
    return steps | dict(reversed(streams.items())) | ({} if tax is None else {"tax": tax})


def _last_year(flows: Iterable[Flow], market: Market, today: float = 0.0) -> int:
    """The last to get a row of its own, which is past the latest loss of exclusivity."""
    sales = {flow.timing for flow in flows if flow.timing.as_sales}
    latest = max((np.max(each.exclusivity_end) for each in sales), default=market.patent_years)
    eroding = max(_YEARS_OF_EROSION, math.ceil(market.erosion[-1][0]) if market.erosion else 0)
    return min(math.ceil(max(latest - today, 0)) + eroding, _MOST_YEARS)


def cash_from(today: float, expected: dict[Flow, Array], market: Market) -> list[CashYear]:
    """For one programme, whose flows are by point of a posterior. `today` is in years."""

    def between(start: float, end: float, force: float) -> dict[str, Array]:
        def total(flow: Flow) -> Any:
            share = flow.timing.factor(force, end) - flow.timing.factor(force, start)
            return np.sum(expected[flow] * share) * math.exp(force * today)

        return by_stream(((flow, total(flow)) for flow in expected), market)

    rows, start = [], 0.0
    for year in [*range(1, _last_year(expected, market, today) + 1), None]:
        end = today + (year or math.inf)
        cash, discounted = between(start, end, 0.0), between(start, end, market.force)
        figures: dict[str, Any] = cash | {"net": sum(cash.values())}
        figures["discounted"] = sum(discounted.values())
        rows.append(cash_year(year, {name: estimate(each) for name, each in figures.items()}))
        start = end
    return rows


class CashSums(NamedTuple):
    """Of a block of trials, which cannot know how many years the whole run's table will have."""

    names: list[str]  # the streams, then the net and discounted totals
    last_year: int  # that this block needs
    yearly: Moments  # [year, name]
    rest: dict[int, Moments]  # [name]: all later cash, for each year that may be the last


def cash_by_year(true_value: TrueValue, go: Array, strata: Strata) -> list[CashYear]:
    """Costs are negative. The last row has no `year`: it holds all later cash."""
    return cash_table([cash_sums(true_value, go, strata)])


def year_to_sum_again(parts: Sequence[CashSums]) -> int | None:
    """The run's last year, if some block did not sum so far."""
    last = max(part.last_year for part in parts)
    return None if all(last in part.rest for part in parts) else last


def cash_table(parts: Sequence[CashSums]) -> list[CashYear]:
    names, last = parts[0].names, max(part.last_year for part in parts)
    yearly, rest = pooled([(part.yearly[:last], part.rest[last]) for part in parts])
    rows = [(year + 1, yearly[year]) for year in range(last)]
    return [
        cash_year(year, dict(zip(names, moments.mean_by_row(), strict=True)))
        for year, moments in [*rows, (None, rest)]
    ]


def cash_sums(true_value: TrueValue, go: Array, strata: Strata, least_last: int = 0) -> CashSums:
    market, later = true_value.market, chances_of(true_value.leaves)
    last = max(_last_year(later, market), least_last)
    # Only with these terms does the end of exclusivity depend on the trials in the block.
    is_settled = market.exclusivity is None or least_last
    lasts = range(last, last + 1 + (0 if is_settled else _SPARE_YEARS))
    flows = _DatedFlows(true_value, later, go)
    names = [*by_stream(((flow, 0.0) for flow in flows.amounts), market), "net", "discounted"]

    def between(start: float, end: float) -> Moments:
        cash, discounted = flows.between(start, end)
        if cash:
            cash |= {"net": sum(cash.values(), np.zeros(1)), "discounted": discounted}
        means, squares = np.zeros((2, len(names), len(strata.counts)))
        for name, values in cash.items():
            found = Moments.of(values, strata)
            means[names.index(name)], squares[names.index(name)] = found.means, found.squares
        return Moments(Columns.of(strata), means, squares)

    yearly, rest = [], {}
    for year in range(1, lasts[-1] + 1):
        yearly.append(between(year - 1, year))
        if year in lasts:
            rest[year] = between(year, math.inf)
    return CashSums(names, last, Moments.stacked(yearly), rest)


class _DatedFlows:
    """The expected flows of a block. Later ones are worked out only for the trials that go on."""

    def __init__(self, true_value: TrueValue, later: dict[Flow, Array], go: Array) -> None:
        self._market, self._trials, self._going = true_value.market, len(go), np.flatnonzero(go)
        self._early, rows = true_value.early, self._going
        self.amounts = {flow: flow.amount for flow in self._early}
        self.amounts |= {flow: (chance * flow.amount)[rows] for flow, chance in later.items()}
        self._timings = {flow.timing: flow.timing for flow in self._early}
        self._timings |= {flow.timing: flow.timing.only(rows) for flow in later if len(rows)}
        self._spans = {timing: own.span() for timing, own in self._timings.items()}
        self._so_far: dict[Timing, tuple[float, list[Array]]] = {}

    def _shares(self, timing: Timing, start: float, end: float) -> list[Array]:
        """Of one unit: what is paid between two dates, and its value today."""
        own, forces = self._timings[timing], (0.0, self._market.force)
        date, before = self._so_far.get(timing, (None, []))
        before = before if date == start else [own.factor(force, start) for force in forces]
        after = [own.factor(force, end) for force in forces]
        self._so_far[timing] = (start, before) if end == math.inf else (end, after)
        return [now - then for now, then in zip(after, before, strict=True)]

    def between(self, start: float, end: float) -> tuple[dict[str, Array], Array]:
        """By trial: the streams that flow between two dates, and their total value today."""
        shares = {
            timing: self._shares(timing, start, end)
            for timing, (first, last) in self._spans.items()
            if first < end and start <= last
        }
        cash: dict[str, Array] = {}
        discounted = np.zeros(self._trials)
        for flow, amount in self.amounts.items():
            if flow.timing in shares:
                paid, today = shares[flow.timing]
                rows = slice(None) if flow in self._early else self._going
                cash.setdefault(flow.stream, np.zeros(self._trials))[rows] += amount * paid
                discounted[rows] += amount * today
        if cash and (rate := self._market.tax_rate):
            cash["tax"] = -rate * sum(cash.values(), np.zeros(1))
            discounted *= 1 - rate
        return cash, discounted
