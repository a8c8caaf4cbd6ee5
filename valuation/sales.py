"""How a launched drug's sales run over time, and what they are worth today. Times are years.

Sales rise evenly for five years, then grow, and erode once the patent ends. Each value here is for
one unit of fifth-year revenue.
"""

import math
from typing import Any

import numpy as np

from trialsim.estimates import Array
from valuation.discounting import level, rising
from valuation.market import RAMP_YEARS, Market


def uncontested_sales(market: Market, launch: Array, force: float, until: float = np.inf) -> Array:
    """Today's value of sales up to year `until`, if no competitor enters."""
    life = np.maximum(market.patent_years - launch, 0)
    protected = np.clip(until - launch, 0, life)
    ramp = np.minimum(protected, RAMP_YEARS)
    mature = protected - ramp
    value = rising(ramp, force) / RAMP_YEARS + math.exp(-force * RAMP_YEARS) * (
        level(mature, force) + market.growth * rising(mature, force)
    )
    if market.erosion_per_year < 1 and until > market.patent_years:
        at_expiry = np.where(
            life < RAMP_YEARS, life / RAMP_YEARS, 1 + market.growth * (life - RAMP_YEARS)
        )
        decay = force - math.log1p(-market.erosion_per_year)
        tail = level(np.asarray(until - market.patent_years), decay)
        value += at_expiry * np.exp(-force * life) * tail
    return np.exp(-force * launch) * value


def contested_sales(
    market: Market, launch: Array, force: float, until: float = np.inf, entered: Array | None = None
) -> Array:
    """The same, less what a competitor takes: on average, or in the programmes it has `entered`."""
    sales, rival = uncontested_sales(market, launch, force, until), market.competitor
    if rival is None or until <= rival.entry_years:
        return sales
    exposed = sales - uncontested_sales(market, launch, force, rival.entry_years)
    return sales - (rival.probability if entered is None else entered) * rival.takes * exposed


def draw_market(market: Market, keys: Array) -> tuple[Any, Any]:
    """For each programme, the random factor on its revenue and whether the competitor enters."""
    from scipy.special import ndtri

    from trialsim.randomness import trial_uniforms

    sd, rival = market.peak_log_sd, market.competitor
    peak = np.exp(sd * ndtri(trial_uniforms(keys, "peak sales")) - sd**2 / 2) if sd else 1.0
    return peak, trial_uniforms(keys, "competitor") < rival.probability if rival else None
