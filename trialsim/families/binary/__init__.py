"""A yes or a no for each patient. Effects are differences in rate, and models use log odds."""

import math
from typing import Any

import numpy as np

from trialsim.estimates import Array
from trialsim.families.family import (
    ArmResponses,
    Family,
    StandardErrors,
    Words,
    binomial_log_likelihood,
)
from trialsim.spec import Flaw, Flaws


class Binary(Family):
    words = Words(
        mean="rate",
        axis="Rate",
        effect_unit="rate",
        link_scale="log odds",
        priors_are_for="log odds, not for rates",
        nuisance="its placebo rate",
    )
    has_sd = False
    has_responders = True
    recorded_as = "yes or no"
    longitudinal_models = ("bitp",)

    def reversed(self, mean: Any) -> Any:
        return 1 - mean

    def link(self, mean: float) -> float | None:
        return math.log(mean / (1 - mean)) if 0 < mean < 1 else None

    def inverse_link(self, values: Array) -> Array:
        return np.exp(-np.logaddexp(0, -values))

    def true_effects(self, placebo: Array, effects: Array, effect_scale: str) -> Array:
        from scipy.special import expit, logit  # slow to import

        if effect_scale != "log_odds":
            return effects
        log_odds = logit(placebo)[:, None]
        return expit(log_odds + effects) - expit(log_odds)

    def is_the_link_scale(self, effect_scale: str) -> bool:
        return effect_scale == "log_odds"

    def effect_flaws(self, effect: float, *location: str | int) -> Flaws:
        if effect > 1:
            yield Flaw(
                location,
                f"two rates cannot differ by {effect:g}",
                "Write effects as differences in rate: 15 points is 0.15.",
            )

    def log_likelihood(self, seen: ArmResponses, means: Array, sd: Any) -> Array:
        return binomial_log_likelihood(seen.patients * seen.mean, seen.patients, means)

    def phase3_errors(self, placebo: Any, effect: Any, sd: Any, ratio: float) -> StandardErrors:
        """The test pools the two arms."""
        low, high = (np.clip(np.float64(1) * placebo + gap, 1e-9, 1 - 1e-9) for gap in (0, effect))
        pooled = (low + ratio * high) / (1 + ratio)
        null = np.sqrt((1 + 1 / ratio) * pooled * (1 - pooled))
        actual = np.sqrt(low * (1 - low) + high * (1 - high) / ratio)
        return StandardErrors(null, actual, (low, high))


FAMILY = Binary()
