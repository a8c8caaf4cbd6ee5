import math

import numpy as np
import pytest
from click.testing import CliRunner

import enpv
from cli.main import main
from enpv.runs.benchmarks import matched_to_benchmark
from enpv.runs.inert import inert_match
from tests.studies import EXAMPLE, FIXTURES, escalating, example

FLAT = {"name": "flat", "shape": "flat"}
SAFE = {"name": "safe", "shape": "flat", "max_rate": 0.25}
WORKS = {"name": "works", "shape": "linear"}
WORKS["max_effect"] = {"distribution": "uniform", "lower": 0.2, "upper": 1.4}


def with_curves(*curves, **changes):
    truth = {"truth.efficacy": list(curves), "truth.safety": [SAFE], "area": "neurology"}
    return example(truth | {"constraints": None, "scenarios": None} | changes, 200)


def test_conventional_programmes_played_out_at_the_solved_chance_meet_the_benchmark():
    match = inert_match(with_curves(FLAT | {"weight": 0.2}, WORKS | {"weight": 0.8}))
    rng, count = np.random.default_rng(1), 400_000
    effect = rng.uniform(0.2, 1.4, count) * (rng.random(count) > match["solved"]["mean"])

    def passes(per_arm, critical):
        se = 2 * math.sqrt(2 / per_arm)
        return rng.normal(effect, se) / se > critical

    phase2 = math.ceil(2 * (2 * (1.645 + 0.842) / 0.8) ** 2)
    goes = passes(phase2, 1.645) & (rng.binomial(phase2, 0.25, count) <= 0.32 * phase2)
    files = goes & passes(150, 1.96) & passes(150, 1.96)  # the fewest that the study allows
    assert files.mean() == pytest.approx(0.268 * 0.531, abs=0.004)
    assert goes.mean() == pytest.approx(match["phase2_to_3"]["mean"], abs=0.004)
    assert 0 < match["solved"]["se"] < 0.005


def test_the_answer_depends_on_neither_the_weight_it_replaces_nor_the_design():
    first = inert_match(with_curves(FLAT | {"weight": 0}, WORKS | {"weight": 1}))
    other = {"design.patients": 300, "decision.go_probability": 0.1}
    second = inert_match(with_curves(FLAT | {"weight": 1}, WORKS | {"weight": 0}, **other))
    assert first["solved"] == second["solved"]
    assert (first["given"], second["given"]) == (0, 1)


def test_several_inert_curves_keep_their_proportions():
    zeros = {"name": "zeros", "effect": [0] * 5, "weight": 0.1}
    match = inert_match(with_curves(FLAT | {"weight": 0.3}, zeros, WORKS | {"weight": 0.6}))
    flat, table, works = match["overrides"].values()
    assert flat == pytest.approx(3 * table, abs=1e-3)
    assert 1 - works == pytest.approx(match["solved"]["mean"], abs=1e-4)


def test_pairs_are_reweighted_as_pairs():
    study = escalating("paediatric-tpa")
    match = inert_match(study)
    matched = enpv.load_study(study, match["overrides"])
    assert all(path.startswith("truth.pairs.") for path in match["overrides"])
    assert inert_match(matched)["given"] == pytest.approx(match["solved"]["mean"], abs=1e-4)


@pytest.mark.parametrize(
    ("curves", "reason"),
    [
        ([WORKS], "no inert curve"),
        ([FLAT], "no active curve"),
        ([FLAT | {"weight": 0.5}, WORKS | {"weight": 0.5, "max_effect": 0.1}], "surely works"),
    ],
)
def test_it_says_when_no_weight_can_match(curves, reason):
    assert reason in inert_match(with_curves(*curves))["why_not"]
    with pytest.raises(enpv.InputError, match=reason):
        enpv.value(with_curves(*curves), match_benchmark=True)


def test_a_tree_has_nothing_to_solve():
    with pytest.raises(enpv.InputError, match="success_probability"):
        enpv.value(FIXTURES / "decision-tree.yaml", match_benchmark=True)


@pytest.mark.slow
def test_the_flag_values_the_study_with_the_weights_that_it_prints(tmp_path):
    plain = ["--set", "timeline.accrual=steady", "--set", "analysis.unfinished=completers"]
    command = ["value", str(EXAMPLE), "--trials", "300", *plain, "--out"]
    matched = CliRunner().invoke(main, [*command, str(tmp_path / "a"), "--match-benchmark"]).stdout
    weights = [word for word in matched.split() if word.startswith("truth.efficacy.")]
    settings = [word for weight in weights for word in ("--set", weight)]
    by_hand = CliRunner().invoke(main, [*command, str(tmp_path / "b"), *settings]).stdout
    assert len(weights) == 6
    assert matched.split("Constraint")[0] == by_hand.split("Constraint")[0]
    assert enpv.load_study(tmp_path / "a" / "study.yaml").truth.efficacy[0].weight > 0.6


def test_a_doubt_about_the_weight_goes_with_the_weight_and_other_doubts_stay():
    doubts = {
        "truth.efficacy.flat.weight": {"distribution": "beta", "alpha": 4, "beta": 8},
        "market.margin": {"distribution": "beta", "alpha": 6, "beta": 4},
    }
    matched, match = matched_to_benchmark(example(doubts))
    assert [each.path for each in matched.uncertain] == ["market.margin"]
    assert matched.truth.efficacy[0].weight == pytest.approx(match["solved"]["mean"], abs=1e-4)


@pytest.mark.parametrize(("slope", "cautioned"), [(0.74, True), (1 / 1.39, True), (0.9, False)])
def test_a_published_ratio_as_the_bridges_slope_gets_a_caution(slope, cautioned):
    cautions = enpv.check(EXAMPLE, overrides={"phase3.bridge.slope": slope}).result["cautions"]
    assert any("counted twice" in each for each in cautions) == cautioned
