"""The examples that users start from imply rates like their areas', or say why not."""

import pytest

import enpv
from tests.studies import ROOT

# The phases whose rate a file explains, with words from its explanation.
EXPLAINED = {
    "stroke-crm": {"phase1": "stops only for"},
    "irinotecan": {"phase1": "no rule for stopping"},
}
SIMULATED = ("delayed-binary", "stroke-crm", "paediatric-tpa", "irinotecan", "real-trials/ibs")


@pytest.mark.parametrize(
    "name",
    ["decision-tree"]
    + [pytest.param(name, marks=pytest.mark.slow) for name in ("neuropathic-pain", *SIMULATED)],
)
def test_transition_rates_are_within_15_points_of_the_area(name):
    path = ROOT / "examples" / f"{name}.yaml"
    trials = None if name == "decision-tree" else 6000
    benchmarks = enpv.value(path, trials=trials, overrides={"uncertain": None}).result["benchmarks"]
    rates = [each for each in benchmarks["comparisons"] if each["measure"] == "success_rate"]
    far = {r["phase"] for r in rates if abs(r["study"]["mean"] - r["benchmark"]) > 0.15}
    explained = EXPLAINED.get(name, {})
    assert benchmarks["area"] and len(rates) >= 3
    assert far == set(explained)
    assert all(words in path.read_text(encoding="utf-8") for words in explained.values())
