"""Tornado charts: how far the eNPV moves when one input goes to each end of its range.

A bar has a `low` and a `high` end. Each has the input's `setting`, and the `change` in eNPV.
"""

from collections.abc import Iterable
from typing import Any

from trialsim.estimates import scaled

Data = dict[str, Any]


def width(bar: Data) -> float:
    """The span of the bar, which always takes in the study as it is planned."""
    changes = [0, bar["low"]["change"]["mean"], bar["high"]["change"]["mean"]]
    return max(changes) - min(changes)


def widest_first(bars: Iterable[Data]) -> list[Data]:
    """Sorts the bars, and leaves out those of inputs that change nothing."""
    return sorted((bar for bar in bars if width(bar)), key=width, reverse=True)


def delayed_bar(bar: Data, years: int, discount_rate: float) -> Data:
    """The bar of an asset that starts so many years from now, in today's money."""
    factor = (1 + discount_rate) ** -years
    return bar | {
        end: bar[end] | {"change": scaled(bar[end]["change"], factor)} for end in ("low", "high")
    }
