"""With the analysis's prior the true one, posterior figures must be right on average."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import enpv
from enpv.runs.governance.scenarios import value_of_information
from tests.studies import FIXED, example, near, run_of, simulated

TRUE_PRIOR = {
    "doses": [6],
    "truth.efficacy": [
        {
            "name": "any",
            "shape": "flat",
            "max_effect": {"distribution": "normal", "mean": 0.3, "sd": 0.5},
        }
    ],
    "truth.safety": [
        {
            "name": "some",
            "shape": "flat",
            "max_rate": {"distribution": "beta", "alpha": 2, "beta": 6},
        }
    ],
    "analysis.placebo": {"mean": 1.5, "sd": 1e-4},
    "analysis.ndlm.first_dose": {"mean": 1.8, "sd": 0.5},
    "analysis.sigma": {"centre": 2, "weight": 1e6},
    "analysis.non_tolerability": {"alpha": 2, "beta": 6},
    "design": {"doses": [6], "patients": 80},
    "constraints": None,
}


@pytest.fixture(scope="module")
def run():
    return simulated(TRUE_PRIOR, 30_000)


def under(run, changes):
    study, flaws = run.study.varied(changes)
    assert not flaws
    return run.under(study)


def test_no_threshold_rule_beats_the_value_rule(run):
    best, mean = under(run, {"decision.rule": "value"}), run.truths.strata.mean
    targets = {"lower_reference": 0.3, "target": 0.8}
    rules = [{"rule": "utility"}, {"rule": "assurance"}, {"rule": "targets", "targets": targets}]
    rules += [{"rule": "effect", "margin": margin} for margin in (0, 0.3, 0.6)]
    leads = [
        mean(best.values - under(run, {"decision": rule | {"go_probability": bar}}).values)
        for rule in rules
        for bar in (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
    ]
    assert all(lead["mean"] > -2 * lead["se"] for lead in leads)
    assert 0.2 < best.go.mean() < 0.8


@pytest.mark.parametrize(
    "phase3",
    [
        {},
        {"size": "value"},
        {"sequential": {"looks": [0.5]}},
        {"size": "assurance", "assurance": 0.5},
    ],
)
def test_assurance_and_posterior_value_are_right_on_average(run, phase3):
    run = under(
        run, {f"phase3.{key}": each for key, each in phase3.items()} | {"decision.rule": "value"}
    )
    mean = run.truths.strata.mean
    for chosen in (run.go, ~run.go):
        assert near(mean(chosen * (run.posterior_value.assurance - run.true_value.prob_success)), 0)
        assert near(mean(chosen * (run.posterior_value.value - run.true_value.if_go)), 0)


def test_each_way_of_sizing_meets_its_aim(run):
    def sized(**phase3):
        return under(run, {f"phase3.{key}": each for key, each in phase3.items()}).posterior_value

    assured = sized(size="assurance", assurance=0.6)
    within = (assured.per_arm > 150) & (assured.per_arm < 400)
    assert within.any()
    assert ((assured.assurance[within] >= 0.6) & (assured.assurance[within] < 0.603)).all()
    best = sized(size="value").value
    assert all((best >= sized(size="fixed", per_arm=n).value - 1e-9).all() for n in (150, 400))
    assert sized(least_treated=500).per_arm.min() == 250
    plain, wary = (sized(discount=share, max_per_arm=10**6).per_arm for share in (0, 0.5))
    within = (plain > 1000) & (wary < 10**6)
    assert wary[within] == pytest.approx(4 * plain[within], abs=4)


def test_go_consider_and_stop_follow_the_two_references():
    targets = {"lower_reference": 0.4, "target": 1.0, "stop_below": 0.1}
    changes = {
        "design": FIXED,
        "decision": {"rule": "targets", "targets": targets, "go_probability": 0.8},
    }
    run = simulated(changes, 2000)
    effect, sd = run.readout.selected_effect(), run.readout.at_selected(run.readout.effect_sd)
    stop, clear = effect + 1.28155 * sd < 1, effect - 0.84162 * sd >= 0.4
    assert np.array_equal(run.go, clear & ~stop)
    verdicts = run.operating_figures()["verdicts"]["overall"]
    assert verdicts["consider"] == run.truths.strata.mean(~clear & ~stop)
    assert np.array_equal(under(run, {"decision.targets.consider_means": "go"}).go, ~stop)


@settings(max_examples=15)
@given(
    st.sampled_from([0.05, 0.3, 1]),
    st.sampled_from([24, 200, 3000]),
    st.booleans(),
    st.sampled_from([{}, {"size": "value"}, {"doses": 2}, {"sequential": {"looks": [0.6]}}]),
    st.sampled_from(["utility", "value"]),
)
def test_perfect_information_is_worth_at_least_phase2(scale, patients, is_free, phase3, rule):
    changes = {
        "design": {"doses": [6, 9, 12, 15, 18], "patients": patients},
        "market.fifth_year_revenue": scale * np.array(example().market.fifth_year_revenue),
        "decision.rule": rule,
        "constraints": None,
    } | {f"phase3.{key}": each for key, each in phase3.items()}
    if is_free:
        changes |= {"phase2_costs": {"fixed": 0, "per_patient": 0}}
        changes |= {
            "timeline": {"setup_months": 0, "patients_per_month": 1e6, "follow_up_months": 0}
        }
    found = value_of_information(run_of(example(changes, 300)))
    assert found["value_of_perfect_information"]["mean"] >= max(found["value_of_trial"]["mean"], 0)
    assert found["perfect"]["mean"] >= found["straight"]["enpv"]["mean"]


def test_a_search_can_choose_the_rule_and_the_way_of_sizing():
    space = {
        "decision.rule": {"one_of": ["utility", "value"]},
        "phase3.size": {"one_of": ["estimate", "value"]},
    }
    run = enpv.optimize(example(TRUE_PRIOR | {"search": {"space": space}}, 5000))
    assert run.result["best"]["settings"] == {"decision.rule": "value", "phase3.size": "value"}
    assert "go if it pays" in " ".join(repr(run).split())


def test_a_search_never_gives_one_dose_two_places_in_phase3():
    def search(*doses):
        space = {"design.doses": {"one_of": doses}, "phase3.doses": {"one_of": [1, 2]}}
        return enpv.optimize(example({"design": FIXED, "search": {"space": space}}, 400))

    assert search([18], [9, 18]).best.design.doses == (9, 18)
    with pytest.raises(enpv.InputError, match="two doses that Phase 3 may take"):
        search([18], [15])
