"""The eNPV's range and the value of learning an input, against closed forms and brute force."""

import math
import runpy

import numpy as np
import pytest
from scipy import stats

import enpv
from enpv.runs.governance.doubt import programme_doubt
from enpv.runs.workers import Workers
from enpv.study.changing import number_at
from reports.pages.doubt import range_paragraph
from tests.studies import (
    EXAMPLE,
    FIXTURES,
    QUICK_SEARCH,
    ROOT,
    escalating,
    example,
    near,
    one_truth,
    simulated,
)


def lognormal(median, log_sd):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd}


def beta(alpha, other):
    return {"distribution": "beta", "alpha": alpha, "beta": other}


def factor(name, path, log_sd):
    return {"name": name, "path": path, "times": lognormal(1, log_sd)}


def one_stage(cost, chance, payoff):
    """Its eNPV is chance × payoff − cost."""
    stage = {"name": "Trial", "cost": cost, "duration_years": 1, "success_probability": chance}
    payoffs = [{"probability": 1, "value": payoff}]
    return {"format": 1, "tree": {"discount_rate": 0, "stages": [stage], "payoffs": payoffs}}


def put(mean, log_sd, strike):
    """E max(strike − X, 0) for a lognormal X, by Black's formula."""
    d = math.log(mean / strike) / log_sd + log_sd / 2
    return strike * stats.norm.cdf(log_sd - d) - mean * stats.norm.cdf(-d)


def test_a_tree_agrees_with_its_closed_form():
    # chance × payoff is lognormal, with a median of 100 and a log sd of 0.65.
    result = enpv.value(one_stage(80, lognormal(0.25, 0.25), lognormal(400, 0.6))).result
    doubt, product = result["doubt"], stats.lognorm(0.65, scale=100)
    assert result["enpv"]["mean"] == 20
    assert doubt["mean"]["mean"] == pytest.approx(product.mean() - 80, abs=0.05)
    for percentile, figure in doubt["percentiles"].items():
        assert near(figure, product.ppf(int(percentile) / 100) - 80) and figure["se"] < 2
    assert near(doubt["prob_below_zero"], product.cdf(80))
    assert near(doubt["evpi"], put(product.mean(), 0.65, 80))
    for each, log_sd in zip(doubt["inputs"], (0.6, 0.25), strict=True):
        given = stats.lognorm(log_sd, scale=product.mean() / math.exp(log_sd**2 / 2))
        assert each["evppi"]["mean"] == pytest.approx(put(product.mean(), log_sd, 80), abs=0.01)
        assert each["variance_share"]["mean"] == pytest.approx(given.var() / product.var(), 0.005)
        assert each["prob_changes_decision"]["mean"] == pytest.approx(given.cdf(80), abs=0.001)
        assert each["enpv_if_low"]["mean"] == pytest.approx(given.ppf(0.1) - 80, abs=0.05)


def test_a_project_that_may_be_abandoned_keeps_its_floor():
    listed = [
        {"paths": [f"tree.payoffs.{n}.value" for n in range(3)], "times": lognormal(0.4, 1.5)}
    ]
    overrides = {"uncertain": listed, "tree.stages.1.cost": lognormal(120, 0.3)}
    doubt = enpv.value(FIXTURES / "decision-tree.yaml", overrides=overrides).result["doubt"]
    # More than a tenth of the time, no payoff repays Phase 3, and only Phase 2's cost is lost.
    assert doubt["percentiles"]["10"]["mean"] == pytest.approx(-20, abs=0.2)


def test_the_page_makes_sense_when_no_input_could_change_the_decision():
    run = enpv.value(one_stage(lognormal(10, 0.1), 0.5, lognormal(400, 0.2)))
    assert [each["evppi"]["mean"] for each in run.result["doubt"]["inputs"]] == [0, 0]
    said = " ".join(str(run).split())
    assert "Range of the eNPV (80%) $140M to $250M" in said
    assert 'Learning about "Tree: payoffs 1 value" would narrow the range most' in said
    assert "What is worth most to learn" in run.to_html()


def test_the_advice_follows_the_mean_over_the_doubt():
    html = enpv.value(one_stage(110, 0.25, lognormal(400, 1))).to_html()
    assert "Do not go ahead" not in html and "A decision should follow the average" in html


def test_with_no_uncertain_input_the_page_says_so():
    run = enpv.value(one_stage(80, 0.25, 400))
    assert run.result["doubt"] is None and "takes every input as exact" in run.to_html()


def doubt_about(changes, trials):
    return programme_doubt(simulated(changes, trials), Workers(2))


def test_a_programmes_range_follows_an_input_that_acts_after_the_trials():
    # The eNPV rises with the margin, so its percentiles are the eNPV at the margin's.
    figure = doubt_about({"market.margin": beta(3, 6)}, 2000)["doubt"]["percentiles"]["10"]
    low = simulated({"market.margin": stats.beta(3, 6).ppf(0.1)}, 2000).worth.enpv
    assert figure["mean"] == pytest.approx(low["mean"], abs=low["se"])
    assert figure["se"] == pytest.approx(low["se"], rel=0.4)


