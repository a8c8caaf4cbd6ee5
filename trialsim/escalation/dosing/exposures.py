"""Simulated exposures, and the link from them to benefit and tolerability. This sees the truth."""

import math
from typing import Any, NamedTuple

from trialsim.compiled import kernel
from trialsim.escalation.dosing.recursion import Recursion, add_to_sums, prescribe
from trialsim.escalation.history import Advice, History
from trialsim.estimates import Array
from trialsim.randomness import key_of, normal_quantile, stream, uniform
from trialsim.readout import Escalated
from trialsim.truth.draw import exposure_parameters
from trialsim.truth.exposure import Exposure

BANDS = ("below", "within", "above")
_EXPOSURE = key_of("exposure")


class Exposures(NamedTuple):
    keys: Array
    parameters: Array  # [trial, (α, β, γ, sd)]
    clearance: tuple[float, float]  # the mean and sd of the log
    body: tuple[float, float]
    correlation: float
    window: tuple[float, float]  # in logs
    benefit: tuple[float, float, float]  # by band
    odds: tuple[float, float, float]

    @classmethod
    def of(cls, exposure: Exposure, keys: Array) -> "Exposures":
        return cls(
            keys=keys,
            parameters=exposure_parameters(exposure, keys),
            clearance=(exposure.clearance.log_mean, exposure.clearance.log_sd),
            body=(exposure.body_surface.log_mean, exposure.body_surface.log_sd),
            correlation=exposure.correlation,
            window=(math.log(exposure.window[0]), math.log(exposure.window[1])),
            benefit=(exposure.benefit_below, 1.0, exposure.benefit_above),
            odds=(exposure.odds_below, 1.0, exposure.odds_above),
        )


@kernel
def with_odds(rate: Any, factor: float) -> Any:
    return rate * factor / (1 - rate + rate * factor)


@kernel
def expose(
    exposures: Exposures | None,
    rule: Recursion,
    history: History,
    advice: Advice,
    escalated: Escalated,
    place: tuple[int, int],
    levels: tuple[float, float],
) -> tuple[float, float]:
    """Dose one patient, given by (trial, rank). Returns their effect and their risk."""
    if exposures is None:
        return levels
    (trial, rank), (effect, risk), r = place, levels, exposures.correlation
    key = stream(exposures.keys[trial], _EXPOSURE)
    first, second = (
        normal_quantile(uniform(key, 3 * rank)),
        normal_quantile(uniform(key, 3 * rank + 1)),
    )
    z = exposures.clearance[0] + exposures.clearance[1] * first
    body = exposures.body[0] + exposures.body[1] * (r * first + math.sqrt(1 - r * r) * second)
    x = prescribe(rule, history.logs[:rank], advice.line, z, body)
    alpha, beta, gamma, sd = exposures.parameters[trial]
    y = alpha + beta * x + gamma * z + sd * normal_quantile(uniform(key, 3 * rank + 2))
    history.logs[rank, 0], history.logs[rank, 1], history.logs[rank, 2] = x, z, y
    add_to_sums(history.logs, rank)
    band = int(y >= exposures.window[0]) + int(y > exposures.window[1])
    escalated.exposed[trial, band] += 1
    return effect * exposures.benefit[band], with_odds(risk, exposures.odds[band])
