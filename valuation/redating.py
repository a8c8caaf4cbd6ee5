"""Yearly cash with a date for each year's, so that it can be discounted at another rate."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

_LONGEST_TAIL = 1000


class Dated(NamedTuple):
    date: float  # in years from today
    cash: float
    adjustment: float  # for a year whose costs and receipts so nearly cancel that no date fits


def dated(cash_by_year: Sequence[dict[str, Any]], rate: float) -> list[Dated]:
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


def present_value(rows: Sequence[Dated], rate: float) -> float:
    return sum((row.cash + row.adjustment) * (1 + rate) ** -row.date for row in rows)
