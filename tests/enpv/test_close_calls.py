"""A design that is too near a constraint for the usual trials is confirmed on more of them."""

from pathlib import Path

import pytest

import enpv
from tests.studies import FIXED, example

SPACE = {
    "design.patients": {"one_of": [270, 300]},
    "decision.go_probability": {"one_of": [0.3, 0.97]},
}


@pytest.mark.slow
def test_the_best_file_repeats_a_close_call_and_the_report_explains_it(tmp_path):
    bold = {"design": FIXED | {"patients": 300}, "decision.go_probability": 0.3}
    rate = enpv.value(example(bold, 60_000), seed=5).result["constraints"][0]
    assert rate["name"] == "false_go"
    # On 400 trials the margin is about twenty of these errors.
    limits = {"false_go": rate["value"]["mean"] + 6 * rate["value"]["se"]}
    search = {"space": SPACE, "trials": 400, "close_call_trials": 60_000}
    settings = bold | {"constraints": limits, "decision.go_probability": 0.97}
    study = example(settings | {"search": search}, 400)
    runs = (enpv.optimize(study, seed=seed, out=tmp_path / str(seed)) for seed in range(1, 6))
    run = next(each for each in runs if each.result["best"]["trials"] == 60_000)

    result, folder = run.result, Path(run.run["folder"])
    again = enpv.value(folder / "best-design.yaml").result
    assert (again["trials"], again["enpv"]) == (60_000, result["enpv"])
    assert result["feasible"] and all(each["met"] for each in again["constraints"])
    own = result["own"]
    assert own["trials"] == 400
    gap = result["enpv"]["mean"] - own["enpv"]["mean"]
    assert own["best_minus_this"]["mean"] == pytest.approx(gap)
    assert "too close to call" in " ".join(repr(run).split())

    never = enpv.optimize(study, seed=result["seed"], overrides={"search.close_call_trials": 0})
    assert never.result["best"]["trials"] == 400
