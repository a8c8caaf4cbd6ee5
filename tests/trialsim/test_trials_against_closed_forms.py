"""With one dose, flat priors and a known sd, the Bayesian rules are z-tests."""

import numpy as np
import pytest
from scipy import stats

from tests.studies import near, one_truth, simulated
from trialsim.readout import Stop

FLAT = {"mean": 0, "sd": 1000}
Z_TEST = {
    "analysis.placebo": FLAT,
    "analysis.comparator": FLAT,
    "analysis.ndlm.first_dose": FLAT,
    "analysis.sigma": {"centre": 2, "weight": 1e6},
    "analysis.draws": 256,
}


def run(effect, trials=20_000, changes=None, **design):
    design = {"doses": [12], "patients": 300} | design
    return simulated(Z_TEST | one_truth(effect) | {"design": design} | (changes or {}), trials)


@pytest.mark.parametrize(
    "looks", [{"enrolled": [160]}, {"months": [8]}, {"count": 1, "first_fraction": 160 / 300}]
)
def test_a_look_sees_only_finished_patients(looks):
    rule = {"reads": "effect", "margin": 0.2}
    trials = run(0.5, looks=looks, futility=rule | {"below": 0.3}, success=rule | {"above": 0.95})
    se = 2 * np.sqrt(2 / 50)  # 160 enrolled less 60 in follow-up, on two arms
    futile = stats.norm.cdf(stats.norm.ppf(0.3) - 0.3 / se)
    successful = stats.norm.sf(stats.norm.ppf(0.95) - 0.3 / se)
    overall = trials.operating_figures()["overall"]
    assert near(overall["prob_stop"]["futility"], futile)
    assert near(overall["prob_stop"]["success"], successful)
    patients = 300 - 140 * (futile + successful)
    assert near(overall["patients"], patients)
    assert near(overall["months"], 6 + patients / 20 + 3)


def test_two_looks_match_the_bivariate_normal():
    success = {"reads": "effect", "margin": 0, "above": 0.975}
    trials = run(0, 60_000, looks={"enrolled": [160, 260]}, success=success)
    joint = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]])
    crossing = 1 - joint.cdf([stats.norm.ppf(0.975)] * 2)
    assert near(trials.operating_figures()["overall"]["prob_stop"]["success"], crossing)


def test_a_rule_can_read_the_comparator():
    rule = {"reads": "effect_over_comparator", "margin": -0.3, "below": 0.4}
    trials = run(0.8, comparator=True, looks={"enrolled": [210]}, futility=rule)
    expected = stats.norm.cdf(stats.norm.ppf(0.4) - (0.8 - 1 + 0.3) / (2 * np.sqrt(2 / 50)))
    assert near(trials.operating_figures()["overall"]["prob_stop"]["futility"], expected)


def test_bias_and_error_of_a_plain_difference():
    overall = run(0.7, allocation={"placebo_ratio": 2}).operating_figures()["overall"]
    assert [arm["mean"] for arm in overall["patients_by_arm"]] == [200, 100]
    assert near(overall["bias"][0], 0)
    assert near(overall["rmse"][0], 2 * np.sqrt(1 / 200 + 1 / 100))


def test_futility_wins_a_tie_and_bars_a_go():
    rule = {"reads": "effect", "margin": 1, "from_look": 2}
    trials = run(
        1, 500, {"decision.go_probability": 0},
        looks={"enrolled": [100, 200]}, futility=rule | {"below": 1}, success=rule | {"above": 0},
    )  # fmt: skip
    assert (trials.readout.stop == Stop.FUTILITY).all()
    assert (trials.readout.patients == 200).all()
    assert trials.operating_figures()["overall"]["prob_go"] == {"mean": 0, "se": 0}


def test_probabilities_are_calibrated_when_the_truth_follows_the_prior():
    changes = Z_TEST | one_truth(
        {"distribution": "normal", "mean": 0.6, "sd": 0.5},
        {"distribution": "beta", "alpha": 1, "beta": 4},
    )
    changes |= {
        "design": {"doses": [12], "patients": 80},
        "analysis.placebo": {"mean": 1.5, "sd": 1e-6},
        "analysis.ndlm.first_dose": {"mean": 2.1, "sd": 0.5},
        "analysis.draws": 4096,
    }
    trials = simulated(changes, 20_000)
    claimed, true = trials.readout.prob_csmu[:, 0], ~trials.true_value.below_csmu
    for low in np.arange(0, 1, 0.2):
        band = (low <= claimed) & (claimed < low + 0.2)
        assert near(trials.truths.strata.mean(band * (claimed - true)), 0)
