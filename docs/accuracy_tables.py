"""Print validation.md's figures on the Bayesian models: python -m docs.accuracy_tables"""

from collections import defaultdict

import numpy as np

from tests.studies import simulated
from tests.trialsim.jags.cases import CURVES, STRAINED
from tests.trialsim.test_intervals_cover import coverage
from tests.trialsim.test_models_against_jags import RUNS, ours

METHODS = [("continuous", "regression"), ("continuous", "itp"), ("binary", "bitp")]


def against_jags() -> None:
    gaps = defaultdict(list)
    for run in RUNS:
        posterior, _ = ours(run)
        curve_misfits = (
            run["unfinished"] in ("itp", "bitp") and (run["data"], run["model"]) == STRAINED
        )
        chances = [
            getattr(posterior, key) - run[key] for key in ("prob_effect_above", "prob_best_effect")
        ]
        errors = (posterior.mean - run["mean"]) / run["sd"], chances, posterior.sd / run["sd"] - 1
        gaps[run["endpoint"], run["unfinished"], curve_misfits].append(
            [np.abs(each).max() for each in errors]
        )
    print("endpoint, method, strained: largest error of a mean, a probability and an sd")
    for key, found in sorted(gaps.items()):
        print(*key, np.max(found, 0).round(3))


def intervals() -> None:
    for kind, method in [("continuous", "completers"), ("binary", "completers"), *METHODS]:
        shares = [coverage(kind, curve, method, method != "completers")[0] for curve in CURVES]
        print(f"{kind} {method} covers {min(shares):.1%} to {max(shares):.1%}")
    for kind in ("continuous", "binary"):
        print(kind, "locf covers {:.1%} ± {:.1%}".format(*coverage(kind, "ndlm", "locf", True)))


def draws() -> None:
    few, many = (
        simulated({"design.looks": None, "analysis.draws": n}).readout for n in (1024, 16384)
    )
    gaps = few.prob_csmu - many.prob_csmu
    print(f"Pr(U ≥ CSMU): root mean square {np.sqrt((gaps**2).mean()):.4f}, mean {gaps.mean():.4f}")


if __name__ == "__main__":
    against_jags()
    intervals()
    draws()
