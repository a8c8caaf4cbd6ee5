import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tests.studies import escalation_alone
from trialsim.escalation.conduct import Adviser, Patient

SKELETON = np.array([0.02, 0.1, 0.25, 0.5, 0.8])
LOG_SLOPES = np.linspace(-45, 30, 150_001)


def dense_posterior(crm, patients):
    """The slopes, their weights, and toxicity by dose at any slopes."""

    def toxicity(a):
        if crm["model"] == "power":
            return SKELETON[:, None] ** a
        return special.expit(
            crm["intercept"] + a * (special.logit(SKELETON)[:, None] - crm["intercept"])
        )

    a, treated = np.exp(LOG_SLOPES), [each for each in patients if each.arm]
    log_weights = (
        LOG_SLOPES - a
        if crm["prior"] == "exponential"
        else -((LOG_SLOPES / crm["prior_sd"]) ** 2) / 2
    )
    rates = toxicity(a)
    for each in set(treated):
        chance = rates[each.arm - 1] if each.outcome else 1 - each.watched * rates[each.arm - 1]
        log_weights = log_weights + special.xlogy(treated.count(each), chance)
    return a, special.softmax(log_weights), toxicity


MODELS = st.fixed_dictionaries(
    {
        "skeleton": st.just(SKELETON.tolist()),
        "model": st.sampled_from(["power", "logistic"]),
        "intercept": st.sampled_from([1, 3, 5]),
        "prior": st.sampled_from(["lognormal", "exponential"]),
        "prior_sd": st.sampled_from([0.1, 0.7, 1.34, 3]),
        "estimate": st.sampled_from(["plug_in", "posterior_mean"]),
    }
)
GROUPS = st.lists(
    st.tuples(
        st.integers(1, 5),
        st.sampled_from([0, 2]),
        st.sampled_from([1, 1, 1, 0, 0.4, 1 - 1e-9]),
        st.sampled_from([1, 2, 6, 60]),
    ),
    min_size=1,
    max_size=6,
)


def advice_on(patients, **escalation):
    study = escalation_alone(
        escalation | {"patients": len(patients) + 3, "cohort_size": 1}, [0] * 5
    )
    return Adviser(study.escalation, study.doses).after([patients])


STEEP = {
    "skeleton": SKELETON.tolist(),
    "model": "logistic",
    "intercept": 3,
    "prior": "lognormal",
    "prior_sd": 1.34,
    "estimate": "posterior_mean",
}


@given(MODELS, GROUPS)
@example(STEEP, [(5, 2, 1, 500), (5, 0, 0.999, 490)])  # more than one product holds
@example(STEEP, [(2, 2, 1, 30), *((2, 0, n / 200, 1) for n in range(200))])
def test_the_posterior_matches_a_dense_grid(crm, groups):
    patients = [Patient(*own) for *own, count in groups for _ in range(count)]
    advice = advice_on(patients, kind="crm", target=0.3, crm=crm | {"stop_above": 1})
    a, weights, toxicity = dense_posterior(crm, patients)
    parameter = a if crm["prior"] == "exponential" else LOG_SLOPES
    mean = weights @ parameter
    estimates = toxicity(a) @ weights
    if crm["estimate"] == "plug_in":
        estimates = toxicity(mean if crm["prior"] == "exponential" else np.exp(mean))[:, 0]
    assert advice["parameter_mean"] == pytest.approx(mean, abs=1e-6)
    assert advice["parameter_variance"] == pytest.approx(
        weights @ (parameter - mean) ** 2, abs=1e-5
    )
    assert advice["prob_tox"] == pytest.approx(estimates, abs=1e-6)
    assert advice["prob_too_toxic"] == pytest.approx(weights @ (toxicity(a)[0] > 0.3), abs=0.004)
    assert abs(estimates[advice["selected"] - 1] - 0.3) <= abs(estimates - 0.3).min() + 1e-6


@settings(max_examples=25)
@given(st.integers(0, 6), st.integers(0, 30), st.integers(0, 6), st.sampled_from([0.05, 0.5, 3]))
def test_the_controls_set_the_target_and_their_doubt_enters_the_stop(toxic, spared, events, alpha):
    crm = {
        "skeleton": SKELETON.tolist(),
        "model": "logistic",
        "intercept": 3,
        "prior": "exponential",
    }
    patients = [Patient(1, 2 * (n < toxic)) for n in range(6)]
    patients += [Patient(0, 0)] * spared + [Patient(0, 2, 0.2)] * events + [Patient(0, 0, 0.5)]
    controlled = {"excess": 0.1, "control_prior": {"alpha": alpha, "beta": 2}}
    advice = advice_on(
        patients, kind="placebo_crm", controls_per_cohort=1, crm=crm, placebo_crm=controlled
    )
    controls = stats.beta(alpha + events, 2.5 + spared)
    a, weights, toxicity = dense_posterior(crm, patients)
    assert advice["target"] == pytest.approx(controls.mean() + 0.1)
    assert advice["prob_too_toxic"] == pytest.approx(
        weights @ controls.cdf(toxicity(a)[0] - 0.1), abs=0.002
    )


def test_estimates_that_all_round_to_nothing_point_to_the_top_dose():
    crm = {"skeleton": SKELETON.tolist(), "prior_sd": 8, "select_untried": False}
    advice = advice_on([Patient(3, 0)] * 3, kind="crm", target=0.3, crm=crm)
    assert max(advice["prob_tox"]) < 1e-20
    assert (advice["next"], advice["selected"]) == (4, 3)


def test_an_analysis_keeps_nothing_of_the_one_before():
    design = {"kind": "crm", "target": 0.3, "crm": STEEP, "patients": 400, "cohort_size": 1}
    study, rng = escalation_alone(design, [0] * 5), np.random.default_rng(1)
    used = Adviser(study.escalation, study.doses)
    for risk, count in zip(rng.random(40), rng.integers(1, 400, 40), strict=True):
        patients = [Patient(1, 2 * (luck < risk), 0.8) for luck in rng.random(count)]
        assert used.after([patients]) == Adviser(study.escalation, study.doses).after([patients])


@pytest.mark.parametrize(("guess", "outcome"), [(0.99999, 0), (1e-300, 2)])
def test_the_grid_reaches_where_data_overturn_an_extreme_guess(guess, outcome):
    skeleton = sorted([guess, 0.2, 0.3, 0.4, 0.5])
    patients = [Patient(1 + skeleton.index(guess), outcome)] * 30
    crm = {"skeleton": skeleton, "prior_sd": 1.2}
    log_rate = np.exp(LOG_SLOPES) * np.log(guess)
    log_chance = log_rate if outcome else np.log(-np.expm1(log_rate))
    mean = special.softmax(30 * log_chance - (LOG_SLOPES / 1.2) ** 2 / 2) @ LOG_SLOPES
    advice = advice_on(patients, kind="crm", target=0.3, crm=crm)
    assert advice["parameter_mean"] == pytest.approx(mean, abs=1e-4)
