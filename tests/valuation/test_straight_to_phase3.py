"""Going straight to Phase 3, against sums by hand and against valuing the changed study."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

import enpv
from enpv.runs.governance.reversals import with_a_shorter_trial
from enpv.runs.governance.scenarios import value_of_information
from tests.enpv.test_escalation_in_a_programme import DIRECT, ESCALATION
from tests.studies import FIXED, example, near, one_truth, run_of, simulated

# With no discounting, and a payoff in place of revenue, a value is a short sum.
BY_HAND = {
    "phase3.size": "fixed",
    "phase3.per_arm": 200,
    "market.discount_rate": 0,
    "market.fifth_year_revenue": [[0] * 4] * 4,
    "market.tiers": [{"above": 0, "payoff": 2100}],
}
PHASE3_COST = 60 + 0.06 * 800


def words(run):
    return " ".join(repr(run).split())


def test_it_keeps_escalation_and_carries_the_risks_of_its_dose():
    risks = {"phase3.safety_failure": [[0, 0], [0.5, 1]], "phase3.bridge": {"slope": 0.7}}
    run = run_of(example(ESCALATION | BY_HAND | risks, 1500))
    truths, escalated, rival = run.truths, run.stages.escalated, run.against_straight
    passes = norm.cdf(0.7 * truths.effect[:, 1:-1] / 0.2 - norm.isf(0.025)) ** 2
    by_dose = passes * (1 - 2 * truths.non_tolerability[:, 1:-1]) * 0.9 * 2000 - PHASE3_COST
    expected = -(1 + 0.05 * escalated.patients + 0.1 * escalated.cohorts)
    weights, chosen = truths.strata.trial_weights(), []
    for selected in range(escalated.selected.max() + 1):
        rows = escalated.selected == selected
        chosen.append((weights[rows] @ by_dose[rows, : selected + 1]).argmax())
        expected[rows] += by_dose[rows, chosen[-1]]
    assert (escalated.selected < 0).any()
    assert rival.skipping.best.values == pytest.approx(expected)
    assert [each["doses"] for each in rival.figures()["after_escalation"]] == [
        [f"{run.study.doses[dose]:g} mg"] for dose in chosen
    ]


def test_phase3_waits_for_escalation():
    def straight(months):
        changes = {"escalation.timeline.setup_months": months, "escalation_costs.fixed": 1}
        undated = BY_HAND | {"market.discount_rate": 0.1}
        rival = run_of(example(ESCALATION | undated | changes, 300)).against_straight
        return rival.skipping.best.true_value.if_go

    assert straight(15) == pytest.approx(straight(3) / 1.1)


def test_with_no_phase2_only_the_go_rule_is_skipped():
    always = {"decision": {"rule": "effect", "margin": -1000, "go_probability": 0.5}}
    rising = {"truth.efficacy": [{"name": "only", "shape": "linear", "max_effect": 2}]}
    changes = DIRECT | BY_HAND | one_truth(1) | always | rising
    figures = run_of(example(changes | {"truth.sd": 3}, 300)).value_figures()
    assert figures["straight"]["skips_only_the_go_rule"]
    assert figures["over_straight"]["mean"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("command", ["value", "scenarios", "optimize"])
def test_every_command_says_that_it_fails_the_limits(command):
    changes = {
        "design": FIXED,
        "scenarios": {"ranges": [], "trials": 400},
        "search": {"space": {"design.patients": {"one_of": [200]}}},
    }
    run = getattr(enpv, command)(example(changes, 400))
    figures = run.result.get("valuation") or run.result.get("planned") or run.result
    straight = figures["straight"]
    assert not straight["allowed"]
    assert straight["constraints"][-1]["value"] == {"mean": 1, "se": 0}  # go on a flat curve
    assert straight["constraints"][0]["value"] == straight["prob_false_go"]
    assert "That alternative fails your limits on" in words(run)
    assert "would draw level if the chance that the drug does nothing rose" in words(run)
    if command == "scenarios":
        information = run.result["information"]
        assert information["value_within_limits"] == run.result["enpv"]
        assert information["value_of_trial"]["mean"] < 0
        assert "so the trial is measured against stopping" in run.to_html()


def test_the_best_allowed_rule_is_the_best_of_all_that_meet_the_limits():
    limits = {"constraints": {"unsafe_go": 0.03, "false_go": 0.35, "margin_se": 0}}
    rival = run_of(example(ESCALATION | limits, 600)).against_straight
    skipping, mean = rival.skipping, rival.worth.strata.mean
    truths, utility = skipping.truths, skipping.utility
    poor = utility.is_below_csmu(truths.effect, truths.non_tolerability)[:, 1:]
    unsafe = truths.non_tolerability[:, 1:] > 0.32
    by_result = [
        [np.zeros(3)]
        + [
            np.array(
                [each.value]
                + [
                    mean((skipping.cleared == dose) * x[:, each.doses[0]])["mean"]
                    for x in (poor, unsafe)
                ]
            )
            for each in options
        ]
        for dose, options in skipping.options.items()
    ]
    totals = np.array([sum(rule) for rule in product(*by_result)])
    best = totals[(totals[:, 1] <= 0.35) & (totals[:, 2] <= 0.03), 0].max()
    allowed = rival.best_allowed()
    assert not rival.figures()["allowed"]
    assert rival.figures(allowed)["allowed"]
    assert sum(each.value for each in allowed.rule.values()) == pytest.approx(best)


def test_at_each_break_even_the_two_are_level():
    plan = {"design": FIXED, "phase3.size": "fixed", "phase3.per_arm": 250}
    run = simulated(plan, 2000)
    found = {
        each["input"]: each["break_even"] and each["break_even"]["mean"]
        for each in value_of_information(run)["straight"]["reversals"]
    }
    assert found["trial_cost"] is None
    cost, inert = found["phase3_cost"], found["prob_inert"]
    weights = np.array([each.weight for each in run.study.truth.efficacy]) * (1 - inert) / 0.65
    changed = [
        {"phase3.fixed_cost": 60 * cost, "phase3.cost_per_patient": 0.06 * cost},
        {f"truth.efficacy.{n}.weight": each for n, each in enumerate([inert, *weights[1:]])},
        {
            "market.fifth_year_revenue": found["revenue"]
            * np.array(run.study.market.fifth_year_revenue)
        },
    ]
    for changes in changed:
        assert near(simulated(plan | changes, 2000).against_straight.gain.enpv, 0, 3)


def test_a_dear_trial_that_finds_the_dose_draws_level_in_a_larger_market():
    curves = [
        {"name": "low", "weight": 0.5, "effect": [1.5, 1.5, 0, 0, 0]},
        {"name": "high", "weight": 0.5, "effect": [0, 0, 0, 1.5, 1.5]},
    ]
    plan = one_truth(1) | {"truth.efficacy": curves, "design": FIXED, "phase2_costs.fixed": 1500}
    run = simulated(plan, 400)
    found = {each["input"]: each for each in value_of_information(run)["straight"]["reversals"]}
    factor = found["revenue"]["break_even"]["mean"]
    revenue = {"market.fifth_year_revenue": factor * np.array(run.study.market.fifth_year_revenue)}
    assert factor > 1
    assert near(simulated(plan | revenue, 400).against_straight.gain.enpv, 0, 1)


def test_a_shorter_trial_is_worth_what_a_faster_timeline_is():
    timeline = {"setup_months": 3, "patients_per_month": 40, "follow_up_months": 1.5}
    faster = simulated({"design": FIXED, "timeline": timeline, "truth.time_course": None}, 400)
    shorter = with_a_shorter_trial(simulated({"design": FIXED}, 400), 0.5)
    assert shorter.values == pytest.approx(faster.values)


def test_perfect_information_does_not_know_the_bridge_s_noise():
    changes = one_truth(0.5) | {"design": FIXED, "phase3.bridge": {"noise_sd": 0.3}}
    found = value_of_information(simulated(changes | BY_HAND, 2000))
    assert found["perfect"] == found["straight"]["enpv"]
