"""Cases in which a result or a message could mislead without failing."""

import numpy as np
import openpyxl
import pytest
from hypothesis import example as known_case
from hypothesis import given
from hypothesis import strategies as st

import enpv
from enpv.study.loading import parse_overrides
from enpv.study.paths import plain
from enpv.study.writing import study_yaml
from enpv.study.yaml_reader import parse_yaml
from reports.document import Document, Table
from reports.formats.text import render_text
from tests.studies import EXAMPLE, FIXTURES, binary_example, escalating, example, run_of
from trialsim.escalation.conduct import Adviser, Patient
from trialsim.parallel.simulate import simulate_trials
from trialsim.truth.course import share_built_up
from trialsim.truth.draw import draw_truths

TREE = FIXTURES / "decision-tree.yaml"


@pytest.mark.parametrize("path", ["utility.unsafe_above", "utility.csmu"])
def test_a_search_cannot_redefine_its_constraints(path):
    study = enpv.load_study(EXAMPLE, {"search.space": {path: {"one_of": [0.32, 0.9]}}})
    with pytest.raises(enpv.InputError, match=f"varies {path}, which defines"):
        enpv.optimize(study)


def test_a_search_cannot_shorten_the_window_through_a_whole_section():
    section = plain(
        escalating("stroke-crm", {"escalation.timeline.window_months": 0.01}).escalation
    )
    with pytest.raises(enpv.InputError, match="window_months"):
        enpv.optimize(
            escalating("stroke-crm", {"search.space": {"escalation": {"one_of": [section]}}})
        )


def test_a_wide_table_keeps_its_labels():
    table = Table("", ["", *["100 mg"] * 20], [["Estimated toxicity", *["12.5%"] * 20]])
    assert {"Estimated", "toxicity"} <= set(render_text(Document("", "", [table])).split())


def test_scenarios_state_the_trials_that_they_used():
    run = enpv.scenarios(EXAMPLE, overrides={"scenarios": {"trials": 200, "ranges": []}})
    assert "200 trials is a rough sketch" in run.result["cautions"][0]
    assert "200 trials, seed 1" in run.to_html()


def test_a_small_exact_chance_is_not_shown_as_none():
    changes = {"tree.stages.0.success_probability": 0.0005}
    page = enpv.value(TREE, overrides=changes).to_html()
    assert "under 0.1%" in page and "over 99.9%" in page


def test_an_asset_list_keeps_a_name_like_na_and_a_percentage_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(
        [
            "asset",
            "stage",
            "cost",
            "duration_years",
            "success_probability (%)",
            "payoff",
            "mechanism",
            "Must-fund",
            "Sponsor",
        ]
    )
    book.active.append(["A", "Phase 3", 10, 1, 0.4, 100, "Na", "yes", "In-house"])
    book.active["E2"].number_format = "0%"
    book.save(tmp_path / "assets.xlsx")
    portfolio = {
        "discount_rate": 0.1,
        "budgets": [12_500_000],
        "mechanisms": [{"name": "Na", "correlation": 0.9}],
        "asset_list": {"file": str(tmp_path / "assets.xlsx")},
    }
    run = enpv.check({"format": 1, "portfolio": portfolio})
    (asset,) = run.study.portfolio.assets
    assert (asset.mechanism, asset.stages[0].success_probability) == ("Na", 0.4)
    assert asset.must_fund and "Sponsor" in repr(run) and "12,500,000" in repr(run)


def test_a_setting_is_not_cut_at_a_hash():
    assert parse_overrides(['name="Trial #2"']) == {"name": "Trial #2"}
    with pytest.raises(enpv.InputError, match="would be lost"):
        parse_overrides(["name=Trial #2"])


@given(st.text(st.characters(exclude_categories=("Cs", "Cc")), min_size=1, max_size=8))
@known_case("?x")
@known_case("nULL")
@known_case("+.5e3")
def test_a_stored_study_reads_back_as_it_was(text):
    what_if = {"name": text, "set": {text: [text]}}
    study = enpv.load_study(TREE, {"name": text, "scenarios.what_ifs": [what_if]})
    assert parse_yaml(study_yaml(study, ""), "study").data == plain(study)


@pytest.mark.slow
def test_with_no_phase_2_a_second_dose_is_one_that_escalation_cleared():
    study = escalating("paediatric-tpa", {"escalation.kind": "boin", "phase3.doses": 2}, 2000)
    run = run_of(study)
    first, second = (each[run.go] for each in run.posterior_value.doses)
    assert len(first) > 100 and (second < first).all()
    assert run.readout.assigned[run.go, 1 + second].min() > 0


