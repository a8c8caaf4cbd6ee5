"""Yearly cash with a date for each year's, so that it can be discounted at another rate."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from valuation.results import CashYear, DatedAmount, DatedCash

_LONGEST_TAIL = 1000


class Dated(NamedTuple):
    date: float  # in years from today
    cash: float
    adjustment: float  # for a year whose costs and receipts so nearly cancel that no date fits


def dated(cash_by_year: Sequence[CashYear], rate: float) -> list[Dated]:
    """Each date is the one at which the year's net cash has its true present value."""
    rows = []
    for first, row in enumerate(cash_by_year):
        net, discounted, date = row["net"]["mean"], row["discounted"]["mean"], first + 0.5
        if rate and net * discounted > 0:
            implied = math.log(net / discounted) / math.log1p(rate)
            date = min(max(implied, first), row["year"] or first + _LONGEST_TAIL)
        left = discounted and discounted / (1 + rate) ** -date - net
        rows.append(Dated(date, net, left if abs(left) > 1e-9 * abs(net) else 0.0))
    return rows


def dated_cash(cash_by_year: Sequence[CashYear], rate: float) -> list[DatedAmount]:
    """One payment for each year, with the year's true present value."""
    return [
        {"date": each.date, "cash": each.cash + each.adjustment}
        for each in dated(cash_by_year, rate)
    ]


def by_year_and_sign(payments: Iterable[tuple[float, float]], rate: float) -> list[DatedCash]:
    """From dates and amounts. Costs and receipts are kept apart, so that each has a true date."""
    groups: dict[tuple[int, str], list[tuple[float, float]]] = defaultdict(list)
    for date, amount in payments:
        if amount:
            groups[int(date), "receipts" if amount > 0 else "costs"].append((date % 1, amount))
    force, lines = math.log1p(rate), list[DatedCash]()
    for (year, kind), parts in sorted(groups.items()):
        cash = sum(amount for _, amount in parts)
        into_year = sum(time * amount for time, amount in parts) / cash
        if force:
            lost = sum(math.expm1(-force * time) * amount for time, amount in parts) / cash
            into_year = -math.log1p(lost) / force
        lines.append({"year": year + 1, "kind": kind, "cash": cash, "date": year + into_year})
    return lines


def present_value(lines: Iterable[DatedAmount], rate: float) -> float:
    return sum(line["cash"] * (1 + rate) ** -line["date"] for line in lines)
