"""One whole MCP-Mod trial against DoseFinding's. Exits 1 below the target."""

import sys

from peer import race, run_r
from workload import EXAMPLE

import enpv

TARGET = 100
TRIALS, R_TRIALS = 50_000, 200
DOSES, EFFECTS = [6, 9, 12, 15, 18], [0.45, 0.75, 0.98, 1.12, 1.2]
CANDIDATES = [
    {"model": "linear"},
    {"model": "emax", "ed50": 3},
    {"model": "sigmoid_emax", "ed50": 12, "hill": 5},
    {"model": "quadratic", "peak_dose": 12},
]


def main() -> int:
    print("A whole MCP-Mod trial, against DoseFinding")
    changes = {
        "truth.efficacy": [{"name": "gradual", "effect": EFFECTS}],
        "analysis": {
            "model": "mcp_mod",
            "mcp_mod": {"candidates": CANDIDATES, "target_effect": 0.8},
        },
        "design": {"doses": DOSES, "patients": 360},
        "timeline.accrual": "steady",
        "simulation.trials": TRIALS,
        "constraints": None,
        "search": None,
    }
    study = enpv.load_study(EXAMPLE, changes)
    job = {"doses": [0, *DOSES], "effects": [0, *EFFECTS], "per_arm": 60, "trials": R_TRIALS}
    ratio, theirs = race(
        lambda: enpv.simulate(study, workers=1), TRIALS, lambda: run_r("mcp_mod_trials.R", job)
    )
    ours = enpv.simulate(study).result["overall"]["prob_signal"]
    se = (ours["mean"] * (1 - ours["mean"]) / R_TRIALS) ** 0.5
    print(f"  power {ours['mean']:.3f} ± {ours['se']:.3f} against {theirs['power']:.3f} ± {se:.3f}")
    return 0 if ratio >= TARGET and abs(ours["mean"] - theirs["power"]) < 4 * se else 1


if __name__ == "__main__":
    sys.exit(main())
