"""One whole adaptive trial against five JAGS fits of the same NDLM. Exits 1 below the target."""

import sys
from typing import Any

import numpy as np
from peer import race, run_r
from workload import adaptive_study

import enpv
from enpv.study.spec import Study
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.posterior import posterior_of

TARGET = 600
TRIALS, JAGS_TRIALS = 50_000, 20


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


def main() -> int:
    print("A whole adaptive NDLM trial, against five JAGS fits")
    study = adaptive_study(TRIALS)
    patients = patient_data(study)
    ratio, jags = race(
        lambda: enpv.simulate(study, workers=1), TRIALS, lambda: run_r("five_fits.R", patients)
    )
    y = np.reshape(patients["y"], (-1, 6))
    data = ArmData.of_completers([len(y)] * 6, y.mean(0), y.var(0).sum() * len(y))
    ours = posterior_of(
        study.analysis, Arms.of(study.design.doses, False, study.endpoint), data, 0.0
    )
    gap = np.max(np.abs(ours.mean - jags["means"]) / ours.sd)
    print(f"  posterior means agree within {gap:.2f} sd")
    return 0 if ratio >= TARGET and gap < 0.2 else 1


if __name__ == "__main__":
    sys.exit(main())
