"""How a study gives uncertain inputs, and how they are checked, described and drawn."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from jsonschema import Draft202012Validator
from scipy import stats

import enpv
from enpv.study.changing import changed
from enpv.study.form import form_of, with_fields
from enpv.study.purposes import load_for
from enpv.study.schema import schema_text
from enpv.study.source import StudyText
from enpv.study.uncertain import drawn_studies
from enpv.study.what_ifs import WhatIf
from enpv.study.writing import study_yaml
from enpv.study.yaml_reader import parse_yaml
from tests.studies import EXAMPLE, FIXTURES, ROOT, example

COST = "{distribution: lognormal, median: 0.07, log_sd: 0.3}"
TEXT = (
    EXAMPLE.read_text(encoding="utf-8")
    .replace("cost_per_patient: 0.06", f"cost_per_patient: {COST}")
    .replace("weight: 0.35, shape", "weight: {distribution: beta, alpha: 5, beta: 5}, shape")
    .replace("[ 500,  350,", "[ {distribution: uniform, lower: 400, upper: 700},  350,")
) + (
    "uncertain:\n"
    "  - name: Sales\n"
    "    path: market.fifth_year_revenue\n"
    "    times: {distribution: lognormal, values: [0.5, 1, 2], probabilities: [0.1, 0.5, 0.9]}\n"
)


def loaded(text=TEXT, overrides=None):
    return enpv.load_study(StudyText(text, "study", {}), overrides)


def normal(mean, sd, **ends):
    return {"distribution": "normal", "mean": mean, "sd": sd, **ends}


def test_a_distribution_in_place_leaves_its_median():
    study = loaded()
    assert (study.phase3.cost_per_patient, study.market.fifth_year_revenue[1][0]) == (0.07, 550)
    weights = [curve.weight for curve in study.truth.efficacy]
    assert weights[:2] == pytest.approx([0.5, 0.1 * 0.5 / 0.65]) and len(study.uncertain) == 4


def test_a_listed_input_leaves_the_studys_own_number_and_fills_a_missing_one():
    listed = [
        {"path": "phase3.fixed_cost", "value": normal(65, 5)},
        {"path": "market.tax_rate", "value": {"distribution": "uniform", "lower": 0, "upper": 0.3}},
    ]
    study = example({"uncertain": listed})
    assert (study.phase3.fixed_cost, study.market.tax_rate) == (60, 0.15)


def test_a_study_that_is_written_out_or_loaded_again_is_the_same():
    study = loaded()
    text = study_yaml(study, "")
    assert parse_yaml(text, "study").data["phase3"]["cost_per_patient"]["median"] == 0.07
    assert loaded(text) == study == enpv.load_study(study)


def test_overrides_meet_the_distribution_as_it_was_written():
    for study in (StudyText(TEXT, "study", {}), loaded()):
        exact = enpv.load_study(study, {"phase3.cost_per_patient": 0.09})
        assert exact.phase3.cost_per_patient == 0.09 and len(exact.uncertain) == 3
        moved = enpv.load_study(study, {"phase3.cost_per_patient.median": 0.08})
        assert moved.phase3.cost_per_patient == 0.08 and len(moved.uncertain) == 4
    wider = loaded(overrides={"uncertain.Sales.times.values": [0.25, 1, 4]})
    assert wider.uncertain[0].times.law().quantile(0.9) == pytest.approx(4)


def test_a_what_if_acts_on_the_central_value():
    study, flaws = changed(loaded(), WhatIf(name="Dear", times={"phase3.cost_per_patient": 2}))
    assert not flaws and study.phase3.cost_per_patient == 0.14


def test_the_draws_follow_the_distributions_and_are_the_same_for_every_design():
    draws = drawn_studies(loaded(), 64)
    costs = [each.phase3.cost_per_patient for each in draws]
    assert stats.kstest(costs, stats.lognorm(0.3, scale=0.07).cdf).statistic < 1.01 / 64
    tables = np.array([each.market.fifth_year_revenue for each in draws])
    cell = tables[:, 1, 0] / (tables[:, 2, 0] / 1000)  # the factor multiplies the drawn cell too
    assert stats.kstest(cell, stats.uniform(400, 300).cdf).statistic < 1.01 / 64
    assert [sum(c.weight for c in each.truth.efficacy) for each in draws] == pytest.approx([1] * 64)
    smaller = drawn_studies(loaded(overrides={"design.patients": 200}), 8)
    assert [each.phase3 for each in smaller] == [each.phase3 for each in draws[:8]]
    reseeded = drawn_studies(loaded(overrides={"simulation.seed": 2}), 1)
    assert reseeded[0].phase3 != draws[0].phase3 and reseeded[0].uncertain is None


def test_weights_that_are_all_uncertain_are_scaled_to_sum_to_one():
    beta = {"distribution": "beta", "alpha": 4, "beta": 4}
    study = example({f"truth.safety.{n}.weight": beta for n in range(3)})
    for each in (study, *drawn_studies(study, 4)):
        assert sum(profile.weight for profile in each.truth.safety) == pytest.approx(1)


def test_a_whole_number_is_rounded():
    study = example({"phase3.max_per_arm": normal(400.3, 20)})
    assert study.phase3.max_per_arm == 400
    assert len({each.phase3.max_per_arm for each in drawn_studies(study, 4)}) == 4


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {"phase3.fixed_cost": normal(60, 30)},
            "fixed_cost: .* 2.3% chance of a value below about 0",
        ),
        ({"market.margin": normal(0.9, 0.1)}, "margin: .* 16% chance of a value above about 1"),
        ({"market.margin": normal(60, 1)}, "margin: at this distribution's median"),
        ({"market.margin": {"distribution": "normal", "mean": 1}}, "margin.sd: .* needs sd"),
        ({"market.margin": {"mean": 1, "sd": 1}}, "Add its family"),
        ({"market.fifth_year_revenue": normal(900, 9)}, "under uncertain, with times"),
        ({"phase3.fixed_cost": normal(0.06, 0.01, lower=40)}, "no value but 40"),
        ({"design.patients": normal(300, 10)}, "something that you choose"),
        ({"uncertain": [{"value": normal(1, 0.1)}]}, "needs path"),
        ({"uncertain": [{"path": "market.margn", "value": normal(1, 0.1)}]}, "Did you mean margin"),
        (
            {"uncertain": [{"path": "market.effect", "value": normal(1, 0.1)}]},
            "not a single number",
        ),
        ({"uncertain": [{"path": "market.royalty", "times": normal(1, 0.1)}]}, "change nothing"),
        ({"uncertain": [{"path": "phase2_costs", "times": normal(1, 0.1)}]}, "under paths"),
        ({"uncertain": [{"path": "market.growth", "times": normal(1, 1)}]}, "cannot be below 0"),
        ({"uncertain": [{"path": "truth.sd", "value": normal(2, 0.1)}] * 2}, "twice"),
        (
            {
                "phase3.power": normal(0.9, 0.01),
                "search": {"space": {"phase3.power": {"one_of": [0.8]}}},
            },
            "search.space chooses phase3.power",
        ),
    ],
)
def test_a_mistake_is_told_once_where_it_was_written(overrides, words):
    with pytest.raises(enpv.InputError, match=words) as caught:
        example(overrides)
    assert len(caught.value.mistakes) == 1


def test_a_bound_truncates_openly():
    study = example({"phase3.fixed_cost": normal(60, 30, lower=0)})
    assert study.phase3.fixed_cost == pytest.approx(stats.truncnorm(-2, 99, 60, 30).median(), 1e-5)


def test_inputs_that_clash_only_together_are_refused_when_drawn():
    wide = {"distribution": "uniform", "lower": 0, "upper": 0.6}
    study = example({"truth.efficacy.0.weight": wide, "truth.efficacy.1.weight": wide})
    with pytest.raises(enpv.InputError, match="together make a study that is not valid"):
        drawn_studies(study, 64)
    with pytest.raises(enpv.InputError, match="together"):  # before the search, not after it
        load_for("optimize", study, {"search.space": {"design.patients": {"one_of": [300, 420]}}})


def test_check_shows_the_fit_and_warns_of_a_poor_one():
    skewed = {"distribution": "normal", "values": [1.4, 1.5, 3], "probabilities": [0.1, 0.5, 0.9]}
    result = enpv.check(loaded(), overrides={"truth.placebo": skewed}).result
    said = " ".join(result["description"]["Uncertain inputs"])
    assert "lognormal(median 1, log_sd 0.5409)" in said and "gives 10%, 50% and 90%" in said
    assert "Efficacy 'flat': weight" in said and "gives 10%, 50% and 100%" in said
    assert [each for each in result["cautions"] if '"Truth: placebo" poorly' in each]


def test_check_warns_when_the_studys_number_is_far_from_its_distribution():
    listed = [{"name": "Dear", "path": "tree.stages.1.cost", "value": normal(200, 10)}]
    result = enpv.check(FIXTURES / "decision-tree.yaml", overrides={"uncertain": listed}).result
    assert "uses 120 for tree.stages.1.cost" in result["cautions"][0]


def test_check_fits_quantiles_without_scipy(tmp_path):
    (tmp_path / "study.yaml").write_text(TEXT, encoding="utf-8")
    code = "import enpv, sys; enpv.check(sys.argv[1]); assert 'scipy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, tmp_path / "study.yaml"], check=True)


def test_editors_accept_a_distribution_only_where_the_loader_does():
    validator = Draft202012Validator(json.loads(schema_text()))
    assert validator.is_valid(parse_yaml(TEXT, "study").data)
    for old, new in (("patients: 420", f"patients: {COST}"), ("log_sd: 0.3", "logsd: 0.3")):
        assert not validator.is_valid(parse_yaml(TEXT.replace(old, new), "study").data)


def test_the_form_edits_a_distributions_own_keys():
    fields = {field.path: field for field in form_of(TEXT)}
    assert fields["uncertain[0].times.values"].value == "0.5, 1, 2"
    assert "lognormal" in fields["phase3.cost_per_patient.distribution"].choices
    assert (
        loaded(with_fields(TEXT, {path: each.value for path, each in fields.items()})) == loaded()
    )
    edited = loaded(with_fields(TEXT, {"phase3.cost_per_patient.median": "0.05"}))
    assert edited.phase3.cost_per_patient == 0.05


def test_a_portfolio_says_that_it_leaves_the_doubt_out(tmp_path):
    tree = (FIXTURES / "decision-tree.yaml").read_text(encoding="utf-8")
    (tmp_path / "tree.yaml").write_text(
        tree.replace("cost: 5,", f"cost: {COST},"), encoding="utf-8"
    )
    assets = [{"name": "Alpha", "study": str(tmp_path / "tree.yaml")}]
    file = {"format": 1, "portfolio": {"budgets": [99, 99], "discount_rate": 0.1, "assets": assets}}
    for run in (enpv.check(file), enpv.portfolio(file)):
        assert "uncertain inputs of Alpha" in " ".join(str(run).split())


def test_the_manuals_snippets_fit_the_example():
    page = (ROOT / "docs" / "uncertainty.md").read_text(encoding="utf-8")
    snippets = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    in_place, listed = (parse_yaml(each, "snippet").data for each in snippets)
    overrides = {f"{s}.{key}": each for s, keys in in_place.items() for key, each in keys.items()}
    study = example(overrides | listed, trials=10_000)
    assert len(study.uncertain) == 5 and enpv.check(study).result["cautions"] == []
