"""Two doses in Phase 3: the chance of passing, and which dose a go is scored on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import enpv
from tests.studies import FIXED, ROOT, example, run_of
from trialsim.families import FAMILIES
from valuation.phase3.endings import Dose, endings
from valuation.phase3.power import critical_z, standard_errors
from valuation.true_value import launches_below_csmu

STUDY = ROOT / "tests" / "faults" / "numbers" / "binary-two-dose-phase3" / "study.yaml"
PHASE3 = enpv.load_study(STUDY).phase3


def exact_endings(phase3, per_arm, rates, tiers):
    """Over every count of responders on placebo and on a dose."""
    treated, trials = round(per_arm * phase3.allocation_ratio), phase3.trials
    on_placebo, on_dose = np.arange(per_arm + 1)[:, None], np.arange(treated + 1)
    pooled = (on_placebo + on_dose) / (per_arm + treated)
    se = np.sqrt(pooled * (1 - pooled) * (1 / per_arm + 1 / treated))
    lower = on_dose / treated - on_placebo / per_arm - critical_z(phase3) * se
    placebo = stats.binom.pmf(on_placebo[:, 0], per_arm, rates[0])
    first, second = (
        [(lower > limit + 1e-12) @ stats.binom.pmf(on_dose, treated, rate) for limit in tiers]
        for rate in rates[1:]
    )
    launched = (
        [(placebo @ each) ** trials for each in first],
        [(placebo @ each) ** trials - (placebo @ (each * first[0])) ** trials for each in second],
    )
    return np.concatenate([-np.diff(each, append=0) for each in launched])


def our_endings(phase3, per_arm, rates, tiers=(0.0,)):
    effects = [np.array([rate - rates[0]]) for rate in rates[1:]]
    doses = [
        Dose(each, standard_errors(phase3, FAMILIES["binary"], rates[0], each)) for each in effects
    ]
    return endings(phase3, np.array([per_arm]), doses, tiers)


@pytest.mark.slow
def test_a_rare_response_passes_as_often_as_binomial_sums_say():
    passes = enpv.value(STUDY, trials=50).result["given_go"]["prob_phase3_success"]["mean"]
    assert passes == pytest.approx(exact_endings(PHASE3, 250, (0.05, 0.12, 0.12), [0]).sum())
    assert round(passes, 3) == 0.726


@given(
    per_arm=st.integers(10, 400),
    placebo=st.sampled_from([0, 0.005, 0.05, 0.2, 0.5, 0.8, 0.93, 0.99]),
    effects=st.tuples(st.floats(-0.05, 0.3), st.floats(-0.05, 0.3)),
    ratio=st.sampled_from([0.5, 1, 2]),
    trials=st.integers(1, 3),
    multiplicity=st.sampled_from(["dunnett", "bonferroni"]),
)
def test_every_ending_has_its_exact_chance(per_arm, placebo, effects, ratio, trials, multiplicity):
    settings = {"allocation_ratio": ratio, "trials": trials, "multiplicity": multiplicity}
    phase3, tiers = PHASE3.model_copy(update=settings), (0.0, 0.04)
    rates = np.clip([placebo, *(placebo + each for each in effects)], 0, 1)
    found = [each.chance[0] for each in our_endings(phase3, per_arm, rates, tiers)[:-1]]
    assert found == pytest.approx(exact_endings(phase3, per_arm, rates, tiers), abs=1e-5)


def test_a_vast_trial_agrees_with_the_normal_approximation():
    phase3, per_arm = PHASE3.model_copy(update={"trials": 1}), 1_000_000
    first = our_endings(phase3, per_arm, (0.4, 0.402, 0.4))[0].chance[0]
    drift = 0.002 / np.sqrt(2 * 0.401 * 0.599 / per_arm)
    assert first == pytest.approx(stats.norm.cdf(drift - critical_z(phase3)), abs=0.001)


@pytest.mark.parametrize("poor", [(True, False), (False, True), (True, True), (False, False)])
def test_a_go_is_scored_on_the_second_dose_only_when_that_is_launched(poor):
    rates = (0.2, 0.3, 0.33)
    second = exact_endings(PHASE3, 250, rates, [0])[1]
    scored = launches_below_csmu(
        [np.array([each]) for each in poor], our_endings(PHASE3, 250, rates)
    )
    assert scored[0] == pytest.approx((1 - second) * poor[0] + second * poor[1])


def test_a_dose_that_is_never_launched_does_not_lower_the_false_go_rate():
    # The top dose is selected and always passes, but is too poorly tolerated to reach the CSMU.
    changes = {
        "truth.efficacy": [{"name": "strong", "effect": [1, 1, 1, 1, 3]}],
        "truth.safety": [{"name": "steep", "non_tolerability": [0.1, 0.1, 0.1, 0.1, 0.45]}],
        "design": FIXED | {"selection": {"target": "best_effect"}},
        "decision": {"go_probability": 0},
        "constraints": {"false_go": 0.05},
    }
    for doses in (1, 2):
        figures = run_of(example(changes | {"phase3.doses": doses}, 200)).money_figures()
        assert figures["prob_false_go"]["mean"] > 0.98
        assert not figures["constraints"][0]["met"]
