"""The families of curve. Each is e0 + height × g(x; u, v), where x is the dose ÷ the top dose.

u is log ED50, log δ, or for a quadratic the angle between its two terms. v is log h.
"""

import math

from trialsim.analysis.mcp_mod.spec import PARAMETERS, Candidate
from trialsim.compiled import kernel
from trialsim.emax import effective_dose

FAMILIES = tuple(PARAMETERS)
LINEAR, EMAX, SIGMOID_EMAX, QUADRATIC, EXPONENTIAL = range(len(FAMILIES))
NO_DOSE = 0.0


def guess(candidate: Candidate, top: float) -> tuple[int, float, float]:
    """The family of a candidate, with the u and v of the shape that it guesses."""
    u = math.log((candidate.ed50 or candidate.delta or top) / top)
    if candidate.peak_dose is not None:
        u = math.atan(-top / (2 * candidate.peak_dose))
    return FAMILIES.index(candidate.model), u, math.log(candidate.hill or 1)


def _shape(family: int, x: float, u: float, v: float) -> tuple[float, float, float]:
    """g, and its derivatives in u and v."""
    if family == LINEAR or x == 0:
        return x, 0.0, 0.0
    if family == QUADRATIC:
        return x * (math.cos(u) + x * math.sin(u)), x * (x * math.cos(u) - math.sin(u)), 0.0
    if family == EXPONENTIAL:
        power = min(x * math.exp(-u), 300.0)
        return math.expm1(power), -power * math.exp(power), 0.0
    hill = math.exp(v)
    log_odds = max(-300.0, min(hill * (math.log(x) - u), 300.0))
    odds_against = math.exp(-log_odds)
    rise = 1 / (1 + odds_against)
    return rise, -hill * rise * rise * odds_against, log_odds * rise * rise * odds_against


shape_in_python, shape = _shape, kernel(_shape)


@kernel
def dose_reaching(family: int, height: float, u: float, v: float, effect: float) -> float:
    """The least x at which the curve is a positive `effect` above e0, or NO_DOSE."""
    if family == QUADRATIC:
        slope, bend = height * math.cos(u), height * math.sin(u)
        square = slope * slope + 4 * bend * effect
        if square < 0 or slope + math.sqrt(square) <= 1e-100:
            return NO_DOSE
        return 2 * effect / (slope + math.sqrt(square))
    if height <= 1e-100:
        return NO_DOSE
    share = effect / height
    if family == LINEAR:
        return share
    if family == EXPONENTIAL:
        return math.exp(u) * math.log1p(share)
    return dose_with_share(u, v, share) if share < 1 else NO_DOSE


_effective_dose = kernel(effective_dose)


@kernel
def dose_with_share(u: float, v: float, share: float) -> float:
    """The x at which a sigmoid Emax curve reaches this share of its asymptote."""
    return _effective_dose(math.exp(u), math.exp(v), share)
