"""Your own analysis, rules and revenue model, as plain functions: see docs/own-python.md.

Each function here copies a part of the neuropathic pain example, so that you can see that the two
agree and then change it. Run this file to set their figures side by side.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator
from scipy.special import softmax

import enpv

# The built-in model that `independent_arms` copies.
BUILT_IN = {
    "analysis.model": "independent",
    "analysis.independent": {"mean": 1.5, "sd": 2},
    "analysis.unfinished": "completers",
}
PRIORS = {"control": (1.5, 2), "dose": (1.5, 2), "comparator": (2.5, 1)}  # a mean and an sd


def independent_arms(trial: Any) -> dict[str, Any]:
    """Each arm's mean has its own normal prior, and all arms share one unknown variance."""
    finished = ~np.isnan(trial.response)
    arm, y = trial.arm[finished], trial.response[finished]
    n = np.bincount(arm, minlength=len(trial.arms))
    observed = np.bincount(arm, y, len(n)) / np.maximum(n, 1)
    prior_mean, prior_sd = np.transpose([PRIORS[each.role] for each in trial.arms])

    # The variance's posterior, on a grid. Its prior is worth one patient with an sd of 2.
    df, squares = 1 + len(y) - np.count_nonzero(n), 2**2 + np.sum((y - observed[arm]) ** 2)
    variance = squares / df * np.exp(np.linspace(-6, 6, 41) * np.sqrt(2 / df))[:, None]
    spread = prior_sd[n > 0] ** 2 + variance / n[n > 0]
    between = np.log(spread) + (observed - prior_mean)[n > 0] ** 2 / spread
    deviance = (df * np.log(variance) + squares / variance).ravel() + between.sum(axis=1)
    weights = softmax(-deviance / 2)

    # Given the variance, each arm's posterior is normal. Average those over the grid.
    precision = 1 / prior_sd**2 + n / variance
    means = (prior_mean / prior_sd**2 + n * observed / variance) / precision
    mean = weights @ means
    se = np.sqrt(weights @ (1 / precision + (means - mean) ** 2))
    return {"mean": mean, "se": se, "sd": weights @ np.sqrt(variance.ravel())}


def stop_when_clear(trial: Any) -> str:
    best = max(dose.prob_effect_above(0.55) for dose in trial.candidates)
    if best < 0.1:
        return "futility"
    return "success" if best > 0.99 else "continue"


def chance_of_csmu(trial: Any) -> float:
    """A number, so the study's threshold applies to it, and can be calibrated or searched."""
    return trial.selected.prob_csmu


EFFECTS, RATES = [0.3, 0.8, 1.2, 1.6], [0.15, 0.25, 0.35, 0.45]
TABLE = RegularGridInterpolator(
    (EFFECTS, RATES),
    [[60, 30, 0, 0], [500, 350, 100, 0], [1000, 750, 300, 50], [1500, 1200, 550, 100.0]],
)


def revenue_by_table(product: Any) -> np.ndarray:
    """In $M a year, five years after launch."""
    effect = np.clip(product.effect, EFFECTS[0], EFFECTS[-1])
    return TABLE((effect, np.clip(product.non_tolerability, RATES[0], RATES[-1])))


if __name__ == "__main__":
    study = enpv.init("neuropathic-pain", out=Path(tempfile.mkdtemp()) / "pain.yaml").study
    runs = {
        "built in": enpv.value(study, trials=10_000, overrides=BUILT_IN),
        "own Python": enpv.value(
            study,
            trials=10_000,
            analysis=independent_arms,
            interim_rule=stop_when_clear,
            decision_rule=chance_of_csmu,
            revenue=revenue_by_table,
        ),
    }
    for key in ("enpv", "prob_go", "prob_launch"):
        print(key, pd.DataFrame({name: run.result[key] for name, run in runs.items()}), sep="\n")
