"""The adapter for distributions that are fitted to an expert's quantiles."""

from typing import Any

import numpy as np

from trialsim.truth.distributions import Distribution

Data = dict[str, Any]


def quantile_fit(inputs: Data, overrides: Data, workers: int) -> Data:
    given = {"distribution" if key == "family" else key: each for key, each in inputs.items()}
    distribution = Distribution.model_validate(given)
    if flaw := next(distribution.flaws(), None):
        raise ValueError(flaw.message)
    law = distribution.law()
    names = {"normal": ("mean", "sd"), "beta": ("a", "b"), "lognormal": ("log_mean", "log_sd")}
    return {
        **dict(zip(names[law.family], (law.first, law.second), strict=True)),
        "fitted_probabilities": [law.cdf(value) for value in inputs["values"]],
        "quantiles": distribution.quantile(np.array([0.05, 0.5, 0.95])).tolist(),
    }
