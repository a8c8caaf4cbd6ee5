"""One whole adaptive trial against five JAGS fits of the same NDLM, on one core, in one run.

Needs Debian's jags, r-cran-rjags and r-cran-jsonlite. Exits 1 below the target ratio.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from workload import adaptive_study

import enpv
from enpv.study.spec import Study
from trialsim.analysis.model import ArmData
from trialsim.analysis.posterior import posterior_of

TARGET = 300
TRIALS, JAGS_TRIALS, ROUNDS = 50_000, 20, 5
HERE = Path(__file__).parent


def patient_data(study: Study) -> dict[str, Any]:
    arm = np.arange(study.design.patients) % study.design.arm_count
    means = 1.5 + np.array([0, 0.45, 0.75, 0.98, 1.12, 1.2])
    analysis = study.analysis
    return {
        "y": np.random.default_rng(1).normal(means[arm], 2).tolist(),
        "arm": (arm + 1).tolist(),
        "seen": [*(look.seen for look in study.schedule()), study.design.patients],
        "trials": JAGS_TRIALS,
        "priors": {
            "doses": study.design.doses,
            "placebo": [analysis.placebo.mean, analysis.placebo.sd],
            "first_dose": [analysis.ndlm.first_dose.mean, analysis.ndlm.first_dose.sd],
            "sigma": [analysis.sigma.centre, analysis.sigma.weight],
            "tau": [analysis.ndlm.tau.centre, analysis.ndlm.tau.weight],
        },
    }


def run_jags(patients: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.json")
        path.write_text(json.dumps(patients), encoding="utf-8")
        command = ["Rscript", str(HERE / "five_fits.R"), str(HERE / "ndlm.jags"), str(path)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def gap_in_sd(study: Study, patients: dict[str, Any], jags_means: list[float]) -> float:
    """Evidence that both sides fit the same model."""
    data, y, arm = ArmData.empty(6), np.array(patients["y"]), np.array(patients["arm"]) - 1
    for index in range(6):
        group = y[arm == index]
        data.patients[index], data.mean[index] = len(group), group.mean()
        data.squares[index] = group.var() * len(group)
    ours = posterior_of(study.analysis, study.design.doses, data, 0.0)
    return float(np.max(np.abs(ours.mean - jags_means) / ours.sd))


def main() -> int:
    if shutil.which("Rscript") is None:
        sys.exit("This needs R: apt-get install jags r-cran-rjags r-cran-jsonlite")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    study = adaptive_study(TRIALS)
    patients = patient_data(study)
    enpv.simulate(study, trials=100, workers=1)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        enpv.simulate(study, workers=1)
        ours.append((time.perf_counter() - start) / TRIALS)
        jags = run_jags(patients)
        theirs.append(jags["seconds"])
    ratios = [slow / fast for slow, fast in zip(theirs, ours, strict=True)]
    gap, ratio = gap_in_sd(study, patients, jags["means"]), statistics.median(ratios)
    print(f"enpv, a whole trial   {statistics.median(ours) * 1e6:8.1f} µs")
    print(f"JAGS, five fits       {statistics.median(theirs) * 1e3:8.1f} ms")
    print(f"ratio                 {ratio:8.0f}    ({min(ratios):.0f} to {max(ratios):.0f})")
    print(f"posterior means agree within {gap:.2f} sd")
    return 0 if ratio >= TARGET and gap < 0.2 else 1


if __name__ == "__main__":
    sys.exit(main())
