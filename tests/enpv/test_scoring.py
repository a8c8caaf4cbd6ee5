"""Scores that are summed in blocks must be those of one policy at a time, on the whole run."""

import pytest

import enpv
from enpv.runs import blocks
from enpv.runs.calibrator import Calibrator
from enpv.runs.comparing import trade_offs_of
from enpv.runs.execution import Simulated
from enpv.runs.scoring import Scorer
from enpv.runs.workers import Workers
from tests.studies import FIXTURES, example, same_to_rounding
from trialsim.truth.draw import draw_truths

TRIALS = 500
THRESHOLDS = [{"decision.go_probability": each} for each in (0.9, 0.0, 0.45, 1.0)]
CALIBRATED = {"decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.05}}


def check(study, policies):
    (scored,) = Scorer(study, policies, Workers(2)).scored([study], "search", TRIALS)
    (alone,) = Scorer(study, policies, Workers(1)).scored([study], "search", TRIALS)
    assert [each.score for each in scored] == [each.score for each in alone]
    stages = Workers(1).run(study, draw_truths(study, TRIALS, study.simulation.seed, "search"))
    calibrator = Calibrator(study, TRIALS, "search", Workers(1))
    for policy, found in zip(policies, scored, strict=True):
        run = Simulated(study.varied(policy)[0], stages, calibrator)
        measures = [run.measure(limit) for limit in study.constraints.limits()]
        assert found.threshold == run.threshold
        same_to_rounding([found.score.value, *found.score.measures], [run.worth.enpv, *measures])
        same_to_rounding(found.trade_offs(), trade_offs_of(run))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_TRIALS", 130)


@pytest.mark.parametrize(
    ("changes", "policies"),
    [
        ({}, [{"phase3.power": power} | each for each in THRESHOLDS for power in (0.8, 0.9)]),
        ({"phase3.doses": 2, "market.tax_rate": 0.2}, THRESHOLDS),
        (CALIBRATED, [{"decision.calibrate.false_positive_rate": r} for r in (0.02, 0.1)]),
        ({}, [{"decision.rule": rule} | THRESHOLDS[2] for rule in ("value", "assurance")]),
    ],
)
def test_every_policy_scores_as_it_does_alone(changes, policies):
    check(example(changes), policies)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stroke-crm", "irinotecan", "paediatric-tpa", "delayed-binary"])
def test_every_kind_of_programme_does(name):
    check(enpv.load_study(FIXTURES / f"{name}.yaml"), [{}])