@pytest.mark.slow
def test_an_escalation_that_ends_early_is_dated_by_its_own_cohorts():
    study = escalating("paediatric-tpa", {"escalation.kind": "three_plus_three"})
    plan = enpv.decide(study, "2EEE 3BBB 2EEE").result["phase3"]
    timeline = study.escalation.timeline
    each = 3 / timeline.patients_per_month + timeline.window_months + timeline.review_months
    assert plan["elapsed_months"] == pytest.approx(timeline.setup_months + 3 * each, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("clearance", [28, 30])
def test_patients_with_one_clearance_say_nothing_of_its_slope(clearance):
    study = escalating("irinotecan")
    rng, adviser = np.random.default_rng(1), Adviser(study.escalation, study.doses)
    logs = [(x, np.log(clearance), x + rng.normal(0, 0.1)) for x in rng.normal(6.4, 0.3, 12)]
    assert adviser.after([[Patient(1, 0, 1.0, each)] for each in logs])["line"][1] == pytest.approx(
        1
    )


def test_real_dropouts_are_analysed_as_planned_whatever_the_truth_says():
    def arms(changes):
        changes = changes | {"design.looks": None, "search": None}
        return enpv.decide(
            EXAMPLE,
            EXAMPLE.with_name("neuropathic-pain-interim.csv"),
            look="final",
            overrides=changes,
        ).result["arms"]

    assert (
        arms({})
        == arms({"truth.dropout": {"rate": 0.2}})
        != arms({"analysis.unfinished": "completers"})
    )


def test_a_fast_start_follows_its_formula():
    assert share_built_up(-3, 0.25, 24) == pytest.approx(1 - np.exp(-0.75))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["locf", "regression", "itp", "bitp"])
def test_no_trial_depends_on_the_one_before_it(method):
    changes = {
        "analysis.unfinished": method,
        "design.looks": {"enrolled": [30]},
        "design.patients": 120,
    }
    if method == "bitp":
        study = binary_example(changes | {"design.subset": None})
    else:
        study = example(changes | {"analysis.itp.rate_per_month": {"mean": -0.5, "sd": 0.7}})
    truths = draw_truths(study, 400, 1)
    forwards, backwards = (
        simulate_trials(study, truths.only(np.arange(400)[::step])) for step in (1, -1)
    )
    assert np.array_equal(forwards.utility, backwards.utility[::-1])


def test_rows_by_arm_are_set_against_the_patients_expected_to_finish(tmp_path):
    rows = [
        f"{arm},42,{1.5 + n / 4},2"
        for n, arm in enumerate(["placebo", 6, 9, 12, 15, 18, "comparator"])
    ]
    (tmp_path / "arms.csv").write_text("\n".join(["dose,patients,mean,sd", *rows]))
    study = example({"truth.dropout": {"rate": 0.3}})
    result = enpv.decide(study, tmp_path / "arms.csv").result
    assert (result["look"], result["phase3"]["elapsed_months"]) == ("final", study.planned_months())
    assert not any("rough sketch" in each for each in result["cautions"])


def test_figures_on_the_wrong_scale_are_pointed_out():
    placebo = {"distribution": "uniform", "lower": 0.05, "upper": 0.15}
    changes = {"truth.placebo": placebo, "analysis.placebo": {"mean": 0.1, "sd": 0.05}}
    changes |= {"market.fifth_year_revenue": [[1e8] * 3] * 3}
    said = " ".join(enpv.check(escalating("stroke-crm", changes)).result["cautions"])
    assert "Priors are for log odds" in said and "All money is in millions" in said


def test_a_search_says_why_it_skipped_designs_and_gives_its_go_rule_first():
    space = {"design.patients": {"one_of": [150, 300]}}
    run = enpv.optimize(
        example({"design.looks": {"enrolled": [200]}, "search": {"space": space}}, 500)
    )
    assert "skipped 1 combination that made no valid trial. In one, design.looks" in " ".join(
        repr(run).split()
    )
    page = run.to_html()
    assert "Go to Phase 3 with" in page.partition("<section>")[0]
    assert page.count("1 combination") == 1


@pytest.mark.parametrize(("first", "second"), [(0.5, 0.9), (0.1, 0.5), (0.25, 0.8)])
def test_a_loss_whose_chance_is_exactly_one_in_twenty_is_the_fifth_percentile(first, second):
    stages = [
        {"name": name, "cost": cost, "duration_years": 2, "success_probability": chance}
        for name, cost, chance in (("Phase 2", 20, first), ("Phase 3", 120, second))
    ]
    tree = {"discount_rate": 0, "stages": stages, "payoffs": [{"probability": 1, "value": 1000}]}
    assert enpv.value({"format": 1, "tree": tree}).result["npv"]["percentiles"]["5"]["mean"] == -140
