"""Each Bayesian model against recorded long runs of JAGS: see jags/record.py."""

import json

import numpy as np
import pytest

from tests.trialsim.jags import cases
from tests.trialsim.plain_patients import records_of
from trialsim.analysis.longitudinal.build_up import curve_misfits
from trialsim.analysis.longitudinal.methods import arm_data_of
from trialsim.analysis.model import Arms
from trialsim.analysis.posterior import posterior_of
from trialsim.analysis.spec import Analysis
from trialsim.compiled import entry_kernel
from trialsim.endpoint import Endpoint
from trialsim.families.kernels import likelihood_of

pytestmark = pytest.mark.slow  # it compiles every model

LINES = [json.loads(line) for line in cases.RECORDED.read_text(encoding="utf-8").splitlines()]
PATIENTS = {
    (line["endpoint"], line["data"]): line["patients"] for line in LINES if "patients" in line
}
RUNS = [line for line in LINES if "model" in line]


says_it_misfits = entry_kernel(lambda likelihood, data, fit: curve_misfits(likelihood, data, fit))


def ours(run):
    kind, (doses, sizes, _) = run["endpoint"], cases.DATA_SETS[run["data"]]
    analysis = Analysis(**cases.PRIORS[kind], model=run["model"], unfinished=run["unfinished"])
    arms = Arms.of(doses, len(sizes) > len(doses) + 1, Endpoint(kind=kind))
    patients, months = PATIENTS[kind, run["data"]], cases.MONTHS[kind]
    if run["unfinished"] == "completers":
        patients = patients | {"seen": [len(months)] * sum(sizes)}
    data = arm_data_of(analysis, arms, months, records_of(**patients))
    return posterior_of(analysis, arms, data, cases.MARGIN[kind]), data


@pytest.mark.parametrize(
    "run",
    RUNS,
    ids=lambda run: "-".join(run[k] for k in ("endpoint", "model", "unfinished", "data")),
)
def test_posterior_agrees(run):
    posterior, data = ours(run)
    if run["unfinished"] in ("itp", "bitp"):
        strained = (run["data"], run["model"]) == cases.STRAINED
        likelihood = likelihood_of(Endpoint(kind=run["endpoint"]))
        assert says_it_misfits(likelihood, data, posterior.fit) == strained
        if strained:
            return
    assert data.fallbacks[0] == 0
    assert np.abs((posterior.mean - run["mean"]) / run["sd"]).max() < 0.1
    assert posterior.prob_effect_above == pytest.approx(run["prob_effect_above"], abs=0.03)
    assert posterior.prob_best_effect == pytest.approx(run["prob_best_effect"], abs=0.03)
    if run["unfinished"] != "bitp":
        assert posterior.sd == pytest.approx(run["sd"], rel=0.1)
