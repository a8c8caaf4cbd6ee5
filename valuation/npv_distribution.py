"""The spread of one programme's NPV, over the trials and the ways in which each can end."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, get_args

import numpy as np

from trialsim.estimates import Array, Estimate, Strata, estimate, share_of
from trialsim.moments import Moments, pooled
from trialsim.readout import Truths
from valuation.flows import Flow
from valuation.market import Market
from valuation.results import NpvDistribution, Percentile
from valuation.sales import draw_market
from valuation.true_value import TrueValue

_BINS = 24
_SLICES = 4096  # of the range of NPV, for finding quantiles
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


class BlockOutcomes(NamedTuple):
    """The NPVs that a block's programmes can end with."""

    strata: Strata
    sunk: Array  # by trial: the NPV if it stops
    may_go: Array  # by trial
    # By [way, trial that may go].
    chances: Array
    npvs: Array

    @classmethod
    def of(cls, true_value: TrueValue, may_go: Array, truths: Truths) -> "BlockOutcomes":
        npv, rows = drawn_npv(true_value, may_go, truths.keys), np.flatnonzero(may_go)
        ways: dict[tuple[Flow, ...], Any] = {}
        for leaf in true_value.leaves:
            ways[leaf.flows] = ways.get(leaf.flows, 0.0) + leaf.chance[rows]
        npvs = np.array([npv(flows)[rows] for flows in ways])
        return cls(truths.strata, true_value.sunk, may_go, np.array([*ways.values()]), npvs)

    def ways(self, go: Array) -> tuple[Array, Array]:
        """The chances and NPVs of the trials that do go on."""
        going = go[self.may_go]
        return (
            (self.chances, self.npvs)
            if going.all()
            else (self.chances[:, going], self.npvs[:, going])
        )


class _Simulated:
    """The distribution over a run's blocks, which is read without joining or sorting them."""

    def __init__(self, strata: Strata, blocks: Sequence[tuple[BlockOutcomes, Array]]) -> None:
        self._blocks, self._weights = blocks, strata.weights / strata.counts
        ends = [(npvs.min(), npvs.max()) for npvs, _ in self._outcomes() if len(npvs)]
        self.lowest, self.highest = min(low for low, _ in ends), max(high for _, high in ends)
        masses = (
            np.bincount(self._slice_of(npvs), each, _SLICES) for npvs, each in self._outcomes()
        )
        self._masses = sum(masses, np.zeros(_SLICES))

    def _outcomes(self) -> Iterator[tuple[Array, Array]]:
        """Each block's NPVs that can occur, and their chances over the prior."""
        for block, go in self._blocks:
            first, counts = block.strata.first, block.strata.counts
            weights, (chances, npvs) = (
                np.repeat(self._weights[first:][: len(counts)], counts),
                block.ways(go),
            )
            npvs = np.append(block.sunk[~go], npvs)
            weights = np.append(weights[~go], chances * weights[go])
            yield (
                (npvs, weights)
                if (possible := weights > 0).all()
                else (npvs[possible], weights[possible])
            )

    def _slice_of(self, npvs: Array) -> Array:
        span = max(self.highest - self.lowest, 1e-100)
        return ((npvs - self.lowest) * ((_SLICES - 1) / span)).astype(np.int64)

    def quantiles(self, probabilities: Array) -> Array:
        """Only the outcomes in the slices that hold these quantiles are sorted."""
        cumulative, filled = np.cumsum(self._masses), np.flatnonzero(self._masses)
        wanted = probabilities - _ROUNDING
        slices = np.clip(np.searchsorted(cumulative, wanted), filled[0], filled[-1])
        is_needed, kept = np.isin(np.arange(_SLICES), slices), []
        for npvs, weights in self._outcomes():
            rows = np.flatnonzero(is_needed[self._slice_of(npvs)])
            # Programmes that end alike, as all that stop after a fixed design do, are kept once.
            distinct, which = np.unique(npvs[rows], return_inverse=True)
            kept.append((distinct, np.bincount(which, weights[rows], len(distinct))))
        npvs, weights = pooled(kept)
        order, found = np.argsort(npvs), []
        npvs, weights = npvs[order], weights[order]
        places = self._slice_of(npvs)
        for each, within in zip(slices, wanted - (cumulative - self._masses)[slices], strict=True):
            own = slice(*np.searchsorted(places, [each, each + 1]))
            found.append(npvs[own][np.searchsorted(np.cumsum(weights[own])[:-1], within)])
        return np.array(found)

    def within(self, lows: Array, highs: Array) -> list[Estimate]:
        parts = []
        for block, go in self._blocks:
            (chances, npvs), rows, last = block.ways(go), np.flatnonzero(go), block.sunk.copy()
            last[rows] = npvs[-1]

            def holds(npv: Array) -> Array:
                return (lows[:, None] <= npv) & (npv < highs[:, None])

            # Measured from the last way, so that a certainty has an error of exactly zero.
            in_last = holds(last)
            last_way, moved = in_last[:, rows].view(np.int8), np.zeros((len(lows), len(rows)))
            for chance, npv in zip(chances[:-1], npvs[:-1], strict=True):
                moved += chance * (holds(npv).view(np.int8) - last_way)
            parts.append(Moments.of_sum(in_last, rows, moved, block.strata))
        return pooled(parts).mean_by_row()


