"""A whole CRM trial against the same with SciPy's adaptive quadrature. Exits 1 below the target."""

import math
import sys
import time
from typing import Any

from peer import race
from scipy.integrate import quad

import enpv
from trialsim.escalation.simulate import retell_escalation
from trialsim.truth.draw import draw_truths

TARGET = 300
TRIALS, PEER_TRIALS = 200_000, 100
SKELETON, AIM, PRIOR_VARIANCE = [0.05, 0.12, 0.25, 0.4, 0.55], 0.25, 1.157584**2
# R's integrate(), which dfcrm calls, stops at this relative error.
DFCRM_TOLERANCE, EXACT_TOLERANCE = 2.0**-13, 1e-13
STUDY = {
    "format": 1,
    "doses": [1, 2, 3, 4, 5],
    "endpoint": {"kind": "binary"},
    "truth": {
        "placebo": 0.2,
        "efficacy": [{"name": "none", "shape": "flat"}],
        "safety": [{"name": "dose 4", "non_tolerability": [0.03, 0.06, 0.12, 0.25, 0.45]}],
    },
    "escalation": {
        "kind": "crm",
        "patients": 24,
        "target": AIM,
        "crm": {"skeleton": SKELETON, "stop_above": 1},
        "timeline": {"setup_months": 0, "patients_per_month": 3, "window_months": 1},
    },
    "simulation": {"trials": TRIALS},
}


def posterior_mean(counts: dict[int, tuple[int, int]], tolerance: float) -> float:
    """Of log a. The likelihood is by dose and in plain floats, which is the quickest for quad."""

    def density(b: float) -> float:
        slope, value = math.exp(min(b, 700)), math.exp(-b * b / (2 * PRIOR_VARIANCE))
        for dose, (toxic, spared) in counts.items():
            rate = SKELETON[dose] ** slope
            value *= rate**toxic * (1 - rate) ** spared
        return value

    def integral(function: Any) -> float:
        return quad(function, -math.inf, math.inf, epsabs=0, epsrel=tolerance, full_output=1)[0]

    return integral(lambda b: b * density(b)) / integral(density)


def replay(cohorts: list[dict[str, Any]], tolerance: float) -> list[tuple[float, int]]:
    """The posterior mean and the next dose after each cohort, or at the end the dose selected."""
    counts: dict[int, tuple[int, int]] = {}
    steps = []
    for cohort in cohorts:
        dose, toxic = cohort["level"] - 1, sum(each in "TB" for each in cohort["outcomes"])
        before = counts.get(dose, (0, 0))
        counts[dose] = before[0] + toxic, before[1] + 3 - toxic
        mean = posterior_mean(counts, tolerance)
        nearest = min(range(5), key=lambda each: abs(SKELETON[each] ** math.exp(mean) - AIM))
        cap = 4 if cohort is cohorts[-1] else dose + (toxic / 3 < AIM)
        steps.append((mean, min(nearest, cap) + 1))
    return steps


def main() -> int:
    print("A whole CRM trial, against adaptive quadrature for each posterior")
    study = enpv.load_study(STUDY)
    truths = draw_truths(study, PEER_TRIALS, 1)
    trials = [retell_escalation(study, truths, trial) for trial in range(PEER_TRIALS)]

    def peer(tolerance: float = DFCRM_TOLERANCE) -> dict[str, Any]:
        start = time.perf_counter()
        steps = [step for cohorts in trials for step in replay(cohorts, tolerance)]
        return {"seconds": (time.perf_counter() - start) / PEER_TRIALS, "steps": steps}

    ratio, theirs = race(lambda: enpv.simulate(study, workers=1), TRIALS, peer)
    exact = peer(EXACT_TOLERANCE)["steps"]
    ours = [(c["parameter_mean"], c["next"] or c["selected"]) for each in trials for c in each]
    errors = [
        max(abs(step[0] - true[0]) for step, true in zip(steps, exact, strict=True))
        for steps in (ours, theirs["steps"])
    ]
    same = [dose for _, dose in ours] == [dose for _, dose in theirs["steps"]]
    print(f"  worst error of a posterior mean: enpv {errors[0]:.1e}, peer {errors[1]:.1e}")
    print(f"  all {len(ours)} decisions agree: {same}")
    return 0 if ratio >= TARGET and same and errors[0] <= errors[1] else 1


if __name__ == "__main__":
    sys.exit(main())
