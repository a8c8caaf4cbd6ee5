"""The spread of one programme's NPV. Each trial is two outcomes: launched, or not."""

from itertools import pairwise
from typing import Any

import numpy as np

from trialsim.estimates import Array, Strata, estimate
from valuation.prospects import Prospects

_PERCENTILES = (5, 25, 50, 75, 95)
_BINS = 24


def npv_distribution(prospects: Prospects, go: Array, strata: Strata) -> dict[str, Any]:
    pv, launch = prospects.present_values, go * prospects.prob_launch
    failed = -prospects.sunk - go * pv["phase3"]
    launched = failed + pv["margin"] - pv["launch"]

    def chance(if_failed: Array, if_launched: Array) -> Any:
        return strata.mean((1 - launch) * if_failed + launch * if_launched)

    outcomes = np.concatenate([failed, launched])
    weights = np.concatenate([1 - launch, launch]) * np.tile(strata.trial_weights(), 2)
    outcomes, weights = outcomes[weights > 0], weights[weights > 0]
    order = np.argsort(outcomes, kind="stable")
    outcomes, cumulative = outcomes[order], np.cumsum(weights[order])

    def quantile(probability: float) -> float:
        return outcomes[min(int(np.searchsorted(cumulative, probability)), len(outcomes) - 1)]

    percentiles = {}
    for percent in _PERCENTILES:
        # Woodruff's method: carry the error of the distribution function through its inverse.
        npv = quantile(percent / 100)
        reach = 2 * chance(failed <= npv, launched <= npv)["se"]
        width = quantile(percent / 100 + reach) - quantile(percent / 100 - reach)
        percentiles[str(percent)] = estimate(npv, width / 4)
    return {
        "prob_loss": chance(failed < 0, launched < 0),
        "percentiles": percentiles,
        "histogram": [
            {
                "from": low,
                "to": high,
                "probability": chance(
                    (low <= failed) & (failed < high), (low <= launched) & (launched < high)
                ),
            }
            for low, high in pairwise(_round_edges(outcomes[0], outcomes[-1]))
        ],
    }


def _round_edges(lowest: float, highest: float) -> list[float]:
    """Zero is an edge, so that no bin mixes loss and gain."""
    rough = max(highest - lowest, abs(highest), abs(lowest), 1e-12) / _BINS
    power = 10 ** np.floor(np.log10(rough))
    width = next(power * digit for digit in (1, 2, 2.5, 5, 10) if power * digit >= rough)
    first, last = np.floor(lowest / width), np.floor(highest / width) + 1
    return [float(edge * width) for edge in np.arange(first, last + 1)]
