import pytest

import enpv
from tests.reports.test_reports import HOSTILE, Page
from tests.studies import FIXED, FIXTURES, example, near

TREE = FIXTURES / "decision-tree.yaml"
WHAT_IFS = [
    {"name": HOSTILE, "times": {"market.fifth_year_revenue": 0.02}},
    {"name": "doubt", "set": {"truth.efficacy.flat.weight": 0.675}},
    {"name": "slow", "times": {"timeline.patients_per_month": 0.5}},
    {"name": "stricter", "set": {"decision.go_probability": 0.9}},
    {"name": "other", "set": {"truth.safety": [{"name": "safe", "shape": "flat"}]}},
]
RANGES = [
    {"name": "Cost", "path": "phase3.fixed_cost", "values": [40, 90]},
    {"name": "Approval", "path": "phase3.approval_probability", "values": [0.8, 1]},
    {"name": "Size", "path": "design.patients", "times": [0.7, 1.3]},
    {"name": "Growth", "path": "market.growth", "values": [0, 0.05]},
]
BASE = {"design": FIXED, "constraints": None}


@pytest.fixture(scope="module")
def run():
    section = {"what_ifs": WHAT_IFS, "ranges": RANGES}
    return enpv.scenarios(example(BASE | {"scenarios": section}), trials=1500)


def value_with(changes):
    return enpv.value(example(BASE | changes, 1500)).result["enpv"]


def test_each_what_if_is_the_study_that_it_describes(run):
    planned, poor, doubt, slow, stricter, other = cases = run.result["what_ifs"]
    assert planned["enpv"] == run.result["enpv"] == value_with({})
    assert slow["enpv"] == value_with({"timeline.patients_per_month": 10})
    assert stricter["enpv"] == value_with({"decision.go_probability": 0.9})
    weights = dict(zip(range(6), (0.675, 0.05, 0.075, 0.06, 0.1, 0.04), strict=True))
    assert near(
        value_with({f"truth.efficacy.{n}.weight": w for n, w in weights.items()}),
        doubt["enpv"]["mean"],
    )
    assert [case["simulated_again"] for case in cases] == [False, False, False, True, False, True]
    assert (planned["decision"], poor["decision"]) == ("go", "no_go")
    for case in cases:
        assert case["change"]["mean"] == pytest.approx(
            case["enpv"]["mean"] - planned["enpv"]["mean"]
        )
    assert slow["change"]["se"] < planned["enpv"]["se"] / 3 < other["change"]["se"] / 3


def test_the_value_is_zero_at_each_break_even(run):
    bars = {bar["name"]: bar for bar in run.result["tornado"]}
    assert bars["Growth"]["break_even"] is None
    for name in ("Cost", "Approval"):
        assert value_with({bars[name]["path"]: bars[name]["break_even"]["mean"]})[
            "mean"
        ] == pytest.approx(0, abs=0.01)
    assert bars["Size"]["high"]["enpv"] == value_with({"design.patients": 260})


def test_the_map_holds_both_sides_of_the_boundary(run):
    (grid,) = run.result["maps"]
    cost, approval = grid["x"]["settings"][2], grid["y"]["settings"][5]
    assert grid["enpv"][5][2] == value_with(
        {"phase3.fixed_cost": cost, "phase3.approval_probability": approval}
    )
    assert grid["enpv"][0][-1]["mean"] < 0 < grid["enpv"][-1][0]["mean"]


def test_every_programme_decides_in_one_of_four_ways(run):
    scenarios = {each["name"]: each for each in run.result["decisions"]["scenarios"]}
    keys = ("right_go", "wrong_go", "right_stop", "wrong_stop")
    assert all(
        sum(each[key]["mean"] for key in keys) == pytest.approx(1) for each in scenarios.values()
    )
    assert (
        scenarios["flat / low"]["right_go"]["mean"]
        == scenarios["flat / low"]["wrong_stop"]["mean"]
        == 0
    )
    assert scenarios["plateau / low"]["right_stop"]["mean"] == 0


def test_the_report_keeps_text_as_text(run):
    page = Page(run.to_html())
    assert "script" not in page.tags
    assert HOSTILE in page.text
    assert page.tags.count("svg") == 9
    money = {"summary", "npv_histogram", "cash_by_year", "waterfall", "endings"}
    assert set(run.tables) == {"what_ifs", "tornado", "decisions", "benchmarks", *money}


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"what_ifs": [{"name": "a", "set": {"market.margn": 0.5}}]}, "Did you mean margin?"),
        ({"what_ifs": [{"name": "a", "times": {"market.margin": 3}}]}, "above the limit of 1"),
        ({"what_ifs": [{"name": "a", "times": {"market": 3}}]}, "not a number or a table"),
        ({"what_ifs": [{"name": "a", "set": {"simulation.seed": 3}}]}, "cannot be varied"),
        ({"what_ifs": [{"name": "a", "set": {"phase3": None}}]}, "phase3"),
        ({"ranges": [{"name": "a", "path": "market.margin", "values": [0.7, 0.5]}]}, "must rise"),
        ({"ranges": [{"name": "a", "path": "market.effect", "values": [0, 1]}]}, "a list"),
        ({"ranges": RANGES, "maps": [["Cost", "Price"]]}, "Use two of: Cost"),
    ],
)
def test_a_bad_what_if_is_told_before_anything_runs(section, words):
    with pytest.raises(enpv.InputError) as caught:
        enpv.check(example({"scenarios": section}))
    assert words in str(caught.value)
    assert caught.value.mistakes[0].field.startswith("scenarios")


def test_a_tree_is_rolled_back_and_varied():
    after_phase2 = [-120 + 0.6 * (-5 + 0.9 * value / 1.1) / 1.1**2.5 for value in (2200, 800)]
    worth = (0.2 * after_phase2[0] + 0.5 * after_phase2[1]) / 1.21
    run = enpv.scenarios(TREE)
    assert (
        run.result["enpv"]
        == enpv.value(TREE).result["enpv"]
        == {"mean": pytest.approx(0.35 * worth - 20), "se": 0}
    )
    bars = {bar["path"]: bar for bar in run.result["tornado"]}
    assert bars["tree.stages.0.success_probability"]["break_even"]["mean"] == pytest.approx(
        20 / worth
    )
    assert enpv.value(TREE).result["tree"]["prob_payoff"] == pytest.approx(0.35 * 0.7 * 0.6 * 0.9)
    assert "Phase 3 costs $120M" in run.to_html()
    with pytest.raises(enpv.InputError, match="a decision tree has no trial"):
        enpv.simulate(TREE)


def test_a_break_even_is_found_beyond_a_flat_bar():
    dear = {"tree.stages.1.cost": 1200}
    bars = enpv.scenarios(TREE, overrides=dear).result["tornado"]
    leader = next(bar for bar in bars if bar["name"] == "Payoff: leader")
    assert leader["high"]["change"]["mean"] == 0
    even = dear | {"tree.payoffs.0.value": 2200 * leader["break_even"]["mean"]}
    assert enpv.value(TREE, overrides=even).result["enpv"]["mean"] == pytest.approx(0, abs=1e-6)
