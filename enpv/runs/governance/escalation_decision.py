"""What a real escalation trial's data say: the next dose, or how the trial ends."""

import math

from enpv.data.escalation import EscalationData, check_size, is_escalation, read_escalation
from enpv.runs.escalation_figures import set_up
from enpv.runs.governance.deciders import Decider, Moment, what_comes_next
from enpv.runs.governance.dosing_decision import dosing_decision
from enpv.runs.governance.go_no_go import go_no_go
from enpv.runs.governance.under_truth import after_escalation
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from enpv.study.words.departures import DepartureNotes
from enpv.study.words.escalation import escalation_rules
from enpv.study.words.phrases import dose_list
from reports.escalation_words import what_follows
from reports.numbers import months, plural
from reports.results.decide import Action, DosingDecision, EscalationFacts, LevelDecision
from trialsim.escalation.conduct import Patient, as_escalated, count_at
from trialsim.escalation.departures import replayed
from trialsim.escalation.follow_up import awaited
from trialsim.escalation.outcomes import backfill_text, letters, outcome_text
from trialsim.escalation.standing import Replay, Standing
from trialsim.escalation.verdict import direct_readout
from trialsim.results.escalation import AdviceFigures
from trialsim.stages import ADDED, months_before, stage_after


def escalation_decision(
    study: BaseStudy, data: EscalationData, moment: Moment, workers: Workers
) -> LevelDecision | DosingDecision:
    moment.must_be_outside_phase2("escalation")
    check_size(_enrolled(data), "data")
    individualised = study.acting_escalation().individualised
    figures = _by_patient(study, data) if individualised else _by_level(study, data)
    if figures["decision"]["action"] == "select" and (level := figures["advice"]["selected"]):
        figures["selected"] = study.doses[level - 1]
        following = stage_after(study, "escalation")
        if following and following.name in ADDED:
            figures["decision"]["text"] += f" {what_comes_next(study, 'escalation')}"
        if isinstance(study, Study):
            _hand_over(study, figures, level)
        elif study.decision and not following:
            _add_the_go_no_go(study, data, figures, level, moment.elapsed_months, workers)
    return figures


def _enrolled(data: EscalationData) -> int:
    """Every patient in the data, with those whose exposure is not yet known."""
    return sum(map(len, data.cohorts)) + sum(each.exposure is None for each in data.treated)


def _facts(
    study: BaseStudy, data: EscalationData, advice: AdviceFigures, action: Action, notes: list[str]
) -> EscalationFacts:
    patients = [patient for cohort in data.cohorts for patient in cohort]
    by_arm = [count_at(patients, arm) for arm in range(1 + len(study.doses))]
    return {
        "endpoint": study.endpoint.kind,
        "dose_unit": study.dose_unit,
        "phase3": None,
        "enpv": None,
        "rows": None,
        "stage": "escalation",
        "escalation": set_up(study),
        "patients": {"enrolled": _enrolled(data)},
        "by_arm": {
            "patients": [treated for _, treated in by_arm],
            "toxicities": [toxic for toxic, _ in by_arm],
        },
        "selected": None,
        "advice": advice,
        "decision": {**action, "rule": " ".join(escalation_rules(study))},
        "notes": notes,
    }


def _by_patient(study: BaseStudy, data: EscalationData) -> DosingDecision:
    found = dosing_decision(study, data, _enrolled(data))
    facts = _facts(study, data, found.advice, found.action, found.notes)
    return {**facts, "next_doses": found.doses}


def _by_level(study: BaseStudy, data: EscalationData) -> LevelDecision:
    assert study.escalation is not None
    replay = Replay(study.escalation, study.doses, _enrolled(data))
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
        action = _wait(study, waiting, is_full)
        advice, treated, controls = advice | {"next": None, "ending": None}, 0, 0
    else:
        action = _act(replay, now, [study.dose_label(dose) for dose in study.doses])
    return {
        **_facts(study, data, advice, action, notes),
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
    }


def _act(replay: Replay, now: Standing, labels: list[str]) -> Action:
    escalation, advice, (treated, controls) = replay.escalation, now.advice, now.next_size
    action = "next_cohort" if advice["next"] else "select" if advice["selected"] else "stop"
    text, level = what_follows(advice, labels), now.cohorts[-1][0].arm
    toxic, patients = count_at(now.cohorts[-1], level)
    because = f"The latest cohort had a DLT in {toxic} of {patients} at {labels[level - 1]}."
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
            f"The trial had already ended. In all, {labels[level - 1]} has had a DLT in "
            f"{toxic} of {patients}."
        )
    return {"action": action, "text": f"{text}.", "because": because}


def _wait(study: BaseStudy, waiting: list[Patient], is_full: bool) -> Action:
    escalation, who = study.acting_escalation(), plural(len(waiting), "patient")
    least = f"The least so far is {months(min(each.months for each in waiting))}."
    needed = study.escalation_waits()[0]
    if is_full:
        text = f"Enrolment is over. Wait for the {who} still in follow-up."
        needed = escalation.timeline.window_months if escalation.time_to_event else needed
    else:
        text = f"Wait, and start no new cohort: follow-up is still too short for {who}."
    because = f"The design decides once each of them has had {months(needed)} of follow-up. {least}"
    return {"action": "wait", "text": text, "because": because}


def _hand_over(study: Study, figures: EscalationFacts, level: int) -> None:
    """Add the doses that Phase 2 takes from the selected level."""
    handed = study.handed_over()[level - 1]
    figures["phase2_doses"] = list(handed)
    if study.truth.exposure:
        return
    if handed:
        figures["decision"]["text"] += f" Phase 2 uses {dose_list(study, handed)}."
    else:
        figures["decision"]["text"] += " That leaves Phase 2 too few doses, so the programme ends."


def _add_the_go_no_go(
    study: BaseStudy,
    data: EscalationData,
    figures: EscalationFacts,
    level: int,
    elapsed: float | None,
    workers: Workers,
) -> None:
    """For a programme with no Phase 2. The go/no-go becomes the result's `decision`."""
    if data.responses is None:
        note = "The go/no-go needs every patient's response and toxicity, so it is not made."
        figures["notes"].append(note)
        return
    escalated = as_escalated(data.cohorts, len(study.doses), level, data.responses)
    cohorts = math.ceil(escalated.patients[0] / study.acting_escalation().cohort_total)
    planned = months_before(study, "escalation") + study.escalation_months(cohorts)
    escalated.months[0] = planned if elapsed is None else elapsed
    readout = direct_readout(study, escalated, 1)
    figures["posterior"] = {
        "effect": readout.effect[0, 1:].tolist(),
        "effect_sd": readout.effect_sd[0].tolist(),
        "prob_csmu": readout.prob_csmu[0].tolist(),
    }
    figures["escalation_decision"] = figures["decision"]
    labels, real = figures["escalation"]["dose_labels"], after_escalation(study, data)
    figures.update({**go_no_go(study, readout, labels, real, workers)})


DECIDER = Decider(
    recognises=lambda study, table: is_escalation(table),
    decide=lambda study, table, *rest: escalation_decision(
        study, read_escalation(table, study), *rest
    ),
)
