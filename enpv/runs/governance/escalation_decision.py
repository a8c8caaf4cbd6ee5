"""What a real escalation trial's data say: the next dose, or how the trial ends."""

import math
from typing import Any

from enpv.data.escalation import EscalationData
from enpv.errors import InputError
from enpv.runs.escalation_figures import set_up
from enpv.runs.governance.go_no_go import go_no_go
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from enpv.study.words.escalation import escalation_rules
from enpv.study.words.phrases import dose_list
from reports.escalation_words import what_follows
from reports.numbers import listed, plural
from trialsim.escalation.conduct import Adviser, Patient, as_escalated
from trialsim.escalation.history import TOXIC
from trialsim.escalation.outcomes import letters, outcome_text
from trialsim.escalation.verdict import direct_readout

Data = dict[str, Any]


def escalation_decision(
    study: BaseStudy, data: EscalationData, elapsed: float | None, workers: Workers
) -> Data:
    escalation, stage = study.acting_escalation(), set_up(study)
    patients = [patient for cohort in data.cohorts for patient in cohort]
    if (count := len(patients) + len(data.waiting)) > escalation.patients:
        message = f"these are {count} patients, and the design has at most {escalation.patients}"
        raise InputError.at("data", message, "Check the data, or raise escalation.patients.")
    adviser = Adviser(escalation, study.doses)
    advice, arms = adviser.after(data.cohorts), range(1 + len(study.doses))
    figures: Data = {
        "stage": "escalation",
        "escalation": stage,
        "patients": {"enrolled": count},
        "advice": advice,
        "by_arm": {
            "patients": [sum(each.arm == arm for each in patients) for arm in arms],
            "toxicities": [
                sum(each.arm == arm and each.outcome >= TOXIC for each in patients) for arm in arms
            ],
        },
        "selected": study.doses[advice["selected"] - 1]
        if advice["ending"] and advice["selected"]
        else None,
        "notes": [],
    }
    if escalation.individualised:
        figures |= _dosing(study, adviser, data, advice)
    else:
        figures |= _by_level(study, data, advice, stage["dose_labels"])
    figures["decision"]["rule"] = " ".join(escalation_rules(study))
    if figures["decision"]["action"] == "select":
        figures |= _afterwards(study, data, figures, elapsed, workers)
    return figures


def _by_level(study: BaseStudy, data: EscalationData, advice: Data, labels: list[str]) -> Data:
    latest = data.cohorts[-1]
    on_drug = [each for each in latest if each.arm]
    action, text = (
        "next_cohort" if advice["next"] else "select" if advice["selected"] else "stop",
        f"{what_follows(advice, labels)}.",
    )
    watching = sum(p.watched < 1 and p.outcome < TOXIC for cohort in data.cohorts for p in cohort)
    is_full = (
        sum(map(len, data.cohorts)) + study.acting_escalation().cohort_total
        > study.acting_escalation().patients
    )
    if watching and is_full:
        action, text = (
            "wait",
            f"Enrolment is over. Wait for the {plural(watching, 'patient')} still being watched.",
        )
    toxic = sum(each.outcome >= TOXIC for each in on_drug)
    return {
        "outcomes": outcome_text(data.cohorts),
        "cohorts": [
            {"level": c[0].arm, "outcomes": letters(c), "controls": letters(c, controls=True)}
            for c in data.cohorts
        ],
        "next_dose": study.doses[advice["next"] - 1] if advice["next"] else None,
        "decision": {
            "action": action,
            "text": text,
            "because": f"The latest cohort had a toxicity in {toxic} of {len(on_drug)} at "
            f"{labels[latest[0].arm - 1]}.",
        },
        **({"selected": None} if action == "wait" else {}),
    }


def _dosing(study: BaseStudy, adviser: Adviser, data: EscalationData, advice: Data) -> Data:
    dosing = adviser.escalation.dosing
    assert dosing is not None
    given = [
        Patient(1, 0, 0.0, (math.log(w.dose), math.log(w.clearance), 0.0))
        for w in data.waiting
        if w.dose
    ]
    doses = []
    for patient in (each for each in data.waiting if each.dose is None):
        z = math.log(patient.clearance)
        x = adviser.log_dose(data.cohorts, given, z, math.log(patient.body_surface or 1))
        given.append(Patient(1, 0, 0.0, (x, z, 0.0)))
        doses.append({"patient": patient.name, "clearance": patient.clearance, "dose": math.exp(x)})
    constant, by_clearance, by_body = advice["line"]
    reads = "body surface" if by_body else f"clearance^{by_clearance:.3g}"
    rule = (
        f"{math.exp(min(constant, 700)):.4g} × {reads} {dosing.unit}, within {dosing.lowest:g} "
        f"to {dosing.highest:g}"
    )
    action, text = "select", f"End. The final rule is {rule}."
    if doses:
        amounts = [f"{each['dose']:.4g} {dosing.unit} to {each['patient']}" for each in doses]
        action, text = "next_cohort", f"Give {listed(amounts)}."
    elif data.waiting:
        action, text = "wait", f"Wait for the exposures of {plural(len(data.waiting), 'patient')}."
    elif not advice["ending"]:
        action, text = (
            "next_cohort",
            "Go on. For a patient's dose, add their row with its clearance and no dose.",
        )
    known = sum(each.arm for cohort in data.cohorts for each in cohort)
    return {
        "next_doses": doses,
        "decision": {
            "action": action,
            "text": text,
            "because": f"After {plural(known, 'exposure')}, the rule is {rule}.",
        },
        **({} if action == "select" else {"selected": None}),
    }


def _afterwards(
    study: BaseStudy, data: EscalationData, figures: Data, elapsed: float | None, workers: Workers
) -> Data:
    selected, decision = figures["advice"]["selected"], figures["decision"]
    if isinstance(study, Study):
        handed = study.handed_over()[selected - 1]
        then = (
            f" Phase 2 uses {dose_list(study, handed)}."
            if handed
            else " That leaves Phase 2 too few doses, so the programme ends."
        )
        return {
            "phase2_doses": list(handed),
            "decision": decision | {"text": decision["text"] + then * (not study.truth.exposure)},
        }
    if study.decision is None:
        return {}
    if data.responses is None:
        return {
            "notes": [
                "The go/no-go needs every patient's response and toxicity, so it is not made."
            ]
        }
    escalated = as_escalated(data.cohorts, len(study.doses), selected, data.responses)
    cohorts = math.ceil(escalated.patients[0] / study.acting_escalation().cohort_total)
    escalated.months[0] = study.escalation_months(cohorts) if elapsed is None else elapsed
    readout = direct_readout(study, escalated, 1)
    columns = {
        "effect": readout.effect[0, 1:],
        "effect_sd": readout.effect_sd[0],
        "prob_csmu": readout.prob_csmu[0],
    }
    posterior = {key: column.tolist() for key, column in columns.items()}
    verdict = go_no_go(study, readout, figures["escalation"]["dose_labels"], workers)
    return verdict | {"posterior": posterior, "escalation_decision": decision}
