import numpy as np
import pytest

import enpv
from tests.studies import FIXED, FIXTURES, escalating, example, near, one_truth, run_of
from valuation.industry.comparison import is_far_apart, millions_of_dollars

TREE = FIXTURES / "decision-tree.yaml"


def rows_of(result):
    return {(r["measure"], r["phase"]): r for r in result["benchmarks"]["comparisons"]}


def said(run):
    return " ".join(repr(run).split())


@pytest.fixture(scope="module")
def valued():
    return enpv.value(example({"area": "pain"}))


def test_the_rates_multiply_to_the_chance_of_launch(valued):
    rows = rows_of(valued.result)
    rates = [rows["success_rate", phase]["study"] for phase in ("phase2", "phase3", "review")]
    assert rates[0] == pytest.approx(valued.result["prob_go"])
    assert rates[1] == pytest.approx(valued.result["given_go"]["prob_phase3_success"])
    assert np.prod([r["mean"] for r in rates]) == pytest.approx(
        valued.result["prob_launch"]["mean"]
    )


@pytest.mark.slow
def test_a_gap_is_said_in_the_terminal_and_on_the_first_page(valued):
    gap = "far from the benchmarks for pain: Phase 2 to 3 is"
    assert gap in said(valued) and "against 27%" in said(valued)
    assert "--match-benchmark" in repr(valued)
    assert any(gap in str(block) for block in valued._document().first_page)
    assert "second-hand" in valued.to_html()
    assert len(valued.tables["benchmarks"]) == 10


def test_a_fixed_programmes_durations_and_costs_are_those_worked_out_by_hand():
    phase3 = {"phase3.size": "fixed", "phase3.per_arm": 200}
    study = example({"design": FIXED, "area": "respiratory", **phase3, **one_truth(1.2)}, 200)
    figures = run_of(study).value_figures()
    found = {key: row["study"]["mean"] for key, row in rows_of(figures).items()}
    assert found["months", "phase2"] == pytest.approx(6 + 200 / 20 + 3, abs=0.06)
    assert found["months", "phase3"] == pytest.approx(6 + 800 / 50 + 3)
    assert found["cost_per_patient", "phase2"] == pytest.approx((4 + 200 * 0.035) / 200)
    assert found["cost_per_patient", "phase3"] == pytest.approx((60 + 800 * 0.06) / 800)
    assert found["cost_per_trial", "phase3"] == pytest.approx((60 + 800 * 0.06) / 2)
    assert rows_of(figures)["months", "phase2"]["benchmark"] == 42


def test_a_programme_that_never_goes_on_has_no_phase3_to_compare():
    changes = {**one_truth(-3), "decision.go_probability": 1}
    figures = run_of(example(changes, 100)).value_figures()
    assert ("success_rate", "phase3") not in rows_of(figures)
    assert "no programme reaches" in figures["benchmarks"]["not_compared"][0]


@pytest.mark.slow
def test_phase2s_rate_is_among_the_programmes_that_escalation_hands_on():
    run = run_of(escalating("stroke-crm"))
    rows, handed_on = rows_of(run.value_figures()), run.stages.usage["phase2"].held
    weights = run.truths.strata.trial_weights()
    assert near(rows["success_rate", "phase1"]["study"], weights @ handed_on, 1e-9)
    assert near(rows["success_rate", "phase2"]["study"], weights @ run.go / (weights @ handed_on))


@pytest.mark.slow
def test_escalation_with_no_phase2_stands_for_both_phases():
    figures = run_of(escalating("paediatric-tpa", trials=100)).value_figures()
    row = rows_of(figures)["success_rate", "phase1_and_2"]
    assert row["benchmark"] == pytest.approx(0.52 * 0.289)
    assert row["study"] == pytest.approx(figures["prob_go"])


def test_a_trees_abandoned_projects_have_not_advanced():
    run = enpv.value(TREE)
    assert rows_of(run.result)["success_rate", "phase2"]["study"]["mean"] == pytest.approx(
        0.35 * 0.7
    )
    assert "Give the study an `area`" in said(run)
    assert enpv.scenarios(TREE).result["benchmarks"] == run.result["benchmarks"]


def test_a_trees_stages_are_matched_by_name():
    stage = {"cost": 1, "duration_years": 1, "success_probability": 0.5}
    stages = [stage | {"name": name} for name in ("Tox", "Ph IIa", "Phase 2b", "NDA")]
    run = enpv.value(TREE, overrides={"tree.stages": stages})
    rows = rows_of(run.result)
    assert {phase for _, phase in rows} == {"phase2", "review"}
    assert rows["success_rate", "phase2"]["study"]["mean"] == pytest.approx(0.25)
    assert rows["months", "phase2"]["study"]["mean"] == 24
    assert "'Tox'" in run.result["benchmarks"]["not_compared"][0]


def test_money_in_another_currency_is_not_compared():
    run = enpv.value(TREE, overrides={"tree.unit": "€M"})
    assert {measure for measure, _ in rows_of(run.result)} == {"success_rate", "months"}
    assert "€M" in run.result["benchmarks"]["not_compared"][0]
    assert "No figure that was compared is far" in said(run)


@pytest.mark.parametrize(
    ("unit", "millions"),
    [("$M", 1), ("USD million", 1), ("MUSD", 1), ("$k", 1e-3), ("US$ bn", 1e3), ("$", 1e-6)]
    + [(unit, None) for unit in ("€M", "A$M", "C$", "$100k", "M", "$000")],
)
def test_units_of_dollars_are_converted(unit, millions):
    assert millions_of_dollars(unit) == millions


def test_the_limits_of_far_apart():
    assert not is_far_apart("success_rate", 0.418, 0.268)
    assert is_far_apart("success_rate", 0.117, 0.268)
    assert not is_far_apart("months", 20, 40) and is_far_apart("months", 81, 40)
    assert not is_far_apart("cost_per_trial", 57, 19) and is_far_apart("cost_per_trial", 6, 19)


def test_a_decision_sets_its_assurance_beside_the_benchmark():
    data = FIXTURES / "neuropathic-pain-interim.csv"
    result = enpv.decide(example({"area": "pain"}), data, look="final").result
    rows = rows_of(result)
    assert rows["success_rate", "phase3"]["study"]["mean"] == pytest.approx(
        result["phase3"]["assurance"]
    )
    assert rows["cost_per_trial", "phase3"]["study"]["mean"] == pytest.approx(
        result["phase3"]["cost"] / 2
    )


def test_a_portfolio_compares_each_funded_asset_with_its_own_area():
    stages = [{"name": "Phase 2", "cost": 12, "duration_years": 3, "success_probability": 0.45}]
    asset = {"stages": stages, "payoffs": [{"probability": 1, "value": 500}]}
    assets = [asset | {"name": area, "area": area} for area in ("hematology", "urology")]
    portfolio = {"discount_rate": 0.1, "budgets": [50], "assets": assets}
    run = enpv.portfolio({"format": 1, "portfolio": portfolio, "simulation": {"draws": 100}})
    assert "far from the industry's: urology." in said(run)
    assert set(run.tables["benchmarks"]["asset"]) == {"hematology", "urology"}


def test_a_drug_that_is_approved_and_then_shelved_counts_as_approved():
    changes = {"market.launch_at_a_loss": False, "market.launch_cost": 1e6}
    figures = run_of(example(changes, 200)).value_figures()
    assert figures["prob_launch"]["mean"] == 0
    assert rows_of(figures)["success_rate", "review"]["study"]["mean"] == pytest.approx(0.9)
