"""What a real trial of individualised dosing should give its next patients."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from enpv.data.escalation import EscalationData
from enpv.study.spec import BaseStudy
from enpv.study.words.departures import cohort_sizes, no_controls, over_the_cap
from reports.numbers import listed, percent, plural, some_of
from reports.results.decide import Action, PatientDose
from trialsim.escalation.conduct import Adviser
from trialsim.escalation.dosing.real_data import (
    DOSE_TOLERANCE,
    Prescription,
    Treated,
    in_cohorts,
    prescriptions,
)
from trialsim.escalation.dosing.spec import Dosing
from trialsim.escalation.spec import Escalation
from trialsim.results.escalation import AdviceFigures


class NextDoses(NamedTuple):
    advice: AdviceFigures
    doses: list[PatientDose]
    action: Action
    notes: list[str]


def dosing_decision(study: BaseStudy, data: EscalationData, count: int) -> NextDoses:
    """`count` is all the patients in the data, with those who have no dose yet."""
    escalation = study.escalation
    assert escalation is not None and escalation.dosing is not None
    dosing, adviser = escalation.dosing, Adviser(escalation, study.doses, count)
    advice, cohorts = adviser.with_no_cap(data.cohorts), in_cohorts(data.treated)
    found = prescriptions(adviser, cohorts)
    undosed = [each for each in data.treated if each.dose is None]
    enrolled = count - len(undosed)
    places = max(escalation.patients - enrolled, 0)
    ready = [each for each in found if each.patient.dose is None][:places]
    waiting = sum(each.dose is not None and each.exposure is None for each in data.treated)
    rule, is_full = _rule(dosing, advice["line"]), enrolled >= adviser.escalation.patients
    if ready:
        amounts = [f"{dose:.4g} {dosing.unit} to {patient.name}" for patient, dose in ready]
        action, text = "next_cohort", f"Give {listed(amounts)}."
    elif waiting:
        action, text = "wait", f"Wait for the exposures of {plural(waiting, 'patient')}."
    elif is_full:
        action, text = "select", f"End. The final rule is {rule}."
        advice |= {"next": None, "ending": "full"}
    else:
        action = "next_cohort"
        text = "Go on. For a patient's dose, add their row with its clearance and no dose."
    known = sum(each.exposure is not None for each in data.treated)
    left = [each.name for each in undosed if not any(each is r.patient for r in ready)]
    return NextDoses(
        advice,
        [
            {"patient": patient.name, "clearance": patient.clearance, "dose": dose}
            for patient, dose in ready
        ],
        {
            "action": action,
            "text": text,
            "because": f"After {plural(known, 'exposure')}, the rule is {rule}.",
        },
        [
            *_left_without(left, is_capped=len(ready) == places, cap=escalation.patients),
            *over_the_cap(enrolled, escalation.patients),
            *_other_doses(escalation, data, found),
            *_cohorts(escalation, data, cohorts),
        ],
    )


def _rule(dosing: Dosing, line: list[float]) -> str:
    constant, by_clearance, by_body = line
    reads = "body surface" if by_body else f"clearance^{by_clearance:.3g}"
    return (
        f"{math.exp(min(constant, 700)):.4g} × {reads} {dosing.unit}, within {dosing.lowest:g} "
        f"to {dosing.highest:g}"
    )


def _left_without(names: list[str], is_capped: bool, cap: int) -> Iterator[str]:
    if names and is_capped:
        yield f"No dose is given for {some_of(names)}: the design has at most {cap:,} patients."
    elif names:
        yield (
            f"No dose is given yet for {some_of(names)}: the design waits for a cohort's exposures "
            "before it doses the next."
        )


def _other_doses(
    escalation: Escalation, data: EscalationData, found: list[Prescription]
) -> Iterator[str]:
    dosing = escalation.dosing
    assert dosing is not None
    outside = [
        f"{each.name} had {each.dose:.4g}"
        for each in data.treated
        if each.dose and not dosing.lowest * (1 - 1e-9) <= each.dose <= dosing.highest * (1 + 1e-9)
    ]
    if outside:
        yield (
            f"The design's doses are within {dosing.lowest:g} to {dosing.highest:g} {dosing.unit}, "
            f"but {some_of(outside)}."
        )
    others = [
        f"{each.patient.name} had {each.patient.dose:.4g} {dosing.unit} in place of {each.dose:.4g}"
        for each in found
        if each.departs and (each.patient.body_surface or escalation.kind != "body_surface")
    ]
    if others:
        text = (
            f"Some doses were more than {percent(DOSE_TOLERANCE)} from those that the design "
            f"advised: {some_of(others)}."
        )
        if escalation.kind in ("lsr", "lsr_evc"):
            text += (
                " That takes the rows to be in the order of enrolment. The fit reads the doses "
                "that were given."
            )
        yield text


def _cohorts(
    escalation: Escalation, data: EscalationData, cohorts: list[list[Treated]]
) -> Iterator[str]:
    treated, planned = escalation.treated, escalation.controls_per_cohort
    uneven = [
        (str(number), len(cohort))
        for number, cohort in enumerate(cohorts, 1)
        if len(cohort) > treated or (len(cohort) < treated and number < len(cohorts))
    ]
    if uneven:
        size = plural(treated, "patient")
        yield f"The design's cohorts have {size} on the drug, but {cohort_sizes(uneven)}."
    unfinished = [n for n, each in enumerate(cohorts, 1) if any(not p.exposure for p in each)]
    if unfinished and any(each.dose for later in cohorts[unfinished[0] :] for each in later):
        yield (
            f"Cohort {unfinished[0]} still lacks an exposure, and the design waits for that, but "
            "later patients have been dosed. Take out a patient whose exposure will never be known."
        )
    has_controls = any(not each.arm for cohort in data.cohorts for each in cohort)
    if data.cohorts and planned and not has_controls:
        yield f"{no_controls(planned)} Give them as rows with the dose placebo."
    elif has_controls and not planned:
        yield "The design has no controls, but the data have some. They count towards its cap."
