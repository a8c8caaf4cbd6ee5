"""The spread of one programme's NPV, over the trials and the ways in which each can end."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, get_args

import numpy as np

from trialsim.estimates import Array, Estimate, estimate, share_of
from trialsim.readout import Truths
from valuation.flows import Flow
from valuation.results import NpvDistribution, Percentile
from valuation.sales import draw_market
from valuation.true_value import TrueValue

_BINS = 24
_ROUNDING = 1e-12  # a tree's round chances often sum to exactly a percentile


def drawn_npv(true_value: TrueValue, go: Array, keys: Array) -> Callable[[tuple[Flow, ...]], Array]:
    """Of a leaf's flows. eNPV averages over peak sales and a competitor, and this draws them."""
    market, kept = true_value.market, 1 - true_value.market.tax_rate
    peak, entered = draw_market(market, keys)

    def present_value(flow: Flow) -> Any:
        if not flow.timing.as_sales or not (market.competitor or market.peak_log_sd):
            return flow.present_value
        sales = flow.timing.sales(market.force).value(entered=entered)
        return flow.amount * peak * sales

    return lambda flows: true_value.sunk + go * kept * sum(map(present_value, flows))


def _outcomes(true_value: TrueValue, go: Array, keys: Array) -> list[tuple[Array, Array]]:
    """Chances and NPVs."""
    npv = drawn_npv(true_value, go, keys)
    chances: dict[tuple[Flow, ...], Any] = {}
    for leaf in true_value.leaves:
        chances[leaf.flows] = chances.get(leaf.flows, 0.0) + leaf.chance
    # A programme that stops has the same NPV on every leaf.
    return [(chance, npv(flows)) for flows, chance in chances.items()]


def npv_distribution(true_value: TrueValue, go: Array, truths: Truths) -> NpvDistribution:
    strata, ways = truths.strata, _outcomes(true_value, go, truths.keys)

    def chance(holds: Callable[[Array], Array]) -> Estimate:
        # Measured from the last way, so that a certainty has an error of exactly zero.
        last = holds(ways[-1][1]).astype(float)
        return strata.mean(sum((share * (holds(npv) - last) for share, npv in ways[:-1]), last))

    outcomes = np.concatenate([npv for _, npv in ways])
    weights = np.concatenate([share * strata.trial_weights() for share, _ in ways])
    outcomes, weights = outcomes[weights > 0], weights[weights > 0]
    order = np.argsort(outcomes, kind="stable")
    outcomes, cumulative = outcomes[order], np.cumsum(weights[order])
    del order, weights  # a million trials must fit in a gigabyte

    def within(low: float, high: float) -> Estimate:
        return chance(lambda npv: (low <= npv) & (npv < high))

    return _summary(outcomes, cumulative, within, bool(true_value.market.peak_log_sd))


def spread_of(npv: Array, chances: Array, draws: float = math.inf) -> NpvDistribution:
    """The same figures for a list of outcomes: an exact one, or one as good as so many draws."""
    order = np.argsort(npv, kind="stable")

    def within(low: float, high: float) -> Estimate:
        return share_of(chances[(low <= npv) & (npv < high)].sum(), draws)

    return _summary(npv[order], np.cumsum(chances[order]), within, math.isfinite(draws))


def _summary(
    outcomes: Array,
    cumulative: Array,
    within: Callable[[float, float], Estimate],
    has_long_tail: bool,
) -> NpvDistribution:
    def quantile(probability: float) -> float:
        first = int(np.searchsorted(cumulative, probability - _ROUNDING))
        return outcomes[min(first, len(outcomes) - 1)]

    percentiles: dict[Percentile, Estimate] = {}
    for rank in get_args(Percentile):
        percent = int(rank)
        # Woodruff's method: carry the error of the distribution function through its inverse.
        npv = quantile(percent / 100)
        reach = 2 * within(-np.inf, np.nextafter(npv, np.inf))["se"]
        width = quantile(percent / 100 + reach) - quantile(percent / 100 - reach)
        percentiles[rank] = estimate(npv, width / 4)
    # A long tail would flatten the chart, which then leaves out the last thousandth.
    highest = quantile(0.999) if has_long_tail else outcomes[-1]
    return {
        "prob_loss": within(-np.inf, 0),
        "percentiles": percentiles,
        "histogram": [
            {
                "from": low,
                "to": high,
                "probability": within(low, high),
            }
            for low, high in pairwise(_round_edges(outcomes[0], highest))
        ],
    }


def _round_edges(lowest: float, highest: float) -> list[float]:
    """Zero is an edge, so that no bin mixes loss and gain."""
    rough = max(highest - lowest, abs(highest), abs(lowest), 1e-12) / _BINS
    power = 10 ** np.floor(np.log10(rough))
    width = next(power * digit for digit in (1, 2, 2.5, 5, 10) if power * digit >= rough)
    first, last = np.floor(lowest / width), np.floor(highest / width) + 1
    return [float(edge * width) for edge in np.arange(first, last + 1)]
