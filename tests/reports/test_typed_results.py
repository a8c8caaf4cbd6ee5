"""Results fit their schema. test_formats.py checks the kinds of run that it already has."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from jsonschema import Draft202012Validator

import enpv
from cli.main import main
from enpv.runs.stored import stored_run
from tests.reports.results_schema import mistakes_in, validator
from tests.studies import EXAMPLE, FIXTURES, ROOT, escalating, escalation_alone, example

TREE = FIXTURES / "decision-tree.yaml"
INTERIM = FIXTURES / "neuropathic-pain-interim.csv"
STORED = ROOT / "tests" / "enpv" / "stored"
EARLIER = [
    *sorted((STORED / "earlier-runs").iterdir()),
    STORED / "run-format-1",
    STORED / "portfolio-run-format-1",
]
# What an old run can be given from its own study and figures.
KNOWN_FROM_THE_REST = ("discount_rate", "waterfall", "go_rule", "doses", "chosen_by")
TARGETS = {
    "rule": "targets",
    "targets": {"lower_reference": 0, "target": 0.8},
    "calibrate": {"scenario": "flat", "false_positive_rate": 0.1},
}
MCP_MOD = {"model": "mcp_mod", "mcp_mod": {"candidates": [{"model": "linear"}], "target_effect": 1}}
NOBODY_SEEN = pd.DataFrame({"dose": [0, 0, 12, 12], "response": [None] * 4})
DOSED = pd.DataFrame(
    {"dose": [300, 320, None], "clearance": [20, 25, 22], "exposure": [15, 13, None]}
)
BOIN = {"kind": "boin", "target": 0.3, "patients": 12}
BETA = {"distribution": "beta", "alpha": 6, "beta": 4}
IN_DOUBT = {"market.margin": BETA, "truth.comparator_effect": BETA}
RUNS = {
    "check": lambda: enpv.check(EXAMPLE),
    "check a portfolio": lambda: enpv.check(FIXTURES / "portfolio.yaml"),
    "scenarios of a tree": lambda: enpv.scenarios(TREE),
    "uncertain inputs": lambda: enpv.value(example(IN_DOUBT, 200)),
    "a calibrated threshold": lambda: enpv.value(example({"decision": TARGETS}, 200)),
    "an interim analysis": lambda: enpv.decide(example(), INTERIM),
    "no fit": lambda: enpv.decide(example(), NOBODY_SEEN, look=1),
    "no market": lambda: enpv.decide(example({"market": None}), INTERIM, look="final"),
    "the next cohort": lambda: enpv.decide(escalating("stroke-crm"), "1NNN 0NNN 2NTN 0NNT"),
}
# These compile kernels that the others do not need.
SLOW_RUNS = {
    "escalation alone": lambda: enpv.simulate(escalation_alone(BOIN, [0.1, 0.3, 0.5])),
    "escalation and Phase 2": lambda: enpv.value(escalating("stroke-crm", trials=100)),
    "efftox": lambda: enpv.value(escalating("paediatric-tpa", trials=100)),
    "individualised dosing": lambda: enpv.value(escalating("irinotecan", trials=100)),
    "mcp_mod": lambda: enpv.simulate(example({"analysis": MCP_MOD}, 100)),
    "decide by mcp_mod": lambda: enpv.decide(example({"analysis": MCP_MOD}), INTERIM, look="final"),
    "the next doses": lambda: enpv.decide(escalating("irinotecan"), DOSED),
    "a go/no-go after escalation": lambda: enpv.decide(
        escalating("paediatric-tpa", {"escalation.patients": 8}), "2EN 3EE 3EN 3EE"
    ),
}


@pytest.mark.parametrize(
    "kind", [*RUNS, *(pytest.param(kind, marks=pytest.mark.slow) for kind in SLOW_RUNS)]
)
def test_a_result_fits_the_schema(kind):
    assert mistakes_in((RUNS | SLOW_RUNS)[kind]().to_json()) == []


@pytest.mark.slow
def test_init_and_a_search_fit_the_schema(search_run, tmp_path):
    assert mistakes_in(enpv.init(out=tmp_path).to_json()) == []
    assert mistakes_in(search_run.to_json()) == []


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda data: data["result"].update(extra=1), "'extra' was unexpected"),
        (lambda data: data["result"]["npv"]["histogram"][0].update(extra=1), "was unexpected"),
        (lambda data: data["result"]["cash_by_year"][0].update(stages=1), "cash_by_year[0].stages"),
        (lambda data: data["result"]["enpv"].pop("se"), "'se' is a required property"),
        (lambda data: data["run"].update(extra=1), "'extra' was unexpected"),
        (lambda data: data["run"].update(command="portfolio"), "is a required property"),
    ],
)
def test_the_schema_refuses_an_undeclared_or_missing_key(change, said):
    data = json.loads(enpv.value(TREE).to_json())
    change(data)
    assert said in " ".join(mistakes_in(data))


def test_the_command_prints_a_valid_schema_that_describes_every_figure():
    schema = json.loads(CliRunner().invoke(main, ["schema", "--results"]).stdout)
    Draft202012Validator.check_schema(schema)
    assert schema == validator().schema
    undescribed = [
        f"{name}.{key}"
        for name, kind in schema["$defs"].items()
        for key, field in kind.get("properties", {}).items()
        if "description" not in field and field.get("type") != "null"
    ]
    assert undescribed == []


def keeps(old, new):
    """Whether all that was stored is still there, and what was added holds no figure."""
    if isinstance(old, dict):
        return all(keeps(value, new[key]) for key, value in old.items()) and all(
            key in KNOWN_FROM_THE_REST or not new[key] for key in new.keys() - old.keys()
        )
    if isinstance(old, list):
        return len(old) == len(new) and all(map(keeps, old, new))
    return old == new


@pytest.mark.parametrize("folder", EARLIER, ids=lambda folder: folder.name)
def test_a_run_of_an_earlier_release_is_brought_up_to_date_and_not_rewritten(folder, tmp_path):
    """Never edit the folders: they stand for what users have stored."""
    copy, before = shutil.copytree(folder, tmp_path / "run"), (folder / "result.json").read_bytes()
    run = enpv.report(copy, format="csv")
    assert mistakes_in(run.to_json()) == []
    assert keeps(json.loads(before)["result"], run.result)
    assert "None" not in repr(run)
    assert (copy / "result.json").read_bytes() == before


def test_a_new_result_is_read_back_as_it_was_stored(search_run):
    folder = Path(search_run.run["folder"])
    assert stored_run(folder).result == json.loads(search_run.to_json())["result"]


def test_an_old_search_still_gives_its_go_rule_and_a_waterfall_that_sums_to_its_enpv():
    result = stored_run(STORED / "run-format-1").result
    assert result["best"]["go_rule"] == result["best"]["rules"][-1:]
    steps = [step["value"]["mean"] for step in result["valuation"]["waterfall"]]
    assert sum(steps) == pytest.approx(result["enpv"]["mean"])


def test_a_searchs_first_page_gives_its_go_rule_whatever_words_it_starts_with(search_run):
    result = json.loads(search_run.to_json())["result"]
    assert result["best"]["go_rule"] == result["best"]["rules"][-1:]
    result["best"]["go_rule"] = ["Proceed if the data are good."]
    document = enpv.Result(result, search_run.run, search_run.study)._document()
    assert any("Proceed if the data are good." in str(block) for block in document.brief)


def test_only_a_curve_with_no_effect_has_a_type_i_error():
    def said(effect):
        curves = [{"name": "it", "shape": "flat", "max_effect": effect}]
        run = enpv.simulate(example({"truth.efficacy": curves, "constraints": None}, 100))
        return " ".join(repr(run).split())

    assert "a go is a type I error" in said(0)
    assert "type I error" not in said(0.1)
