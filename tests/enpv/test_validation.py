import json

import pytest

import enpv
from enpv.validation.adapters import ADAPTERS
from tests.studies import ROOT

SHIPPED = ROOT / "enpv" / "validation"
SLOW = {"design_search", "late_stage_value", "two_stage_value", "two_stage_search"}
CASE = json.loads((SHIPPED / "ndlm.json").read_text())["cases"][0]


def outcomes(tmp_path, *cases):
    (tmp_path / "cases.json").write_text(json.dumps({"cases": cases}))
    return enpv.validate(tmp_path / "cases.json").result["cases"]


def shipped(slow):
    cases = [
        case for file in SHIPPED.glob("*.json") for case in json.loads(file.read_text())["cases"]
    ]
    return [case for case in cases if (case["kind"] in SLOW) == slow]


def test_the_shipped_reference_cases_pass(tmp_path):
    cases = outcomes(tmp_path, *shipped(slow=False))
    assert {case["kind"] for case in cases} == set(ADAPTERS) - SLOW
    assert [(case["id"], case.get("message")) for case in cases if not case["passed"]] == []


@pytest.mark.slow
def test_with_no_file_every_shipped_case_is_run_and_passes():
    cases = enpv.validate().result["cases"]
    assert len(cases) == len(shipped(slow=False) + shipped(slow=True))
    search = next(case for case in cases if case["kind"] == "design_search")
    assert [case["id"] for case in cases if not case["passed"]] == []
    assert search["observed"]["phase2_designs_simulated"] <= 60
    assert search["observed"]["prob_false_go"] < 0.05


def test_what_is_observed_ignores_what_is_expected(tmp_path):
    wrong = CASE | {"expected": CASE["expected"] | {"mean": [0] * 6}}
    right, missed = outcomes(tmp_path, CASE, wrong)
    assert (right["passed"], missed["passed"]) == (True, False)
    assert right["observed"] == missed["observed"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "tea_leaves"}, "Unknown kind 'tea_leaves'"),
        ({"inputs": {}}, "has no 'prior'"),
        ({"inputs": CASE["inputs"] | {"doses": [6, 9]}}, "one value for each arm"),
        ({"expected": {}}, "expects nothing"),
        ({"expected": {"mean": [1.4214]}}, "Outside tolerance"),
    ],
)
def test_a_bad_case_fails_and_the_rest_still_run(tmp_path, change, words):
    bad, good = outcomes(tmp_path, CASE | change, CASE)
    assert words in bad["message"]
    assert (bad["passed"], good["passed"]) == (False, True)
