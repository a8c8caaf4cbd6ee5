"""The families of curve. Each is e0 + height × g(x; u, v), with x the dose over the top dose.

u is log ED50, log δ, or for a quadratic the angle between its two terms. v is log h.
"""

import math

from trialsim.analysis.mcp_mod.spec import PARAMETERS, Candidate
from trialsim.compiled import kernel

FAMILIES = tuple(PARAMETERS)
LINEAR, EMAX, SIGMOID_EMAX, QUADRATIC, EXPONENTIAL = range(len(FAMILIES))
NO_DOSE = 0.0


def guess(candidate: Candidate, top: float) -> tuple[int, float, float]:
    """A candidate's family, u and v."""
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
    against = math.exp(-log_odds)
    rise = 1 / (1 + against)
    return rise, -hill * rise * rise * against, log_odds * rise * rise * against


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


def dose_with_share_in_python(u: float, v: float, share: float) -> float:
    """EDx = ED50 × (x / (1 − x))^(1/h)."""
    return math.exp(u + max(-30.0, min(math.log(share / (1 - share)) / math.exp(v), 30.0)))


dose_with_share = kernel(dose_with_share_in_python)
