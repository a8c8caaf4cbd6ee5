"""What a real escalation trial's data say: the next dose, or how the trial ends."""

import math
from typing import Any

from enpv.data.escalation import EscalationData, check_size
from enpv.runs.escalation_figures import set_up
from enpv.runs.governance.dosing_decision import dosing_decision
from enpv.runs.governance.go_no_go import go_no_go
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from enpv.study.words.departures import DepartureNotes
from enpv.study.words.escalation import escalation_rules
from enpv.study.words.phrases import dose_list
from reports.escalation_words import months, what_follows
from reports.numbers import plural
from trialsim.escalation.conduct import Patient, as_escalated, count_at
from trialsim.escalation.departures import replayed
from trialsim.escalation.follow_up import awaited
from trialsim.escalation.outcomes import backfill_text, letters, outcome_text
from trialsim.escalation.standing import Replay, Standing
from trialsim.escalation.verdict import direct_readout

Data = dict[str, Any]


def escalation_decision(
    study: BaseStudy, data: EscalationData, elapsed: float | None, workers: Workers
) -> Data:
    stage, patients = set_up(study), [patient for cohort in data.cohorts for patient in cohort]
    count = len(patients) + sum(each.exposure is None for each in data.treated)
    check_size(count, "data")
    by_arm = [count_at(patients, arm) for arm in range(1 + len(study.doses))]
    figures: Data = {
        "stage": "escalation",
        "escalation": stage,
        "patients": {"enrolled": count},
        "by_arm": {
            "patients": [treated for _, treated in by_arm],
            "toxicities": [toxic for toxic, _ in by_arm],
        },
        "selected": None,
    }
    if study.acting_escalation().individualised:
        figures |= dosing_decision(study, data, count)
    else:
        figures |= _by_level(study, data, count, stage["dose_labels"])
    figures["decision"]["rule"] = " ".join(escalation_rules(study))
    if figures["decision"]["action"] == "select":
        figures["selected"] = study.doses[figures["advice"]["selected"] - 1]
        later = _afterwards(study, data, figures, elapsed, workers)
        figures |= later | {"notes": figures["notes"] + later.get("notes", [])}
    return figures


def _by_level(study: BaseStudy, data: EscalationData, count: int, labels: list[str]) -> Data:
    assert study.escalation is not None
    replay = Replay(study.escalation, study.doses, count)
    now, departures = replayed(replay, data.cohorts)
    notes = DepartureNotes(study, replay, now, departures, data.names).notes(data.has_follow_up)
    advice, (treated, controls) = now.advice, now.next_size
    # No follow-up can undo a stop that came before the latest cohort.
    had_stopped = now.end and now.end.selected is None and now.end.cohort < len(now.cohorts)
    is_full = now.enrolled >= replay.planned
    waiting = [] if had_stopped else awaited(replay.escalation, now.cohorts, is_full)
    if waiting:
        if advice["ending"] == "too_toxic":
            notes.insert(0, "On the data so far, the rule to stop for toxicity is already met.")
        decision = _wait(study, waiting, is_full)
        advice, treated, controls = advice | {"next": None, "ending": None}, 0, 0
    else:
        decision = _act(replay, now, labels)
    return {
        "advice": advice,
        "outcomes": outcome_text(now.cohorts),
        "cohorts": [
            {
                "level": cohort[0].arm,
                "outcomes": letters(cohort, cohort[0].arm),
                "controls": letters(cohort, 0),
                "backfill": backfill_text(cohort),
            }
            for cohort in now.cohorts
        ],
        "next_dose": study.doses[advice["next"] - 1] if advice["next"] else None,
        "next_cohort": {"treated": treated, "controls": controls} if treated else None,
        "decision": decision,
        "notes": notes,
    }


def _act(replay: Replay, now: Standing, labels: list[str]) -> Data:
    escalation, advice, (treated, controls) = replay.escalation, now.advice, now.next_size
    action = "next_cohort" if advice["next"] else "select" if advice["selected"] else "stop"
    text, level = what_follows(advice, labels), now.cohorts[-1][0].arm
    toxic, patients = count_at(now.cohorts[-1], level)
    because = f"The latest cohort had a toxicity in {toxic} of {patients} at {labels[level - 1]}."
    if advice["next"] and treated + controls < escalation.cohort_total:
        text += f" to {plural(treated, 'more patient')}"
        if escalation.controls_per_cohort:
            text += f", with {plural(controls, 'control')}"
        if now.enrolled + treated + controls == replay.planned:
            because += f" The next patients bring the trial to its planned {replay.planned:,}."
    if now.end and now.end.cohort < len(now.cohorts) and action != "next_cohort":
        level = advice["selected"] or level
        toxic, patients = count_at(now.patients, level)
        because = (
            f"The trial had already ended. In all, {labels[level - 1]} has had a toxicity in "
            f"{toxic} of {patients}."
        )
    return {"action": action, "text": f"{text}.", "because": because}


def _wait(study: BaseStudy, waiting: list[Patient], is_full: bool) -> Data:
    escalation, who = study.acting_escalation(), plural(len(waiting), "patient")
    least = f"The least so far is {months(min(each.months for each in waiting))}."
    needed = study.escalation_waits()[0]
    if is_full:
        text = f"Enrolment is over. Wait for the {who} still being watched."
        needed = escalation.timeline.window_months if escalation.time_to_event else needed
    else:
        text = f"Wait, and start no new cohort: follow-up is still too short for {who}."
    because = f"The design decides once each of them has had {months(needed)} of follow-up. {least}"
    return {"action": "wait", "text": text, "because": because}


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
