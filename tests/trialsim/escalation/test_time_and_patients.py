import numpy as np
import pytest
from scipy import stats

import enpv
from tests.studies import escalating, escalation_alone, near, run_of
from tests.trialsim.escalation.test_every_design import sections
from trialsim.escalation.conduct import Adviser
from trialsim.escalation.enumeration import enumerated
from trialsim.escalation.simulate import retell_escalation
from trialsim.truth.draw import draw_truths

TOXICITY = [0.05, 0.15, 0.3, 0.5]


@pytest.mark.parametrize(
    "plan",
    [
        {"kind": "three_plus_three", "patients": 24},
        {"kind": "three_plus_three", "patients": 12, "start_dose": 3},
        {"kind": "boin", "patients": 12},
        {"kind": "crm", "patients": 12},
    ],
)
def test_simulation_matches_the_enumeration_of_every_path(plan):
    study = escalation_alone(sections(4) | plan, TOXICITY, trials=20_000)
    exact = enumerated(Adviser(study.escalation, study.doses), TOXICITY)
    overall = enpv.simulate(study).result["escalation"]["overall"]
    assert exact["prob_select"].sum() + exact["prob_no_dose"] == pytest.approx(1)
    for ours, theirs in (
        ("prob_selected", "prob_select"),
        ("toxicities_by_dose", "mean_toxicities"),
    ):
        assert all(map(near, overall[ours], exact[theirs]))
    assert near(overall["prob_right"], exact["prob_select"][2])


@pytest.mark.parametrize("accrual", ["steady", "poisson"])
@pytest.mark.parametrize(
    ("kind", "late", "months"),
    [
        # Set-up, 12 patients at 4 a month, 4 reviews, the pauses between cohorts, and the last.
        ("crm", False, 2 + 3 + 4 * 0.5 + 3 * 1 + 3),
        ("crm", True, 2 + 3 + 4 * 0.5 + 3 * 0.2 + 3),
        ("efftox", False, 2 + 3 + 4 * 0.5 + 3 * 3 + 3),
    ],
)
def test_a_full_trial_lasts_as_planned(kind, late, months, accrual):
    timeline = {"accrual": accrual, "review_months": 0.5, "response_months": 3}
    plan = sections(4) | {"kind": kind, "patients": 14, "timeline": timeline}
    plan["crm"] |= {"time_to_event": late, "wait_months": 0.2}
    study = escalation_alone(plan, [0] * 4, [1] * 4, 2000)
    assert study.escalation_months() == pytest.approx(months)
    run = run_of(study)
    assert near(run.truths.strata.mean(run.stages.escalated.months), months)


def test_stopping_is_right_when_every_dose_is_far_too_toxic():
    study = escalation_alone({"kind": "boin", "target": 0.25, "patients": 30}, [0.4, 0.7])
    overall = enpv.simulate(study).result["escalation"]["overall"]
    assert overall["prob_right"] == overall["prob_no_dose"]
    assert 0.3 < overall["prob_right"]["mean"] < 0.9


def test_three_plus_three_over_many_doses_matches_its_closed_form():
    toxicity, plain = np.linspace(0.01, 0.4, 20), {"three_plus_three": {"de_escalate": False}}
    study = escalation_alone(
        {"kind": "three_plus_three", "patients": 120} | plain, toxicity.tolist()
    )
    passes = (1 - toxicity) ** 3 * (1 + 3 * toxicity * (1 - toxicity) ** 2)
    exact = enumerated(Adviser(study.escalation, study.doses), toxicity)
    assert exact["prob_select"] == pytest.approx(np.cumprod(passes) * np.append(1 - passes[1:], 1))


def test_late_toxicities_fall_where_they_are_said_to():
    plan = sections(4) | {"kind": "crm", "patients": 900, "cohort_size": 100}
    plan["crm"] |= {"stop_above": 1}
    study = escalation_alone(plan, [1] * 4, late_toxicity=0.8)
    onsets = np.ravel([c["onset"] for c in retell_escalation(study, draw_truths(study, 2, 1), 0)])
    assert onsets.max() <= 1
    assert stats.binomtest(int((onsets > 0.5).sum()), 900, 0.8).pvalue > 0.001


def test_a_patient_has_the_same_luck_in_every_design():
    def toxicities(kind, size):
        plan = sections(4) | {"kind": kind, "patients": 12, "cohort_size": size}
        plan |= {"boin": {"elimination_cutoff": 1}, "crm": plan["crm"] | {"stop_above": 1}}
        return run_of(escalation_alone(plan, [0.3] * 4)).stages.escalated.toxicities.sum(1)

    assert np.array_equal(toxicities("boin", 3), toxicities("crm", 2))


def test_benefit_and_toxicity_are_tied_as_the_truth_says():
    plan = {"kind": "boin", "target": 0.6, "patients": 1}
    study = escalation_alone(
        plan | {"cohort_size": 1}, [0.5], trials=20_000, tolerability_correlation=0.6
    )
    run = run_of(study)
    both = run.stages.escalated.toxicities[:, 1] * run.stages.escalated.response[:, 1]
    assert near(run.truths.strata.mean(both), 0.25 + np.arcsin(0.6) / (2 * np.pi))


def test_the_right_choice_under_efftox_is_the_most_desirable_acceptable_dose():
    changes = {"truth.placebo": 0.1, "decision": None}
    scenarios = enpv.simulate(escalating("paediatric-tpa", changes)).result["escalation"][
        "scenarios"
    ]
    for scenario, best in zip(scenarios, [1, 1, 2, None, 3, None], strict=True):
        right = scenario["prob_no_dose"] if best is None else scenario["prob_selected"][best]
        assert scenario["prob_right"] == right
