"""How functions join a study, what is refused, and that nothing stored can run or hide one."""

import copy
import pickle
import sys
from functools import partial

import pytest

import enpv
from enpv.runs.revaluing import Revaluer
from enpv.runs.stored import stored_run
from enpv.runs.workers import Workers
from enpv.study.loading import parse_overrides
from enpv.study.paths import plain
from enpv.study.purposes import load_for
from enpv.study.source import StudyText
from enpv.study.writing import study_yaml
from tests.enpv.own_python.copies import OWN
from tests.studies import EXAMPLE, FIXED, FIXTURES, escalating, example

EVERY = {
    "analysis": OWN.independent_arms,
    "interim_rule": OWN.stop_when_clear,
    "decision_rule": OWN.chance_of_csmu,
    "revenue": OWN.revenue_by_table,
}
PATIENTS_ONLY = {"search.space": {"design.patients": {"one_of": [300, 420]}}}
SECTIONS = ("analysis", "design", "decision", "market")


def carried(study):
    return [getattr(study, key).function.function for key in SECTIONS]


def test_functions_survive_overrides_and_variation():
    study = enpv.load_study(EXAMPLE, **EVERY)
    changes = {
        "analysis.draws": 512,
        "design.patients": 300,
        "decision.go_probability": 0.5,
        "market.margin": 0.5,
    }
    varied, flaws = study.varied(changes)
    assert not flaws
    for each in (varied, varied.effective(), enpv.load_study(study, changes), copy.deepcopy(study)):
        assert carried(each) == list(EVERY.values())


def test_a_function_can_be_taken_off_again():
    study = enpv.load_study(EXAMPLE, decision_rule=OWN.chance_of_csmu)
    assert enpv.load_study(study, {"decision.function_name": None}) == enpv.load_study(EXAMPLE)


def test_a_study_need_not_give_what_its_functions_replace():
    data = plain(example({"scenarios": None}))
    del data["analysis"], data["decision"]
    for key in ("effect", "non_tolerability", "fifth_year_revenue"):
        del data["market"][key]
    assert carried(enpv.load_study(data, **EVERY)) == list(EVERY.values())


def test_the_words_and_the_stored_study_have_the_functions_and_nothing_that_they_replace():
    checked = enpv.check(example({"scenarios": None, "analysis.unfinished": "regression"}), **EVERY)
    assert checked.result["functions"] == {key: each.__name__ for key, each in EVERY.items()}
    words, stored = str(checked.result["description"]), study_yaml(checked.study, "")
    for function in EVERY.values():
        assert function.__name__ in words and function.__name__ in stored
    for replaced in ("NDLM", "regression", "left out", "by 0.55", "(CSMU) is at least", "1,500"):
        assert replaced not in words
    for key in ("model", "ndlm", "unfinished", "futility", "rule", "fifth_year_revenue"):
        assert f" {key}:" not in stored


@pytest.mark.parametrize("section", SECTIONS)
def test_no_file_override_or_request_can_name_code_to_run(section, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("def run(given): return True")
    monkeypatch.syspath_prepend(tmp_path)
    study = enpv.load_study(example(trials=50), **{list(EVERY)[SECTIONS.index(section)]: print})
    text = study_yaml(study, "").replace("function_name: print", "function_name: planted.run")
    (tmp_path / "study.yaml").write_text(text)
    for given in (tmp_path / "study.yaml", StudyText(text, "request", {}), plain(study)):
        with pytest.raises(enpv.InputError, match="a file holds only its name"):
            enpv.value(given)
    for key in ("function_name", "_function", "function"):
        with pytest.raises(enpv.InputError):
            enpv.value(EXAMPLE, overrides=parse_overrides([f"{section}.{key}=planted.run"]))
    with pytest.raises(enpv.InputError, match="this must be a function"):
        enpv.value(EXAMPLE, **{getattr(study, section).keyword: "planted.run"})
    assert "planted" not in sys.modules


def test_a_pickled_study_leaves_its_functions_behind():
    study = pickle.loads(pickle.dumps(enpv.load_study(example(), revenue=lambda product: 0)))
    with pytest.raises(enpv.InputError, match="'<lambda>'"):
        enpv.value(study)


@pytest.mark.parametrize(
    ("command", "study", "options", "words"),
    [
        ("simulate", EXAMPLE, {"overrides": {"analysis.model": "ndlm"}}, "replaces this setting"),
        ("simulate", EXAMPLE, {"scheduler": "unused"}, "sends no code to a cluster"),
        ("simulate", EXAMPLE, {"overrides": {"design": FIXED}}, "no interim analysis"),
        ("optimize", EXAMPLE, {"overrides": PATIENTS_ONLY, "resume": True}, "cannot tell whether"),
        ("optimize", EXAMPLE, {}, "search.space.design.futility.below"),
        ("scenarios", EXAMPLE, {}, "use market.revenue_factor"),
        ("value", FIXTURES / "decision-tree.yaml", {}, "a decision tree"),
        ("value", FIXTURES / "paediatric-tpa.yaml", {}, "has no Phase 2"),
    ],
)
def test_what_a_function_cannot_act_on_is_refused(command, study, options, words):
    with pytest.raises(enpv.InputError, match=words):
        getattr(enpv, command)(study, **options, **EVERY)


def test_a_function_must_take_one_argument():
    def by_two(effect, rate):
        return effect * rate

    with pytest.raises(enpv.InputError, match="revenue=by_two: enpv calls this function with one"):
        enpv.load_study(EXAMPLE, revenue=by_two)
    named = enpv.load_study(EXAMPLE, revenue=partial(by_two, rate=2)).market.function_name
    assert named == "by_two"


def test_the_override_that_a_refused_search_suggests_mends_it():
    removed = dict.fromkeys(f"search.space.design.{k}" for k in ("futility.below", "success.above"))
    assert load_for("optimize", enpv.load_study(EXAMPLE, **EVERY), removed).search.space


def test_revenue_needs_no_phase2():
    study = enpv.load_study(escalating("paediatric-tpa"), revenue=OWN.revenue_by_table)
    assert study.market.function.function is OWN.revenue_by_table


def test_a_function_that_was_never_called_is_pointed_out():
    run = enpv.simulate(example(trials=50), revenue=OWN.revenue_by_table)
    assert any("revenue_by_table was never called" in note for note in run.result["cautions"])


def test_a_stored_run_names_its_functions_and_is_not_valued_again_without_them(tmp_path):
    own = {key: each for key, each in EVERY.items() if key != "analysis"}
    run = enpv.value(example(trials=50), out=tmp_path / "run", **own)
    assert not any("never called" in note for note in run.result["cautions"])
    again, page = (
        stored_run(tmp_path / "run"),
        (tmp_path / "run" / "report.html").read_text("utf-8"),
    )
    assert str(again) == str(run)
    assert all(function.__name__ in str(again) for function in own.values())
    assert "revenue=revenue_by_table" in page
    assert "enpv value study.yaml" not in page
    with pytest.raises(enpv.InputError, match="a file holds only its name"):
        Revaluer(tmp_path / "run", tmp_path / "kept.npz", Workers(1))
    portfolio = {"budgets": [500], "discount_rate": 0.1}
    for asset in ({"run": str(tmp_path / "run")}, {"study": plain(run.study)}):
        with pytest.raises(enpv.InputError, match="a portfolio cannot"):
            assets = {"assets": [{"name": "Pain", **asset}]}
            enpv.portfolio({"format": 1, "portfolio": portfolio | assets})
