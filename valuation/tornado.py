"""Tornado charts: how far the eNPV moves when one input goes to each end of its range.

A bar has a `low` and a `high` end. Each has the input's `setting`, and the `change` in eNPV.
"""

from collections.abc import Iterable

from trialsim.estimates import scaled
from valuation.results import Bar, BarEnd, BreakEvenBar


def width(bar: Bar | BreakEvenBar) -> float:
    """The span of the bar, which always takes in the study as it is planned."""
    changes = [0, bar["low"]["change"]["mean"], bar["high"]["change"]["mean"]]
    return max(changes) - min(changes)


def widest_first(bars: Iterable[Bar]) -> list[Bar]:
    """Sorts the bars, and leaves out those of inputs that change nothing."""
    return sorted((bar for bar in bars if width(bar)), key=width, reverse=True)


def delayed_bar(bar: Bar, years: int, discount_rate: float) -> Bar:
    """The bar of an asset that starts so many years from now, in today's money."""
    factor = (1 + discount_rate) ** -years
    low, high = (
        BarEnd(setting=end["setting"], change=scaled(end["change"], factor))
        for end in (bar["low"], bar["high"])
    )
    return bar | {"low": low, "high": high}
