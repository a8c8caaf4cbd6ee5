"""Accrual, visits, dropout and delays, against their closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

from tests.studies import FIXED, binary_example, example, near, one_truth, run_of, simulated
from trialsim.parallel.simulate import new_loop, new_worker, retell
from trialsim.parallel.story import Story
from trialsim.readout import Readout, Stop
from trialsim.truth.draw import draw_truths

ALWAYS_STOPS = {"futility": {"reads": "effect", "margin": 100, "below": 0.5}}
NEVER_STOPS = {"futility": {"reads": "effect", "margin": -100, "below": 0.5}}


def patients_of(study):
    """The records of one trial at its end."""
    conduct, clock, population = new_worker(study, draw_truths(study, 10, 1))
    doses = len(study.design.doses)
    readout = Readout.empty(1, population.columns, doses)
    new_loop(conduct, clock, population, readout, Story.empty(0, doses))(0, 1)
    return conduct.records


def one_large_trial(changes):
    design = {"design": {"doses": [12], "patients": 20_000}, "analysis.unfinished": "locf"}
    return patients_of(example(one_truth(1, 0.3) | design | changes))


def test_responses_build_up_and_are_correlated():
    records = one_large_trial({})
    y = records.response[records.arm == 1]
    share = (1 - np.exp(-0.6 * np.arange(1, 4))) / (1 - np.exp(-1.8))
    assert y.mean(0) == pytest.approx(2.5 * share, abs=0.06)
    assert y.std(0) == pytest.approx(2 * share, rel=0.025)
    assert np.corrcoef(y.T)[0] == pytest.approx([1, 0.6 + 0.4 * 0.4, 0.6 + 0.4 * 0.16], abs=0.015)
    by_table = one_large_trial({"truth.time_course.fractions": [0.1, 1.2]}).response
    assert by_table == pytest.approx(records.response / share * [0.1, 1.2, 1])


@pytest.mark.slow
def test_binary_visits_follow_the_bitp_model():
    changes = {
        "truth.efficacy": [{"name": "only", "shape": "flat", "max_effect": 2.5}],
        "truth.time_course": {"rate_per_month": -0.75, "patient_sd": 2, "baseline_rate": 0.05},
        "design": {"doses": [5, 15], "patients": 19_998},
    }
    records = patients_of(binary_example(changes))
    y, final = records.response[records.arm > 0], expit(logit(0.1192) + 2.5)
    own = np.linspace(-12, 12, 2001)
    mass = stats.norm.pdf(own, 0, 2) / stats.norm.pdf(own, 0, 2).sum()
    typical = min(np.linspace(0, 2, 2001), key=lambda x: abs(mass @ expit(x + own) - final))
    share = (1 - np.exp(-0.75 * np.arange(7) / 2)) / (1 - np.exp(-2.25))
    chance = expit(logit(0.05) + np.outer(typical + own - logit(0.05), share))
    both = chance.T @ (mass[:, None] * chance)
    np.fill_diagonal(both, mass @ chance)
    assert y.T @ y / len(y) == pytest.approx(both, abs=0.015)


def test_dropout_is_by_arm_at_a_steady_hazard():
    records = one_large_trial({"truth.dropout": {"rate": 0.1, "by_dose": [0, 0, 0.5, 0, 0]}})
    for arm, rate in enumerate((0.1, 0.5)):
        present = [(records.seen[records.arm == arm] >= visit).mean() for visit in (1, 2, 3)]
        assert present == pytest.approx((1 - rate) ** (np.arange(1, 4) / 3), abs=0.015)


def test_records_have_each_patient_s_entry_and_time_observed():
    records = one_large_trial({"truth.dropout": {"rate": 0.3}, "timeline.patients_per_month": 100})
    assert np.diff(records.entry[-1000:]) == pytest.approx(1 / 100)
    # The visits are at months 1, 2 and 3, and a patient leaves just after attending one.
    assert set(records.seen) == {0, 1, 2, 3}
    assert records.observed == pytest.approx(records.seen)


@pytest.mark.parametrize("link", [0, 0.6, -0.4])
def test_non_tolerability_can_follow_the_response(link):
    records = one_large_trial({"truth.tolerability_correlation": link})
    y, event = records.response[records.arm == 1, -1], records.intolerance[records.arm == 1] > 0
    assert event.mean() == pytest.approx(0.3, abs=0.015)
    shift = 2 * link * stats.norm.pdf(stats.norm.ppf(0.3)) / 0.3
    assert y[event].mean() == pytest.approx(2.5 + shift, abs=0.1)


def test_poisson_accrual_with_a_ramp_up():
    timeline = {"timeline.accrual": "poisson", "timeline.ramp_up_months": 8}
    months = simulated(timeline | {"design": FIXED | {"patients": 90}}).readout.months

    def enrolment(area):  # the rate is 20 t / 8 until month 8, when 80 are expected
        return np.sqrt(area * 16 / 20) if area < 80 else 4 + area / 20

    mean = integrate.quad(lambda area: enrolment(area) * stats.gamma.pdf(area, 90), 30, 180)[0]
    assert abs(months.mean() - (6 + mean + 3)) < 4 * stats.sem(months)
    stopped = simulated(timeline | {"design": FIXED | ALWAYS_STOPS | {"looks": {"months": [7]}}})
    enrolled = stopped.readout.patients
    assert enrolled.mean() == pytest.approx(20 * 49 / 16, abs=0.5)
    assert enrolled.var() == pytest.approx(20 * 49 / 16, rel=0.08)


def test_a_look_by_completers_waits_for_them():
    design = FIXED | ALWAYS_STOPS | {"looks": {"completers": [40]}}
    run = simulated({"design": design, "truth.dropout": {"rate": 0.3}})
    # Negative binomial, and 60 more enrol while the last of them is followed up.
    assert near(run.truths.strata.mean(run.readout.patients), 40 / 0.7 + 60)
    assert {retell(run.study, run.truths, trial)[0]["completers"] for trial in range(20)} == {40}


def test_patients_enrol_under_the_old_rules_until_the_decision():
    delay = {"timeline.decision_delay_months": 1.5}
    run = simulated(delay | {"design": FIXED | ALWAYS_STOPS | {"looks": {"enrolled": [100]}}}, 100)
    assert set(run.readout.patients) == {130}
    assert run.readout.months == pytest.approx(6 + 130 / 20 + 3 + 1.5)
    assert retell(run.study, run.truths, 0)[0]["completers"] == 40
    greedy = {"allocation": {"kind": "adaptive", "floor": 0.99}, "looks": {"enrolled": [130]}}
    assigned = simulated(delay | {"design": FIXED | greedy}, 100).readout.assigned
    assert (np.sort(assigned[:, 1:])[:, :2] == 160 / 4).all()


def test_a_look_that_comes_too_late_is_not_held():
    design = FIXED | ALWAYS_STOPS | {"looks": {"months": [9.9]}}
    readout = simulated({"design": design, "timeline.accrual": "poisson"}).readout
    assert ((readout.looks == 0) == (readout.stop == Stop.COMPLETED)).all()
    assert (readout.looks == 0).mean() == pytest.approx(stats.poisson.sf(199, 198), abs=0.03)


@pytest.mark.parametrize("unfinished", ["completers", "locf", "regression"])
def test_a_look_sees_the_visits_that_have_taken_place(unfinished):
    design = FIXED | NEVER_STOPS | {"looks": {"months": [3.5]}}
    changes = one_truth(1) | {"design": design, "analysis.unfinished": unfinished}
    changes |= {"timeline.visit_months": [1], "truth.time_course.fractions": [0.5]}
    run = simulated(changes, 10)
    first, final = retell(run.study, run.truths, 0)
    assert (first["enrolled"], first["completers"]) == (70, 10)
    assert first["unfinished"] == (0 if unfinished == "completers" else 40)
    assert (final["completers"], final["unfinished"]) == (200, 0)


@pytest.mark.slow
def test_huang_and_fu_table_1():
    """180 enrolled at month 10; 20 in each dropped arm, 52 in each kept one, 36 on placebo."""
    run = run_of(binary_example({"design.futility": None}, 120))
    assert (run.readout.assigned[:, 0] == 36).all()
    assert (np.sort(run.readout.assigned[:, 1:]) == [20] * 4 + [52] * 4).all()
    look = retell(run.study, run.truths, 0)[0]
    assert (look["month"], look["enrolled"], look["assigned"]) == (10, 180, [20] * 8)
    # Their Table 2 counts 135 as having completed, which is before any dropout.
    whole = run_of(binary_example({"truth.dropout": None}, 20))
    assert retell(whole.study, whole.truths, 0)[0]["completers"] == 135
