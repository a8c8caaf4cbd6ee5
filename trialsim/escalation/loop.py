"""The one cohort loop for all escalation designs."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialsim.compiled import Part, kernel, part
from trialsim.escalation.dosing.exposures import Exposures, expose
from trialsim.escalation.history import (
    ENDING,
    ENROLLED,
    LATEST_FIRST,
    NEXT,
    NO_DOSE,
    POOR_SAMPLE,
    SELECTED,
    SETTLED,
    Advice,
    History,
    advice_part,
)
from trialsim.escalation.patients import Patients, record_arms, reveal, treat
from trialsim.estimates import Array
from trialsim.randomness import key_of, stream, uniform
from trialsim.readout import Escalated
from trialsim.setting import Setting

_ARRIVAL = key_of("escalation", "arrival")


class Plan(NamedTuple):
    """Times are months."""

    cohorts: int
    treated: int  # in each cohort
    controls: int
    start: int
    sees_response: bool
    setup: float
    mean_gap: float
    poisson: bool
    wait: float  # from a cohort's last patient to its data cut
    cuts_on_arrival: bool  # whether that cut then waits for the next patient
    last_wait: float
    review: float

    @classmethod
    def of(cls, setting: Setting) -> "Plan":
        escalation, (wait, last_wait) = setting.acting_escalation(), setting.escalation_waits()
        timeline = escalation.timeline
        return cls(
            cohorts=escalation.cohorts(len(setting.doses)),
            treated=escalation.treated,
            controls=escalation.controls_per_cohort,
            start=escalation.start(setting.doses),
            sees_response=escalation.kind == "efftox",
            setup=timeline.setup_months,
            mean_gap=1 / timeline.patients_per_month,
            poisson=timeline.accrual == "poisson",
            wait=float(wait),
            cuts_on_arrival=escalation.time_to_event,
            last_wait=float(last_wait),
            review=timeline.review_months,
        )


class Story(NamedTuple):
    """The advice after each cohort. With no rows, nothing is kept."""

    cuts: Array
    advice: Advice  # each of its arrays has a first axis of cohorts

    @classmethod
    def empty(cls, cohorts: int, doses: int) -> "Story":
        rows = (np.zeros((cohorts, *each.shape), each.dtype) for each in Advice.empty(doses))
        return cls(np.zeros(cohorts), Advice(*rows))


def new_loop(
    plan: Plan,
    rule: Any,
    history: History,
    advice: Advice,
    patients: Patients,
    exposures: Exposures | None,
    escalated: Escalated,
    story: Story,
) -> Part:
    """It takes the first trial to run, and one past the last."""
    advise, dosing = advice_part(rule, history, advice), rule if exposures else None
    arguments = plan, advise, dosing, history, advice, patients, exposures, escalated, story
    return part("the cohort loop", _run_cohorts, *arguments, int, int)


@kernel
def _run_cohorts(
    plan: Plan,
    advise: Part,
    dosing: Any,  # the rule, if it gives each patient their own dose
    history: History,
    advice: Advice,
    patients: Patients,
    exposures: Exposures | None,
    escalated: Escalated,
    story: Story,
    first: int,
    last: int,
) -> None:
    size = plan.treated + plan.controls
    for trial in range(first, last):
        gaps = stream(patients.keys[trial], _ARRIVAL)
        for term in range(len(advice.line)):
            advice.line[term] = 0.0
        history.marks[SETTLED] = 0
        dose, cohort, enrolled, opened, cut = plan.start, 0, 0, 0.0, 0.0
        while cohort < plan.cohorts and dose != NO_DOSE:
            for seat in range(size):
                opened += _gap(plan, gaps, enrolled)
                arm = dose + 1 if seat < plan.treated else 0
                rank = (
                    cohort * plan.treated + seat if arm else enrolled - (cohort + 1) * plan.treated
                )
                levels = patients.effect[trial, arm], patients.non_tolerability[trial, arm]
                if arm:
                    levels = expose(
                        exposures, dosing, history, advice, escalated, (trial, rank), levels
                    )
                treat(patients, (trial, rank), enrolled, arm, levels)
                history.arm[enrolled], patients.arrival[enrolled] = arm, opened
                enrolled += 1
            cohort += 1
            cut = opened + (plan.wait if cohort < plan.cohorts else plan.last_wait)
            opened = cut + plan.review
            if plan.cuts_on_arrival and cohort < plan.cohorts:
                cut += _gap(plan, gaps, enrolled)
            history.marks[ENROLLED], history.marks[LATEST_FIRST] = enrolled, enrolled - size
            reveal(patients, cut, plan.sees_response, history)
            advise()
            _note(story, cohort - 1, cut, advice)
            escalated.poor_sample[trial] |= advice.choice[POOR_SAMPLE] > 0
            dose = advice.choice[NEXT]
        record_arms(patients, history.arm[:enrolled], trial, escalated)
        last_cut = max(cut, patients.arrival[enrolled - 1] + plan.last_wait)
        escalated.months[trial] = plan.setup + last_cut + plan.review
        escalated.patients[trial], escalated.cohorts[trial] = enrolled, cohort
        escalated.selected[trial] = advice.choice[SELECTED]
        escalated.ending[trial] = advice.choice[ENDING]
        for term in range(escalated.line.shape[1]):
            escalated.line[trial, term] = advice.line[term]


@kernel
def _gap(plan: Plan, gaps: np.uint64, patient: int) -> float:
    """The wait for a patient once enrolment is open. Nobody queues while it is paused."""
    return plan.mean_gap * (-math.log(uniform(gaps, patient)) if plan.poisson else 1.0)


@kernel
def _note(story: Story, cohort: int, cut: float, advice: Advice) -> None:
    if cohort >= len(story.cuts):
        return
    story.cuts[cohort], kept = cut, story.advice
    for index in range(len(advice.choice)):
        kept.choice[cohort, index] = advice.choice[index]
    for index in range(len(advice.facts)):
        kept.facts[cohort, index] = advice.facts[index]
    for index in range(len(advice.line)):
        kept.line[cohort, index] = advice.line[index]
    for figure in range(len(advice.by_dose)):
        for dose in range(advice.by_dose.shape[1]):
            kept.by_dose[cohort, figure, dose] = advice.by_dose[figure, dose]
