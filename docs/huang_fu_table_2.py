"""Print our Table 2 for papers.md: python docs/huang_fu_table_2.py"""

import itertools
from pathlib import Path

import numpy as np
from scipy.special import expit

import enpv
from enpv.runs.execution import Simulated
from enpv.runs.workers import Workers, all_cores

EXAMPLE = Path(__file__).parents[1] / "examples" / "delayed-binary.yaml"
TRIALS, BATCH = 30_000, 500
# The doses, and the paper's losses: adaptive, fixed with 324, fixed with 360.
RANGES = {
    "low": ([5, 10, 20, 40, 60, 100, 200, 400], (1201.07, 1263.19, 1114.45)),
    "medium": ([5, 15, 40, 80, 120, 200, 400, 600], (702.35, 891.09, 678.76)),
    "high": ([20, 40, 80, 160, 300, 500, 800, 1000], (545.40, 671.34, 567.73)),
}
ADAPTIVE = {"patients": 324, "looks": {"months": [10]}, "subset": {"keep": 4, "draws": 1024}}
DESIGNS = {"adaptive": ADAPTIVE, "fixed, 324": {"patients": 324}, "fixed, 360": {"patients": 360}}


def losses(doses: list[int], design: dict) -> np.ndarray:
    changes = {
        "doses": doses,
        "design": design | {"doses": doses},
        "truth.efficacy": [{"name": "paper", "shape": "emax", "ed50": 40, "asymptote": 4}],
        "truth.safety": [{"name": "none", "shape": "flat"}],
        "simulation.trials": TRIALS,
        "constraints": None,
        "search": None,
    }
    run = Simulated.run(enpv.load_study(EXAMPLE, changes), Workers(all_cores()), lambda *_: None)
    return (run.readout.effective_dose.astype(float) - 40) ** 2


def best_possible_ratio(doses: list[int]) -> float:
    """The large-sample variance of ED50 under the truly best subset, over the fixed design's."""
    dose = np.array([0, *doses])
    rise = dose / (40 + dose)
    rate, slopes = expit(4 * rise - 2), np.array([np.ones(9), rise, rise / (40 + dose)])

    def variance(patients: list[int]) -> float:
        return np.linalg.inv(slopes * patients * rate * (1 - rate) @ slopes.T)[2, 2]

    subsets = itertools.combinations(range(8), 4)
    least = min(variance([36, *(20 + 32 * (d in kept) for d in range(8))]) for kept in subsets)
    return least / variance([36] * 9)


def main() -> None:
    by_range = {
        name: [losses(d, each) for each in DESIGNS.values()] for name, (d, _) in RANGES.items()
    }
    print("| doses | design | paper | ours | 95% of our batches of 500 |\n|" + " --- |" * 5)
    rng = np.random.default_rng(1)
    batches = rng.integers(TRIALS, size=(4000, BATCH))
    for name, found in by_range.items():
        for design, paper, loss in zip(DESIGNS, RANGES[name][1], found, strict=True):
            low, high = np.quantile(loss[batches].mean(1), [0.025, 0.975])
            ours = f"{loss.mean():,.0f} ± {loss.std() / TRIALS**0.5:.0f}"
            print(f"| {name} | {design} | {paper:,.0f} | {ours} | {low:,.0f} to {high:,.0f} |")
    print(
        "\n| doses | adaptive over | paper | ours | 95% of our batches of 500 |\n|" + " --- |" * 5
    )
    for name, (adaptive, *fixed) in by_range.items():
        paper = RANGES[name][1]
        for design, theirs, loss in zip(list(DESIGNS)[1:], paper[1:], fixed, strict=True):
            ratio = adaptive.mean() / loss.mean()
            se = (adaptive - ratio * loss).std() / loss.mean() / TRIALS**0.5
            unpaired = adaptive[batches].mean(1) / loss[batches[::-1]].mean(1)
            low, high = np.quantile(unpaired, [0.025, 0.975])
            ours = f"{ratio:.2f} ± {se:.2f} | {low:.2f} to {high:.2f}"
            print(f"| {name} | {design} | {paper[0] / theirs:.2f} | {ours} |")
    print("\nBest possible:", *(f"{best_possible_ratio(d):.2f}" for d, _ in RANGES.values()))


if __name__ == "__main__":
    main()
