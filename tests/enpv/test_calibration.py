import numpy as np
import pytest
from scipy import stats

import enpv
from tests.studies import FIXED, example, near, run_of
from tests.trialsim.test_trials_against_closed_forms import Z_TEST
from trialsim.estimates import Strata
from valuation.calibration import lowest_threshold

CALIBRATE = {"decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.05}}


def test_the_threshold_is_that_of_a_z_test():
    # With no toll for tolerability, utility reaches the CSMU where the effect passes 0.55.
    changes = Z_TEST | CALIBRATE | {"utility.non_tolerability": [[0, 1]], "analysis.draws": 1024}
    run = enpv.simulate(example(changes | {"design": {"doses": [12], "patients": 60}}, 40_000))
    goal = run.result["calibration"]
    exact = stats.norm.cdf(stats.norm.ppf(0.95) - 0.55 / (2 * np.sqrt(2 / 30)))
    assert goal["go_probability"] == run.result["go_probability"] == pytest.approx(exact, abs=0.015)
    assert goal["confirmed"]
    assert near(goal["rate"], 0.05, errors=5)
    assert near(run.result["efficacy_curves"][0]["prob_go"], 0.05, errors=5)
    assert "On as many fresh trials" in " ".join(repr(run).split())


def test_ties_and_stops_never_let_too_many_go():
    strata, evidence = Strata(np.ones(1), np.array([10])), np.array([1, 0.9, 0.9, 0.2] + [-1] * 6)
    thresholds = [lowest_threshold(evidence, strata, rate) for rate in (0.1, 0.29, 0.3, 0.4, 0.05)]
    assert thresholds == [0.9001, 0.9001, 0.2001, 0, 1]


def test_a_rate_that_cannot_be_held_is_called_out():
    goal = {"decision.calibrate": {"scenario": "plateau", "false_positive_rate": 0.001}}
    run = enpv.simulate(example(goal | {"design": FIXED | {"patients": 4000}}, 200))
    assert not run.result["calibration"]["confirmed"]
    assert "NOT MET" in " ".join(repr(run).split())


@pytest.mark.slow
def test_a_search_calibrates_each_design_and_can_vary_the_new_parts(tmp_path):
    space = {
        "decision.calibrate.false_positive_rate": {"one_of": [0.02, 0.1]},
        "analysis.unfinished": {"one_of": ["completers", "regression", "bitp"]},
        "design.dropping": {"one_of": [None, {"below": 0.2}]},
        "design.allocation.target": {"one_of": ["best_utility", "lowest_above_csmu"]},
    }
    run = enpv.optimize(example(CALIBRATE | {"search": {"space": space}}, 2000), out=tmp_path)
    search = run.result["search"]
    assert search["invalid_skipped"] == 4  # BITP needs a binary endpoint
    assert search["designs_simulated"] == 8 + 1
    assert len({design["go_probability"] for design in search["designs"]}) > 4
    again = enpv.value(run.run["design"]).result
    assert again["enpv"] == run.result["enpv"]
    assert again["go_probability"] == run.result["best"]["go_probability"]


def test_the_stated_doubt_from_the_threshold_matches_the_spread_over_seeds():
    runs = [
        run_of(example(CALIBRATE | {"design": FIXED, "simulation.seed": seed}, 1000))
        for seed in range(40)
    ]
    found = [run.calibrator.confirmed(run.study) for run in runs]
    spread = np.std([each["go_probability"] for each in found], ddof=1)
    assert np.mean([each["go_probability_se"] for each in found]) == pytest.approx(spread, rel=0.3)


def test_final_analyses_that_differ_are_different_designs():
    space = {"analysis.at_end": {"one_of": ["same", "completers", "locf"]}}
    changes = {"design": FIXED, "truth.dropout.rate": 0.3, "analysis.unfinished": "regression"}
    search = enpv.optimize(example(changes | {"search": {"space": space}}, 500)).result["search"]
    tried = {design["settings"]["analysis.at_end"] for design in search["designs"]}
    assert tried == {"same", "completers", "locf"}
