"""A run in blocks must give the figures of its trials taken all together."""

import pickle

import numpy as np
import pytest

import enpv
from enpv.runs import blocks
from enpv.runs.design_figures import constraint_figures
from enpv.runs.kept_trials import keeping_trials, kept_stages
from enpv.runs.progress import silent
from enpv.runs.run_in_blocks import RunInBlocks
from enpv.runs.workers import Workers
from tests.studies import escalating, example, run_of, same_to_rounding
from trialsim.estimates import Strata, estimate
from trialsim.moments import pooled
from trialsim.tally import Tally
from valuation import cash_flows

CALIBRATED = {"decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.05}}
# The end of exclusivity moves with the launch, so the blocks' tables of cash differ in length.
LATE_RISKS = {
    "timeline.accrual": "poisson",
    "phase3.futility": {"conditional_power_below": 0.1},
    "market.patent_years": 8,
    "market.exclusivity": {"regulatory_years": 7},
    "market.peak_log_sd": 0.5,
    "market.tax_rate": 0.2,
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_TRIALS", 70)


def in_blocks(study, threads=2):
    return RunInBlocks.of(study, Workers(threads), silent).value_figures()


def test_pooled_sums_are_the_plain_stratified_estimates():
    rng, strata = np.random.default_rng(1), Strata(np.array([0.2, 0, 0.8]), np.array([40, 2, 91]))
    values, chances = 1e6 + rng.normal(size=133), rng.random(133) * (rng.random(133) < 0.3)
    parts, start = [], 0
    for block in strata.blocks(10):
        tally, rows = Tally(block), slice(start, start := start + block.trials)
        own, constant = values[rows], np.full(block.trials, 0.1)
        figures = [tally.mean(own), tally.mean(own > 1e6), tally.weighted_mean(own, chances[rows])]
        figures += [tally.sd(own - 1e6), tally.weighted_mean(constant, chances[rows])]
        parts.append(pickle.loads(pickle.dumps(tally.of(figures))))

    def plain(each):
        groups = list(zip(strata.weights, np.split(each, [40, 42]), strict=True))
        variance = sum(w**2 * group.var(ddof=1) / len(group) for w, group in groups)
        return estimate(sum(w * group.mean() for w, group in groups), variance**0.5)

    chance = plain(chances)["mean"]
    ratio = plain(values * chances)["mean"] / chance
    given = estimate(ratio, plain((values - ratio) * chances)["se"] / chance)
    variance = plain((values - plain(values)["mean"]) ** 2)
    sd = estimate(variance["mean"] ** 0.5, variance["se"] / 2 / variance["mean"] ** 0.5)
    *found, exact = pooled(parts).figures()
    same_to_rounding(found, [plain(values), plain(values > 1e6), given, sd])
    assert exact == estimate(0.1)


@pytest.mark.parametrize("changes", [LATE_RISKS, CALIBRATED, {"phase2_costs.fixed": 150}])
def test_blocks_change_no_figure(changes):
    study = example(changes, 300)
    same_to_rounding(in_blocks(study), run_of(study).value_figures())


def test_limits_are_measured_alike_to_the_last_digit():
    study = example(CALIBRATED, 300)
    measures = [*map(run_of(study).measure, study.constraints.limits())]
    assert in_blocks(study)["constraints"] == constraint_figures(study, measures) != []


def test_trials_that_are_not_held_are_simulated_again(monkeypatch):
    study = example(LATE_RISKS, 300)
    held, rows = in_blocks(study, threads=1), np.arange(5, 300, 7)
    monkeypatch.setattr(blocks, "MOST_HELD_TRIALS", 0)
    monkeypatch.setattr(cash_flows, "_SPARE_YEARS", 0)
    assert in_blocks(study, threads=3) == held
    again = RunInBlocks.of(study, Workers(1), silent).stages_at(rows).arrays()
    for path, array in run_of(study).stages_at(rows).arrays().items():
        np.testing.assert_array_equal(again[path], array, err_msg=path)


def test_a_long_run_leaves_its_trials_when_asked(monkeypatch, tmp_path):
    monkeypatch.setattr(blocks, "MOST_HELD_TRIALS", 0)
    run = run_of(example({"scenarios": {"ranges": []}}, 150))
    with keeping_trials(tmp_path / "kept"):
        enpv.value(run.study)
    kept = kept_stages(tmp_path / "kept", run.truths)
    np.testing.assert_array_equal(kept.readout.prob_csmu, run.readout.prob_csmu)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stroke-crm", "paediatric-tpa", "irinotecan"])
def test_blocks_change_no_figure_of_escalation(name):
    study = escalating(name)
    same_to_rounding(in_blocks(study), run_of(study).value_figures())