class _Listed:
    """A list of outcomes: an exact one, or one as good as so many draws."""

    def __init__(self, npvs: Array, chances: Array, draws: float) -> None:
        self._npvs, self._chances, self._draws = npvs, chances, draws
        order = np.argsort(npvs, kind="stable")
        self._rising, self._cumulative = npvs[order], np.cumsum(chances[order])
        self.lowest, self.highest = self._rising[0], self._rising[-1]

    def quantiles(self, probabilities: Array) -> Array:
        return self._rising[np.searchsorted(self._cumulative[:-1], probabilities - _ROUNDING)]

    def within(self, lows: Array, highs: Array) -> list[Estimate]:
        npvs = self._npvs
        return [
            share_of(self._chances[(low <= npvs) & (npvs < high)].sum(), self._draws)
            for low, high in zip(lows, highs, strict=True)
        ]


def npv_distribution(
    market: Market, strata: Strata, blocks: Sequence[tuple[BlockOutcomes, Array]]
) -> NpvDistribution:
    """Each block comes with its go decisions."""
    return _summary(_Simulated(strata, blocks), bool(market.peak_log_sd))


def spread_of(npv: Array, chances: Array, draws: float = math.inf) -> NpvDistribution:
    """The same figures for a list of outcomes: an exact one, or one as good as so many draws."""
    return _summary(_Listed(npv, chances, draws), math.isfinite(draws))


def _summary(npvs: _Simulated | _Listed, has_long_tail: bool) -> NpvDistribution:
    ranks = get_args(Percentile)
    shares = np.array([int(rank) / 100 for rank in ranks])
    *percentiles, all_but_the_tail = npvs.quantiles(np.append(shares, 0.999))
    # A long tail would flatten the chart, which then leaves out the last thousandth.
    edges = _round_edges(npvs.lowest, all_but_the_tail if has_long_tail else npvs.highest)
    limits = [0.0, *np.nextafter(percentiles, np.inf)]
    chances = npvs.within(
        np.array([-np.inf] * len(limits) + edges[:-1]), np.array(limits + edges[1:])
    )
    # Woodruff's method: carry the error of the distribution function through its inverse.
    reach = 2 * np.array([each["se"] for each in chances[1 : len(limits)]])
    above, below = np.split(npvs.quantiles(np.append(shares + reach, shares - reach)), 2)
    return {
        "prob_loss": chances[0],
        "percentiles": dict(
            zip(ranks, map(estimate, percentiles, (above - below) / 4), strict=True)
        ),
        "histogram": [
            {"from": low, "to": high, "probability": chance}
            for (low, high), chance in zip(pairwise(edges), chances[len(limits) :], strict=True)
        ],
    }


def _round_edges(lowest: float, highest: float) -> list[float]:
    """Zero is an edge, so that no bin mixes loss and gain."""
    rough = max(highest - lowest, abs(highest), abs(lowest), 1e-12) / _BINS
    power = 10 ** np.floor(np.log10(rough))
    width = next(power * digit for digit in (1, 2, 2.5, 5, 10) if power * digit >= rough)
    first, last = np.floor(lowest / width), np.floor(highest / width) + 1
    return [float(edge * width) for edge in np.arange(first, last + 1)]
