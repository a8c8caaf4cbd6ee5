"""The eNPV's range and the EVPPIs by brute force: python benchmarks/doubt_against_nested_runs.py

Three inputs are uncertain: one changes the trials, one acts after them, and one is a weight. The
brute-force figures come from a whole `enpv.value` run, with another seed, at each node of a grid.
"""

from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.interpolate import make_interp_spline

import enpv

STUDY = Path(__file__).parents[1] / "tests" / "fixtures" / "neuropathic-pain.yaml"
# A dear Phase 2 makes the decision close, so that the inputs are worth learning about.
PLAN = {
    "design": {"doses": [6, 12, 18], "patients": 200},
    "phase2_costs.fixed": 450,
    "search": None,
    "scenarios": {"ranges": []},
}
LAWS = {"Effect": stats.lognorm(0.25), "Sales": stats.lognorm(0.6), "Inert": stats.beta(7, 13)}
UNCERTAIN = [
    {
        "name": "Effect",
        "path": "truth.effect_factor",
        "value": {"distribution": "lognormal", "median": 1, "log_sd": 0.25},
    },
    {
        "name": "Sales",
        "path": "market.fifth_year_revenue",
        "times": {"distribution": "lognormal", "median": 1, "log_sd": 0.6},
    },
    {
        "name": "Inert",
        "path": "truth.efficacy.flat.weight",
        "value": {"distribution": "beta", "alpha": 7, "beta": 13},
    },
]
NODES = ([0.001, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999], [0.02, 0.5, 0.98], [0.02, 0.5, 0.98])
# Each input is cut into 300 equally likely slices, and each slice is stood for by its mean.
SLICES = ((np.arange(30_000) + 0.5) / 30_000).reshape(300, -1)


def _whole_run(effect: float, sales: float, inert: float, trials: int) -> list[float]:
    study = enpv.load_study(STUDY, PLAN)
    table = np.array(study.market.fifth_year_revenue) * sales
    overrides = {"truth.effect_factor": effect, "market.fifth_year_revenue": table}
    for index, curve in enumerate(study.truth.efficacy):
        weight = curve.weight * (1 - inert) / 0.65 if index else inert
        overrides[f"truth.efficacy.{index}.weight"] = weight
    figure = enpv.value(study, overrides=overrides, trials=trials, seed=2).result["enpv"]
    return [figure["mean"], figure["se"]]


def _figures(grid: np.ndarray, nodes: list[np.ndarray]) -> dict[str, float]:
    """From the eNPV at the nodes, which is interpolated to equally likely points."""
    for axis, (law, values) in enumerate(zip(LAWS.values(), nodes, strict=True)):
        grid = make_interp_spline(values, grid, 3 if len(values) > 3 else 1, axis=axis)(
            law.ppf(SLICES).mean(1)
        )
    mean = grid.mean()
    figures = {"Mean": mean, "Chance below zero": (grid < 0).mean()}
    figures |= dict(zip(("10th", "50th", "90th"), np.percentile(grid, [10, 50, 90]), strict=True))
    figures["EVPI"] = np.maximum(grid, 0).mean() - max(mean, 0)
    for axis, name in enumerate(LAWS):
        given = grid.mean(tuple({0, 1, 2} - {axis}))
        figures[f"EVPPI, {name}"] = np.maximum(given, 0).mean() - max(mean, 0)
    return figures


def compared(trials: int, nested_trials: int) -> list[tuple[str, float, float, float]]:
    """Each figure's name, enpv's value, the nested runs', and the error of the difference."""
    overrides = PLAN | {"uncertain": UNCERTAIN}
    doubt = enpv.value(STUDY, overrides=overrides, trials=trials).result["doubt"]
    ours = {"Mean": doubt["mean"], "Chance below zero": doubt["prob_below_zero"]}
    ours |= {f"{n}th": doubt["percentiles"][n] for n in ("10", "50", "90")} | {
        "EVPI": doubt["evpi"]
    }
    ours |= {f"EVPPI, {each['name']}": each["evppi"] for each in doubt["inputs"]}

    nodes = [
        law.ppf(probabilities) for law, probabilities in zip(LAWS.values(), NODES, strict=True)
    ]
    runs = np.array([_whole_run(*point, nested_trials) for point in product(*nodes)])
    means, errors = runs.T.reshape(2, *map(len, nodes))
    # The runs share their random numbers, so their errors move together.
    theirs, shifted = _figures(means, nodes), _figures(means + errors, nodes)
    return [
        (name, each["mean"], theirs[name], np.hypot(each["se"], shifted[name] - theirs[name]))
        for name, each in ours.items()
    ]


if __name__ == "__main__":
    print("| figure | enpv | nested runs | error of the difference |\n| --- | --- | --- | --- |")
    for name, *figures in compared(trials=100_000, nested_trials=30_000):
        print(f"| {name} | {' | '.join(f'{each:.4g}' for each in figures)} |")
