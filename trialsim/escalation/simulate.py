"""Run an escalation design against drawn truths, on several threads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trialsim.chunks import CHUNK, Chunks, run_in_chunks
from trialsim.escalation.conduct import advice_as_data, new_rule
from trialsim.escalation.dosing.exposures import Exposures
from trialsim.escalation.history import LETTERS, LOGS, RESPONDED, TOXIC, Advice, History
from trialsim.escalation.loop import Plan, Story, new_loop
from trialsim.escalation.patients import NEVER, Patients, new_patients
from trialsim.readout import Escalated, Truths
from trialsim.results.escalation import SimulatedCohort
from trialsim.setting import Setting

_QUICK_CHUNK = 10 * CHUNK  # for designs whose trials take microseconds
_USUAL_COHORTS = 20


def simulate_escalation(
    setting: Setting, truths: Truths, workers: int = 1, advance: Callable[[int], None] | None = None
) -> Escalated:
    """`advance` is told how many trials have finished so far."""
    escalation, doses, trials = setting.acting_escalation(), len(setting.doses), len(truths.keys)
    escalated, no_story = (
        Escalated.empty(trials, doses, escalation.individualised),
        Story.empty(0, doses),
    )
    exposures, chunk = exposures_of(setting, truths), CHUNK if escalation.efftox else _QUICK_CHUNK
    chunk = max(int(chunk * min(_USUAL_COHORTS / escalation.cohorts(doses), 1) ** 2), 1)
    run_in_chunks(
        lambda: new_loop(*new_worker(setting, truths), exposures, escalated, no_story),
        Chunks(trials, chunk, workers, advance),
    )
    return escalated


def retell_escalation(setting: Setting, truths: Truths, index: int) -> list[SimulatedCohort]:
    """Run one of the trials again, and return each cohort with the advice that followed it."""
    escalation, doses, truths = setting.acting_escalation(), len(setting.doses), truths.only(index)
    plan, _, history, _, patients = parts = new_worker(setting, truths)
    escalated, story = (
        Escalated.empty(1, doses, escalation.individualised),
        Story.empty(plan.cohorts, doses),
    )
    new_loop(*parts, exposures_of(setting, truths), escalated, story)(0, 1)
    responded = (patients.response > 0) & setting.endpoint.family.has_responders
    letters = [LETTERS[each] for each in RESPONDED * responded + TOXIC * (patients.onset < NEVER)]
    cohorts = []
    for cohort in range(escalated.cohorts[0]):
        first = cohort * escalation.cohort_total
        seats, split = slice(first, first + escalation.cohort_total), first + plan.treated
        advice = Advice(*(each[cohort] for each in story.advice))
        entry: SimulatedCohort = {
            "level": int(history.arm[first]),
            "outcomes": "".join(letters[first:split]),
            "controls": "".join(letters[split : seats.stop]),
            "arrival": patients.arrival[seats].tolist(),
            "onset": [None if each == NEVER else each for each in patients.onset[seats].tolist()],
            "month": float(story.cuts[cohort]),
            **advice_as_data(escalation, advice, cohort + 1 < plan.cohorts),
        }
        if escalation.individualised:
            logs = history.logs[cohort * plan.treated :][: plan.treated, :LOGS]
            entry["dose"], entry["clearance"], entry["exposure"] = np.exp(logs.T).tolist()
        cohorts.append(entry)
    return cohorts


def exposures_of(setting: Setting, truths: Truths) -> Exposures | None:
    exposure = setting.truth.exposure
    return Exposures.of(exposure, truths.keys) if exposure else None


def new_worker(setting: Setting, truths: Truths) -> tuple[Plan, Any, History, Advice, Patients]:
    escalation, doses = setting.acting_escalation(), setting.doses
    return (
        Plan.of(setting),
        new_rule(escalation, doses, len(truths.keys)),
        History.empty(escalation.patients, len(doses)),
        Advice.empty(len(doses)),
        new_patients(setting, truths),
    )
