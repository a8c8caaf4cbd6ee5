"""One BITP analysis of Huang and Fu's interim data against JAGS. Exits 1 below the target."""

import sys

import numpy as np
from peer import race, run_r
from scipy.special import expit
from workload import BINARY_EXAMPLE

import enpv
from trialsim.analysis.longitudinal.methods import arm_data_of
from trialsim.analysis.longitudinal.records import Records
from trialsim.analysis.model import Arms
from trialsim.analysis.posterior import Posterior, posterior_of

TARGET = 100
ANALYSES = 200


def interim_records(doses: list[float], months: list[float]) -> Records:
    """180 patients at month 10, nine having started every two weeks."""
    rng, records = np.random.default_rng(1), Records.empty(180, len(months))
    records.arm[:], records.counts[:] = np.arange(180) % 9, (180, 135)
    dose = np.array([0, *doses])[records.arm]
    own = rng.normal(4 * dose / (40 + dose), 0.45)
    built_up = np.expm1(-0.75 * np.array(months)) / np.expm1(-0.75 * 3)
    records.response[:] = rng.random(records.response.shape) < expit(-2 + np.outer(own, built_up))
    followed = np.minimum(10 - np.arange(180) // 9 / 2, rng.exponential(-3 / np.log(0.775), 180))
    records.seen[:] = (np.array(months) <= followed[:, None]).sum(axis=1)
    return records


def main() -> int:
    print("A BITP analysis, against JAGS")
    # JAGS has this prior on a typical patient, and not on the overall rate, which would slow it.
    vague = {"mean": 0, "sd": 1.7}
    study = enpv.load_study(
        BINARY_EXAMPLE, {"analysis.placebo": vague, "analysis.independent": vague}
    )
    arms, months = Arms.of(study.doses, False, study.endpoint), study.timeline.visits
    records = interim_records(list(study.doses), months)

    def analyse() -> Posterior:
        data = arm_data_of(study.analysis, arms, months, records)
        return posterior_of(study.analysis, arms, data, 0.15)

    who, visit = np.nonzero(np.arange(len(months)) < records.seen[:, None])
    data = {"y": records.response[who, visit], "who": who + 1, "visit": visit + 1}
    job = {key: column.tolist() for key, column in (data | {"arm": records.arm + 1}).items()}
    ratio, jags = race(
        lambda: [analyse() for _ in range(ANALYSES)],
        ANALYSES,
        lambda: run_r("bitp_fit.R", job | {"month": months}),
    )
    ours = analyse()
    gap = np.max(np.abs(ours.mean - jags["rates"]) / ours.sd)
    print(f"  posterior means agree within {gap:.2f} sd")
    return 0 if ratio >= TARGET and gap < 0.4 else 1


if __name__ == "__main__":
    sys.exit(main())
