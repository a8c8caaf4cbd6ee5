"""What must hold for every escalation design, on trials with drawn settings and truths."""

import json
import math
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.studies import escalating, escalation_alone
from trialsim.escalation.conduct import Adviser, Patient
from trialsim.escalation.outcomes import parse_outcomes
from trialsim.escalation.simulate import retell_escalation, simulate_escalation
from trialsim.escalation.spec import Escalation
from trialsim.truth.draw import draw_truths

KINDS = get_args(Escalation.model_fields["kind"].annotation)
BY_LEVEL = KINDS[:5]
RATES = st.sampled_from([0, 0.02, 0.1, 0.25, 0.5, 0.9, 1])


def sections(doses):
    return {
        "target": 0.25,
        "crm": {"skeleton": np.linspace(0.05, 0.6, doses).tolist()},
        "placebo_crm": {"excess": 0.1, "control_prior": {"alpha": 0.3, "beta": 2}},
        "efftox": {
            "eff_limit": 0.3,
            "tox_limit": 0.3,
            "contour": {
                "eff_at_no_tox": 0.5,
                "tox_at_full_eff": 0.65,
                "eff_mid": 0.7,
                "tox_mid": 0.25,
            },
            "prior": {
                "efficacy": np.linspace(0.3, 0.6, doses).tolist(),
                "toxicity": np.linspace(0.1, 0.3, doses).tolist(),
                "sample_size": 1,
            },
        },
    }


@st.composite
def studies(draw, kind):
    plan = {
        "kind": kind,
        "patients": draw(st.integers(20, 40)),
        "cohort_size": draw(st.integers(1, 4)),
        "controls_per_cohort": draw(st.integers(int(kind == "placebo_crm"), 2)),
    }
    accrual = draw(st.sampled_from(["steady", "poisson"]))
    if kind not in BY_LEVEL:
        plan |= {"timeline.accrual": accrual, "dosing.highest": draw(st.sampled_from([700, 1500]))}
        return escalating(
            "irinotecan", {f"escalation.{key}": each for key, each in plan.items()}, 12
        )
    doses = draw(st.integers(1, 6))
    plan |= sections(doses) | {
        "start_dose": draw(st.integers(1, doses)),
        "timeline": {"accrual": accrual},
    }
    plan["crm"] |= {
        "model": draw(st.sampled_from(["power", "logistic"])),
        "prior": draw(st.sampled_from(["lognormal", "exponential"])),
        "estimate": draw(st.sampled_from(["plug_in", "posterior_mean"])),
        "time_to_event": draw(st.booleans()),
    }
    plan["three_plus_three"] = {"de_escalate": draw(st.booleans())}
    curve = st.lists(RATES, min_size=doses, max_size=doses)
    return escalation_alone(plan, sorted(draw(curve)), draw(curve), 12)


def as_known_at(month, cohorts, escalation):
    """The patients as a statistician would have them, from dates and outcomes alone."""
    window, known = escalation.timeline.window_months, []
    for cohort in cohorts:
        known.append([])
        letters = cohort["outcomes"] + cohort["controls"]
        for seat, (letter, arrival, onset) in enumerate(
            zip(letters, cohort["arrival"], cohort["onset"], strict=True)
        ):
            arm = cohort["level"] if seat < len(cohort["outcomes"]) else 0
            toxic = onset is not None and arrival + onset <= month + 1e-9
            watched = min((month - arrival) / window + 1e-12, 1)
            logs = (0, 0, 0)
            if arm and "dose" in cohort:
                logs = tuple(
                    math.log(cohort[key][seat]) for key in ("dose", "clearance", "exposure")
                )
            known[-1].append(Patient(arm, (letter in "EB") + 2 * toxic, watched, logs))
    return known


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(data=st.data())
def test_limits_hold_and_the_same_data_give_the_same_decision(kind, data):
    study = data.draw(studies(kind))
    escalation, truths = study.escalation, draw_truths(study, 12, data.draw(st.integers(0, 99)))
    escalated, adviser = simulate_escalation(study, truths), Adviser(escalation, study.doses)
    assert (escalated.patients <= escalation.patients).all()
    assert (escalated.assigned.sum(1) == escalated.patients).all()
    assert (escalated.toxicities <= escalated.assigned).all()
    for trial in range(0, 12, 4):
        cohorts = retell_escalation(study, truths, trial)
        json.dumps(cohorts, allow_nan=False)
        levels = [cohort["level"] for cohort in cohorts]
        assert levels == [escalation.start(study.doses) + 1, *(c["next"] for c in cohorts[:-1])]
        assert (cohorts[-1]["selected"] or 0) == escalated.selected[trial] + 1
        assert cohorts[-1]["next"] is None
        for done, cohort in enumerate(cohorts, 1):
            known = as_known_at(cohort["month"], cohorts[:done], escalation)
            alone = adviser.after(known)
            for key, figure in alone.items():
                assert figure == cohort[key] or np.allclose(figure, cohort[key], 1e-5, 1e-7)
            if kind not in BY_LEVEL:
                assert_doses_follow(adviser, known)
            elif following := cohort["next"]:
                assert_no_skipping(kind, levels[:done], following)


def assert_no_skipping(kind, levels, following):
    if kind == "efftox":
        assert min(levels) - 1 <= following <= max(levels) + 1
    else:
        assert following <= levels[-1] + 1
    if kind in ("boin", "three_plus_three"):
        assert following >= levels[-1] - 1


def assert_doses_follow(adviser, known):
    dosing, treated = adviser.escalation.dosing, [each for each in known[-1] if each.arm]
    for seat, (x, z, _) in enumerate(each.logs for each in treated):
        assert dosing.lowest * 0.999999 <= math.exp(x) <= dosing.highest * 1.000001
        if adviser.escalation.kind != "body_surface":
            assert adviser.log_dose(known[:-1], treated[:seat], z, 0.0) == pytest.approx(x)


@pytest.mark.parametrize("kind", BY_LEVEL)
def test_extreme_first_cohorts_give_sensible_decisions(kind):
    plan = sections(4) | {"kind": kind, "patients": 36, "controls_per_cohort": 3}
    study = escalation_alone(plan, [0.1] * 4)
    adviser = Adviser(study.escalation, study.doses)

    def after(text):
        advice = adviser.after(parse_outcomes(text, 4))
        json.dumps(advice, allow_nan=False)
        return advice["next"], advice["ending"]

    assert after("1TTT 0NNN") == (None, "too_toxic")
    assert after("1NNN 0NNN") == (2, None)
    assert after("1NNN 0NNN 2BBB 0NNN")[0] in (1, None)
    assert after("1EEE 0NNN")[0] in (1, 2)


@pytest.mark.parametrize("kind", ["efftox", "placebo_crm"])
def test_results_do_not_depend_on_workers(kind):
    plan = sections(4) | {"kind": kind, "patients": 16, "cohort_size": 2, "controls_per_cohort": 2}
    study = escalation_alone(plan, [0.1, 0.2, 0.3, 0.5], [0.2, 0.4, 0.5, 0.6], 11_000)
    truths = draw_truths(study, 11_000, 1)
    for one, two in zip(*(simulate_escalation(study, truths, n) for n in (1, 2)), strict=True):
        assert np.array_equal(one, two)
