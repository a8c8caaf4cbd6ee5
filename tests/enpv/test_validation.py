import json

import pytest

import enpv
from tests.studies import ROOT

SHIPPED = ROOT / "enpv" / "validation"
CASE = json.loads((SHIPPED / "ndlm.json").read_text())["cases"][0]


def outcomes(tmp_path, *cases):
    (tmp_path / "cases.json").write_text(json.dumps({"cases": cases}))
    return enpv.validate(tmp_path / "cases.json").result["cases"]


def test_every_shipped_reference_case_passes():
    cases = enpv.validate().result["cases"]
    assert len({case["kind"] for case in cases}) == 5
    assert [(case["id"], case.get("message")) for case in cases if not case["passed"]] == []
    search = next(case for case in cases if case["kind"] == "design_search")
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
