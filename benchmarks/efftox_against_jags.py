"""A whole EffTox trial against a JAGS fit after each cohort. Exits 1 below the target."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from peer import race, run_r

import enpv
from enpv.study.spec import BaseStudy
from trialsim.escalation.history import BY_DOSE, LETTERS
from trialsim.escalation.rules.efftox_prior import coded_doses, coefficients
from trialsim.escalation.simulate import retell_escalation, simulate_escalation
from trialsim.truth.draw import draw_truths

TARGET = 100
TRIALS, LONE_TRIALS = 20_000, 50
JAGS_DRAWS, LONG_RUN = 2000, 400_000
EXAMPLE = Path(__file__).parents[1] / "tests" / "fixtures" / "paediatric-tpa.yaml"


def jags_job(study: BaseStudy, cohorts: list[dict[str, Any]]) -> dict[str, Any]:
    efftox = study.escalation.efftox
    prior = coefficients(efftox.prior, study.doses, True).values()
    counts = np.zeros((len(cohorts), len(study.doses), len(LETTERS)), int)
    for index, cohort in enumerate(cohorts):
        counts[index:, cohort["level"] - 1] += [cohort["outcomes"].count(each) for each in LETTERS]
    return {
        "model": {
            "x": coded_doses(study.doses).tolist(),
            "mean": [each.mean for each in prior],
            "sd": [each.sd for each in prior],
        },
        "limits": [efftox.eff_limit, efftox.tox_limit],
        "counts": counts.tolist(),
        "draws": JAGS_DRAWS,
    }


def main() -> int:
    # Two scenarios in which nearly every trial runs to its end, as the peer's does.
    pairs = [
        {"efficacy": "plateau", "safety": "creeping", "weight": 0.5},
        {"efficacy": "rising", "safety": "cliff", "weight": 0.5},
    ]
    changes = {"truth.pairs": pairs, "decision": None, "search": None, "simulation.trials": TRIALS}
    study = enpv.load_study(EXAMPLE, changes)
    truths = draw_truths(study, LONE_TRIALS, 1)
    cohorts = retell_escalation(study, truths, 0)
    job = jags_job(study, cohorts)

    def peer() -> dict[str, Any]:
        return run_r("efftox_fits.R", job)

    print(f"An EffTox trial among {TRIALS:,}, against {len(cohorts)} JAGS fits")
    among_many, jags = race(lambda: enpv.simulate(study, workers=1), TRIALS, peer)
    print("The same run alone, with its set-up and no posterior kept from another trial")
    lone = [truths.only(trial) for trial in range(LONE_TRIALS)]
    alone, _ = race(lambda: [simulate_escalation(study, each) for each in lone], LONE_TRIALS, peer)
    long_run = np.array(run_r("efftox_fits.R", job | {"draws": LONG_RUN})["figures"])
    ours = [[cohort[key] for key in BY_DOSE[:4]] for cohort in cohorts]
    errors = [np.abs(figures - long_run) for figures in (ours, jags["figures"])]
    for name, error in zip(("enpv", "peer"), errors, strict=True):
        typical = np.sqrt(np.mean(error**2))
        print(
            f"  {name} against {LONG_RUN:,} JAGS draws: rms {typical:.4f}, worst {error.max():.4f}"
        )
    return 0 if min(among_many, alone) >= TARGET and errors[0].max() <= errors[1].max() else 1


if __name__ == "__main__":
    sys.exit(main())
