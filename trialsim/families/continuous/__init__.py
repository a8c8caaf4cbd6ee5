"""A normally distributed change from baseline, with one sd for all arms."""

from typing import Any

import numpy as np

from trialsim.estimates import Array
from trialsim.families.family import ArmResponses, Family, StandardErrors, Words
from trialsim.spec import Flaws


class Continuous(Family):
    words = Words(
        mean="mean",
        axis="Mean response",
        effect_unit=None,
        link_scale=None,
        priors_are_for="mean responses, not for effects",
        nuisance="its sd",
    )
    has_sd = True
    has_responders = False
    recorded_as = "number"
    longitudinal_models = ("regression", "itp")

    def reversed(self, mean: Any) -> Any:
        return -mean

    def link(self, mean: float) -> float:
        return mean

    def inverse_link(self, values: Array) -> Array:
        return values

    def true_effects(self, placebo: Array, effects: Array, effect_scale: str) -> Array:
        return effects

    def is_the_link_scale(self, effect_scale: str) -> bool:
        return True

    def effect_flaws(self, effect: float, *location: str | int) -> Flaws:
        yield from ()

    def log_likelihood(self, seen: ArmResponses, means: Array, sd: Any) -> Array:
        sum_of_squares = seen.sum_of_squares + seen.worth * (seen.mean - means) ** 2
        return -seen.patients * np.log(sd) - sum_of_squares / (2 * sd**2)

    def phase3_errors(self, placebo: Any, effect: Any, sd: Any, ratio: float) -> StandardErrors:
        return StandardErrors.of_means(sd, ratio)


FAMILY = Continuous()
