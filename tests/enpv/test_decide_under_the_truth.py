"""`enpv decide` under the study's truth, against Bayes' rule by hand and against true worth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import enpv
from enpv.data.escalation import EscalationData
from enpv.data.phase2 import Phase2Data
from enpv.runs.calibrator import posterior_value_of
from enpv.runs.governance.under_truth import after_phase2, under_truth
from tests.enpv.test_escalation_in_a_programme import DIRECT
from tests.studies import escalating, example, near, one_truth, run_of
from trialsim.escalation.conduct import Patient
from trialsim.escalation.history import LETTERS, RESPONDED
from trialsim.escalation.simulate import retell_escalation
from trialsim.parallel.loop import new_loop
from trialsim.parallel.simulate import new_worker
from trialsim.parallel.story import Story
from trialsim.readout import Readout

ARMS = ["placebo", 6, 9, 12, 15, 18, "comparator"]
RISING = np.array([0, 0.3, 0.5, 0.7, 0.9, 1.1, 1])


def normal(mean, sd, **ends):
    return {"distribution": "normal", "mean": mean, "sd": sd, **ends}


def lognormal(median, log_sd):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd}


SMOOTH = {
    "truth.placebo": normal(1.5, 0.4),
    "truth.sd": lognormal(2, 0.15),
    "truth.comparator_effect": normal(1, 0.2),
    "truth.efficacy": [
        {"name": "flat", "weight": 0.45, "shape": "flat"},
        {
            "name": "emax",
            "weight": 0.55,
            "shape": "emax",
            "max_effect": normal(0.9, 0.45),
            "ed50": lognormal(8, 0.8),
        },
    ],
    "truth.safety": [
        {
            "name": "rising",
            "shape": "linear",
            "placebo_rate": {"distribution": "beta", "alpha": 5, "beta": 45},
            "max_rate": {"distribution": "beta", "alpha": 4, "beta": 11},
        }
    ],
}
LATE_RISKS = {
    "phase3.bridge": {"slope": 0.8, "noise_sd": 0.25},
    "phase3.safety_failure": [[0.1, 0.05], [0.5, 0.6]],
    "phase3.approval": [[0.15, 0.92], [0.5, 0.4]],
    "phase3.futility": {"conditional_power_below": 0.1},
    "market.launch_at_a_loss": False,
}


def arms(means, patients=60, sd=2.0, rate=0.15):
    toxicities = np.round(np.multiply(rate, patients)).astype(int)
    columns = {"patients": patients, "mean": means, "sd": sd, "toxicities": toxicities}
    return pd.DataFrame({"dose": ARMS, **columns})


def decided(data, changes=None):
    return enpv.decide(example(changes), data, look="final")


def words(run):
    return " ".join(repr(run).split())


def test_the_updated_weights_are_those_of_bayes_rule_patient_by_patient():
    rng, study = np.random.default_rng(1), example({"endpoint.better": "lower"})
    arm = np.repeat(np.arange(7), 25)
    response, toxic = rng.normal(1.5 - RISING[arm], 2), rng.random(175) < 0.2
    data = pd.DataFrame({"dose": np.array(ARMS)[arm], "month 1": 1.0, "month 2": response / 2})
    data["month 3"], data["toxicity"] = np.where(np.arange(175) % 25, response, np.nan), 1 * toxic
    run = enpv.decide(study, data, look="final")
    found, weights = run.result["under_truth"], []
    for curve, profile, weight in study.truth.scenarios():
        effects = np.array([0, *(curve.effect or [0] * 5), 1])
        rates = np.array([0.1, *profile.non_tolerability, profile.comparator_rate])
        density = np.nanprod(stats.norm.pdf(data["month 3"], 1.5 - effects[arm], 2))
        weights.append(weight * density * stats.bernoulli.pmf(toxic, rates[arm]).prod())
    weights = np.divide(weights, sum(weights))
    assert [each["updated"]["mean"] for each in found["scenarios"]] == pytest.approx(weights)
    assert found["prob_inert"] == pytest.approx({"mean": weights[:3].sum(), "se": 0})
    assert (found["effective_draws"], found["conflicts"], found["misfits"]) == (None, [], [])
    assert "responses of 7 patients with only earlier visits" in words(run)


@pytest.mark.parametrize("patients", [20, 2500])
def test_a_normal_prior_gives_its_conjugate_posterior_and_assurance(patients):
    changes = one_truth(normal(0.3, 0.5), 0.15) | {
        "truth.placebo": normal(1.5, 0.5),
        "truth.comparator_effect": normal(1, 0.5),
        "phase3.trials": 1,
        "phase3.bridge": {"slope": 0.8, "noise_sd": 0.2},
    }
    means = np.array([1.4, 1.9, 1.9, 1.9, 1.9, 1.9, 2.5])
    result = decided(arms(means, patients), changes).result
    design = np.column_stack([np.ones(7), [0, 1, 1, 1, 1, 1, 0], np.arange(7) == 6])
    covariance = np.linalg.inv(np.eye(3) / 0.25 + design.T @ design * patients / 4)
    mean = (covariance @ (np.array([1.5, 0.3, 1]) / 0.25 + design.T @ means * patients / 4))[1]
    se = 2 * np.sqrt(2 / result["phase3"]["per_arm"])
    spread = np.sqrt(0.64 * covariance[1, 1] + 0.04 + se**2)
    assurance = stats.norm.sf(stats.norm.isf(0.025) * se, 0.8 * mean, spread)
    found = result["under_truth"]
    assert near(found["effect"], mean)
    assert near(found["assurance"], assurance)
    assert found["assurance"]["se"] < 0.001
    assert found["effective_draws"] > 10_000


def test_a_high_placebo_response_does_not_pass_for_an_effect():
    run = decided(arms(2.7 + np.array([0, 0, 0, 0, 0, 0, 1])))
    found = run.result["under_truth"]
    assert [each["key"] for each in found["conflicts"]] == ["placebo"]
    assert found["conflicts"][0]["estimated"] == pytest.approx(2.7, abs=0.15)
    assert found["prob_inert"]["mean"] > 0.7
    assert found["value"]["mean"] < found["value_as_stated"]["mean"] / 10
    assert "The data conflict with your truth: the placebo response is about 2." in words(run)


@pytest.mark.parametrize(
    ("data", "misfit"),
    [(arms(1.5 + 4 * RISING), "efficacy"), (arms(1.5 + RISING, rate=0.7), "tolerability")],
)
def test_data_that_no_scenario_fits_are_said_to_conflict(data, misfit):
    run = decided(data)
    assert run.result["under_truth"]["misfits"] == [misfit]
    assert "Do not rely on the value under your truth" in words(run)


def test_responses_that_do_not_vary_still_give_weights_that_sum_to_one():
    found = decided(arms(1.5 + RISING, sd=0.0)).result["under_truth"]
    assert sum(each["updated"]["mean"] for each in found["scenarios"]) == pytest.approx(1)
    assert found["value_with_nuisances_estimated"] is None


def test_a_go_that_would_lose_money_is_said_plainly():
    sceptic = [
        {"name": "flat", "weight": 0.9999, "shape": "flat"},
        {"name": "works", "weight": 0.0001, "shape": "linear", "max_effect": 1},
    ]
    changes = {"truth.efficacy": sceptic, "decision.go_probability": 0.3}
    run = decided(arms(1.3 + 0.9 * RISING, 40), changes)
    assert run.result["enpv"]["mean"] > 0 > run.result["under_truth"]["value"]["mean"]
    said = "The rule says go, but under your truth going on is expected to lose money"
    assert said in words(run)
    assert said in run.to_html()


def test_a_truth_with_no_doubt_in_it_is_not_to_be_believed():
    run = decided(arms(1.5 + RISING), one_truth(0.7, 0.15))
    assert "no data can change it" in words(run)


@pytest.mark.slow
def test_escalation_s_patients_count_when_they_are_given(tmp_path):
    study = escalating("stroke-crm")
    counts = {"patients": 20, "responders": [7, 8, 9, 10], "toxicities": 3}
    data = pd.DataFrame({"dose": ["placebo", 0.25, 0.5, 1], **counts})
    (file := tmp_path / "first.csv").write_text(
        "cohort,dose,patients,toxicities\n1,1,3,0\n2,2,3,3\n"
    )
    alone, *both = (
        enpv.decide(study, data, look="final", escalation=given).result["under_truth"]
        for given in (None, "4NNN 6TTT", file)
    )
    assert "--escalation" in alone["left_out"][0]
    assert both[0] == both[1]
    rates = np.array([each.non_tolerability for each in study.truth.safety])
    before, after = (
        np.array([each["updated"]["mean"] for each in found["safety_profiles"]])
        for found in (alone, both[0])
    )
    expected = before * (1 - rates[:, 3]) ** 3 * rates[:, 5] ** 3
    assert after == pytest.approx(expected / expected.sum())
    with pytest.raises(enpv.InputError, match="Leave out --escalation"):
        enpv.decide(study, "1NNN", escalation="1NNN")


def test_an_escalation_with_no_phase2_updates_the_truth():
    study = example(DIRECT | {"escalation.patients": 12, "escalation.cohort_size": 3})
    response = np.array([1.1, 3.0, 2.2, 0.4, 4.1, 2.5, -0.3, 1.9, 3.3, 5.0, 2.1, 1.2])
    level = np.array([1, 1, 1, 0, 2, 2, 2, 0, 3, 3, 3, 0])
    data = {"cohort": np.repeat([1, 2, 3], 4), "dose": np.array(ARMS)[level], "toxicity": 0}
    found = enpv.decide(study, pd.DataFrame(data | {"response": response})).result["under_truth"]
    effects = np.array([[0, *(each.effect or [0] * 5)] for each in study.truth.efficacy])
    weights = stats.norm.pdf(response, 1.5 + effects[:, level], 2).prod(1)
    weights *= [each.weight for each in study.truth.efficacy]
    updated = [each["updated"]["mean"] for each in found["efficacy_curves"]]
    assert updated == pytest.approx(weights / weights.sum())


def _escalation_data(study, truths, trial):
    cohorts = [
        [Patient(each["level"], LETTERS.index(letter)) for letter in each["outcomes"]]
        + [Patient(0, LETTERS.index(letter)) for letter in each["controls"]]
        for each in retell_escalation(study, truths, trial)
    ]
    responses = [float(each.outcome & RESPONDED) for cohort in cohorts for each in cohort]
    return EscalationData(cohorts, np.array(responses))


def _phase2_data(study, own, truths, trial):
    """`own` is the study with the doses that this trial had."""
    own = own.effective()
    parts = new_worker(own, truths.only(trial))
    readout = Readout.empty(1, np.array(own.columns()), len(own.design.doses))
    new_loop(*parts, readout, Story.empty(0, len(own.design.doses)))(0, 1)
    records, count = parts[0].records, readout.patients[0]
    arm = np.searchsorted(study.columns(), readout.arms)[records.arm[:count]]
    return Phase2Data(arm, records.response[:count], 1.0 * records.intolerance[:count], False)


def errors_of_the_two_values(study, with_escalation=True):
    """Over the trials that go: the true worth, and each value less that."""
    run = run_of(study)
    values, rate = np.zeros(len(run.go)), study.market.discount_rate
    for trial in np.flatnonzero(run.go):
        own, earlier = study, None
        if study.escalation:
            own = study.with_doses(study.handed_over()[run.stages.escalated.selected[trial]])
            earlier = _escalation_data(study, run.truths, trial) if with_escalation else None
        real = after_phase2(study, _phase2_data(study, own, run.truths, trial), earlier)
        row = Readout(run.readout.arms, *(each[[trial]] for each in run.readout[1:]))
        found = under_truth(study, posterior_value_of(study, row), real)
        values[trial] = found["value"]["mean"] / (1 + rate) ** (row.months[0] / 12)
    worth = run.true_value.if_go
    differences = (worth, values - worth, run.posterior_value.value - worth)
    return [run.truths.strata.weighted_mean(each, run.go) for each in differences]


def test_a_few_trials_that_go_are_valued_at_their_true_worth(monkeypatch):
    monkeypatch.setattr("enpv.runs.governance.under_truth.DRAWS", 2**11)
    study = example(one_truth(0) | {"truth.efficacy": SMOOTH["truth.efficacy"]}, 50)
    worth, error, _ = errors_of_the_two_values(study)
    assert near(error, 0, 3)
    assert error["se"] < 0.2 * worth["mean"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        lambda: example({}, 800),
        lambda: escalating("stroke-crm", {}, 1500),
        lambda: example(SMOOTH | LATE_RISKS, 1200),
    ],
    ids=["pain", "stroke", "smooth priors and late risks"],
)
def test_trials_that_go_are_valued_at_their_true_worth(study, monkeypatch):
    # Fewer draws for each trial, since their errors average out over the trials.
    monkeypatch.setattr("enpv.runs.governance.under_truth.DRAWS", 2**11)
    _, under_the_truth, under_the_analysis = errors_of_the_two_values(study())
    assert near(under_the_truth, 0, 3)
    assert under_the_analysis["mean"] > 3 * under_the_analysis["se"]


@pytest.mark.slow
def test_the_error_is_the_spread_over_seeds():
    study, data = example(SMOOTH | LATE_RISKS), arms(1.5 + RISING)
    runs = [enpv.decide(study, data, look="final", seed=seed).result for seed in range(40)]
    for key in ("value", "assurance", "prob_inert"):
        means, errors = np.transpose([list(run["under_truth"][key].values()) for run in runs])
        assert np.sqrt((errors**2).mean()) / means.std(ddof=1) == pytest.approx(1, abs=0.35)


@pytest.mark.slow
def test_individualised_dosing_says_that_it_has_no_value_under_the_truth():
    data = pd.DataFrame(
        {
            "arm": ["placebo"] * 40 + [22.157] * 40,
            "response": [1, 0, 0, 0, 0] * 8 + [1, 0] * 20,
            "toxicity": [1, 0, 0, 0, 0] * 16,
        }
    )
    run = enpv.decide(escalating("irinotecan"), data)
    assert run.result["phase3"]["value"] > 0 and run.result["under_truth"] is None
    assert "valued only under the analysis's priors" in " ".join(repr(run).split())