def test_the_noise_of_few_trials_is_kept_out_of_the_range():
    # So narrow a doubt moves the eNPV of about 750 by 3, while 128 trials have an error of 25.
    doubt = doubt_about({"uncertain": [factor("Effect", "truth.effect_factor", 0.001)]}, 2000)
    percentiles = doubt["doubt"]["percentiles"]
    assert 0 < percentiles["90"]["mean"] - percentiles["10"]["mean"] < 6


def test_going_straight_to_phase3_is_an_action_unless_it_breaks_a_limit():
    changes = {
        "phase3.fixed_cost": {"distribution": "uniform", "lower": 100, "upper": 500},
        "constraints": None,
    }
    run = simulated(changes, 1000)
    doubt = programme_doubt(run, Workers(2))["doubt"]
    assert doubt["actions"] == ["run", "straight_to_phase3", "stop"]
    for best in doubt["actions"]:
        said = range_paragraph({"doubt": doubt | {"best_action": best}}, "$M").text
        assert ("going straight to Phase 3" in said) == (best == "straight_to_phase3")
    # Both actions pay, and the plan's gain over the other is a straight line in Phase 3's cost.
    gain, dearer = (
        simulated(changes | {"phase3.fixed_cost": each}, 1000).against_straight.gain.enpv["mean"]
        for each in (300, 310)
    )
    slope = (dearer - gain) / 10
    costs = 100 + 400 * (np.arange(1000) + 0.5) / 1000
    gains = gain + slope * (costs - 300)
    expected = np.maximum(gains, 0).mean() - max(gains.mean(), 0)
    assert expected > 1 and doubt["inputs"][0]["evppi"]["mean"] == pytest.approx(expected, rel=0.1)
    assert doubt_about({"market.margin": beta(3, 6)}, 500)["doubt"]["actions"] == ["run", "stop"]


def test_a_parameter_of_the_truth_is_worth_what_runs_at_its_values_say():
    def changes(effect):
        return one_truth(effect) | {"constraints": {"false_go": 0.1}, "phase2_costs.fixed": 600}

    uniform = {"distribution": "uniform", "lower": 0, "upper": 1.5}
    (found,) = doubt_about(changes(uniform), 4000)["truth_parameters"]
    effects = 1.5 * (np.arange(15) + 0.5) / 15
    direct = np.array([simulated(changes(each), 200).worth.enpv["mean"] for each in effects])
    assert found["evppi"]["mean"] == pytest.approx(np.maximum(-direct, 0).mean(), rel=0.1)
    assert found["enpv_if_high"]["mean"] == pytest.approx(direct[-2], rel=0.05)


def test_decide_gives_the_range_over_the_inputs_that_are_still_ahead():
    def decided(changes):
        return enpv.decide(
            example(changes), FIXTURES / "neuropathic-pain-interim.csv", look="final"
        )

    run = decided({"market.margin": beta(3, 6), "phase2_costs.fixed": lognormal(4, 1)})
    low = decided({"market.margin": stats.beta(3, 6).ppf(0.1)}).result
    for key, expected in (
        ("phase3", low["phase3"]["value"]),
        ("under_truth", low["under_truth"]["value"]["mean"]),
    ):
        doubt = run.result[key]["doubt"]
        assert [each["path"] for each in doubt["inputs"]] == ["market.margin"]
        assert doubt["percentiles"]["10"]["mean"] == pytest.approx(expected, rel=0.002)
    assert "80% chance of lying between" in " ".join(str(run).split())


@pytest.mark.slow
def test_a_programme_agrees_with_nested_runs():
    nested = runpy.run_path(str(ROOT / "benchmarks" / "doubt_against_nested_runs.py"))
    rows = nested["compared"](trials=20_000, nested_trials=4000)
    assert [name for name, ours, theirs, se in rows if abs(ours - theirs) > 3 * se] == []
    assert {name: ours for name, ours, _, _ in rows}["EVPPI, Sales"] > 10


@pytest.mark.slow
def test_a_search_and_scenarios_report_the_range_and_the_design_keeps_its_distributions(tmp_path):
    changes = QUICK_SEARCH | {"market.margin": beta(12, 8)}
    search = enpv.optimize(EXAMPLE, overrides=changes, out=tmp_path / "search")
    best = tmp_path / "search" / "best-design.yaml"
    assert enpv.value(best).result["doubt"] == search.result["valuation"]["doubt"]
    scenarios = enpv.scenarios(best, trials=3000)
    assert near(
        scenarios.result["doubt"]["mean"], search.result["valuation"]["doubt"]["mean"]["mean"]
    )
    for run in (search, scenarios):
        assert "Range of the eNPV" in str(run) and len(run.tables["uncertain_inputs"]) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stroke-crm", "irinotecan", "paediatric-tpa"])
@pytest.mark.parametrize("path", ["escalation.timeline.patients_per_month", "market.margin"])
def test_every_kind_of_programme_agrees_with_a_run_at_its_low_input(name, path):
    doubt = enpv.value(escalating(name, {"uncertain": [factor("A", path, 0.05)]}, 2000)).result[
        "doubt"
    ]
    now = number_at(escalating(name), path)
    direct = enpv.value(escalating(name, {path: now * doubt["inputs"][0]["low"]}, 2000)).result
    assert near(doubt["inputs"][0]["enpv_if_low"], direct["enpv"]["mean"], 1)
