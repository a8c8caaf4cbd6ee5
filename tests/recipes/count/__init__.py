"""A Poisson count for each patient. Effects are differences in mean, and models use the log."""

import math

import numpy as np

from trialsim.families.family import Family, StandardErrors, Words


class Count(Family):
    words = Words(
        mean="mean count",
        axis="Mean count",
        effect_unit="events a patient",
        link_scale="log mean",
        priors_are_for="log means, not for means",
        nuisance="its mean count on placebo",
    )
    has_sd = False
    has_responders = False
    recorded_as = "number"
    longitudinal_models = ()

    def reversed(self, mean):
        return -mean

    def link(self, mean):
        return math.log(mean) if mean > 0 else None

    def inverse_link(self, values):
        return np.exp(values)

    def true_effects(self, placebo, effects, effect_scale):
        return effects

    def is_the_link_scale(self, effect_scale):
        return False

    def effect_flaws(self, effect, *location):
        yield from ()

    def log_likelihood(self, seen, means, sd):
        means = np.maximum(np.abs(means), 1e-9)
        return seen.patients * (np.abs(seen.mean) * np.log(means) - means)

    def phase3_errors(self, placebo, effect, sd, ratio):
        """A Wald test of the difference in means. A count's variance is its mean."""
        error = np.sqrt(np.abs(placebo) + np.abs(placebo + effect) / ratio + 1e-9)
        return StandardErrors(error, error)


FAMILY = Count()
