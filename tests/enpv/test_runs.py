import json
from pathlib import Path

import numpy as np
import pytest

import enpv
from tests.studies import EXAMPLE, FIXED, QUICK_SEARCH, example


@pytest.mark.slow
def test_a_search_does_not_depend_on_workers(search_run):
    assert enpv.optimize(EXAMPLE, overrides=QUICK_SEARCH, workers=1).result == search_run.result


def test_the_best_design_file_reproduces_the_reported_value(search_run):
    again = enpv.value(search_run.run["design"]).result
    assert again["enpv"] == search_run.result["enpv"]
    assert again["constraints"] == search_run.result["best"]["constraints"]
    assert all(each["met"] for each in again["constraints"])


def test_the_users_design_is_valued_as_it_stands(search_run):
    result = search_run.result
    assert result["own"]["enpv"] == enpv.value(search_run.study).result["enpv"]
    for rival in (result["own"], result["best_fixed"]):
        lead = rival["best_minus_this"]
        assert lead["mean"] == pytest.approx(result["enpv"]["mean"] - rival["enpv"]["mean"])
        assert lead["se"] < np.hypot(result["enpv"]["se"], rival["enpv"]["se"])
    assert "looks" not in result["best_fixed"]["design"]


def test_the_run_folder_holds_the_run(search_run):
    folder = Path(search_run.run["folder"])
    assert enpv.load_study(folder / "study.yaml") == search_run.study
    assert json.loads((folder / "result.json").read_text("utf-8"))["result"] == search_run.result
    journal = [json.loads(line) for line in (folder / "journal.jsonl").read_text().splitlines()]
    searched = [entry for entry in journal if entry["stage"] == "search"]
    assert len(searched) == search_run.result["search"]["designs_simulated"] <= 14
    assert {entry["stage"] for entry in journal} == {"search", "run-off", "final"}


def test_settings_with_no_effect_are_not_simulated_twice():
    space = {
        "design.looks.count": {"one_of": [0, 1]},
        "design.allocation.kind": {"one_of": ["fixed", "adaptive"]},
        "design.futility.below": {"one_of": [0.1, 0.2]},
    }
    study = example({"design.looks.count": 0, "search": {"space": space}}, 500)
    assert enpv.optimize(study).result["search"]["designs_simulated"] == 1 + 4


def test_fields_after_phase_2_are_searched_on_one_simulation():
    space = {
        "phase3.min_per_arm": {"one_of": [50, 150, 500]},
        "phase3.power": {"one_of": [0.8, 0.99]},
    }
    study = example({"design": FIXED, "constraints": None, "search": {"space": space}})
    result = enpv.optimize(study).result
    values = [
        enpv.value(study, overrides={"phase3.min_per_arm": n, "phase3.power": power}).result["enpv"]
        for n in (50, 150)  # 500 is above max_per_arm, so it is skipped
        for power in (0.8, 0.99)
    ]
    assert result["search"]["designs_simulated"] == 1
    assert result["enpv"] == max(values, key=lambda figure: figure["mean"])


def test_the_answer_names_a_chosen_analysis_and_its_cautions():
    space = {"analysis.unfinished": {"one_of": ["locf"]}}
    text = " ".join(repr(enpv.optimize(example({"search": {"space": space}}, 500))).split())
    assert "Also chosen: longitudinal model locf." in text
    assert "Of the design found: LOCF" in text


@pytest.mark.slow
def test_an_infeasible_search_says_so(tmp_path):
    limits = {"constraints.go_rate": [{"scenario": "weak", "at_least": 0.99}]}
    run = enpv.optimize(EXAMPLE, overrides=QUICK_SEARCH | limits, out=tmp_path)
    assert run.result["feasible"] is False
    assert "No design tried meets every constraint" in repr(run)
    assert "No feasible design" in (tmp_path / "report.html").read_text("utf-8")
    assert [path.name for path in tmp_path.glob("*-design.yaml")] == ["nearest-design.yaml"]


def test_a_run_is_overwritten_only_when_asked(tmp_path):
    study = example(trials=100)
    enpv.value(study, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = (tmp_path / "result.json").read_bytes()
    with pytest.raises(enpv.InputError, match="already holds a run"):
        enpv.value(study, seed=2, out=tmp_path)
    assert (tmp_path / "result.json").read_bytes() == before
    enpv.value(study, seed=2, out=tmp_path, overwrite=True)
    assert (tmp_path / "result.json").read_bytes() != before
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_folder_of_other_files_is_never_used(tmp_path):
    enpv.init(out=tmp_path)
    written = (tmp_path / "study.yaml").read_bytes()
    with pytest.raises(enpv.InputError, match="holds other files"):
        enpv.value(tmp_path / "study.yaml", out=tmp_path, overwrite=True)
    assert (tmp_path / "study.yaml").read_bytes() == written


def test_overrides_reach_lists_and_replace_alternatives():
    study = example(
        {
            "truth.efficacy.late rise.effect[0]": np.float64(0.1),
            "truth.safety[0].placebo_rate": 0.05,
            "design.looks.enrolled": np.array([100, 200]),
        }
    )
    assert study.truth.efficacy[4].effect[0] == 0.1
    assert study.truth.safety[0].placebo_rate == 0.05
    assert (study.design.looks.enrolled, study.design.looks.count) == ((100, 200), None)


def test_results_give_data_frames_with_errors(search_run):
    tables = search_run.tables
    assert (
        tables["finalists"].set_index("role").loc["best", "enpv"]
        == search_run.result["enpv"]["mean"]
    )
    assert {"design.patients", "enpv", "enpv_se"} <= set(tables["designs"])
    assert {"scenario", "dose", "bias", "bias_se", "rmse"} <= set(tables["doses"])
    assert tables["cash_by_year"]["discounted"].sum() == pytest.approx(tables["summary"]["mean"][0])
    assert search_run._repr_html_().startswith("<iframe")


def test_idle_settings_are_pointed_out():
    (caution,) = enpv.check(example({"design.looks": None}, 10_000)).result["cautions"]
    assert "needs an interim analysis" in caution


# Each eNPV is from a long run, made when the file was stored.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("format-1", 683.7),
        ("format-1-binary", 211.4),
        ("format-1-direct", 174.3),
        ("format-1-escalation", 194.8),
        ("format-1-dosing", 379.7),
        ("format-1-go-no-go", 394.5),
        ("format-1-tree", 49.213756),
    ],
)
def test_a_stored_study_keeps_its_meaning(name, stored):
    """Never edit the files: they stand for what users have stored."""
    result = enpv.value(Path(__file__).parent / "stored" / f"{name}.yaml").result
    assert abs(result["enpv"]["mean"] - stored) < 4 * result["enpv"]["se"] + 1e-6
