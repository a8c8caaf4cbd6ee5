"""An escalation trial's cohorts, from rows by patient or by cohort and dose."""

import math
import re
from collections.abc import Mapping, Sized
from typing import NamedTuple

import numpy as np

from enpv.data.adam import check_the_flags
from enpv.data.arm_names import PLACEBO
from enpv.data.arm_rows import counts_in
from enpv.data.arm_sizes import has_counts
from enpv.data.cells import is_an_answer
from enpv.data.cohort_names import short_name, turns_by_name
from enpv.data.grid import Row, as_typed, at
from enpv.data.numbers import spelling
from enpv.data.scale import dosing_warnings, scale_warnings
from enpv.data.table import Table
from enpv.data.totals import skip_totals
from enpv.errors import InputError, printable
from trialsim.escalation.conduct import Patient
from trialsim.escalation.dosing.real_data import Treated
from trialsim.escalation.follow_up import falls_short
from trialsim.escalation.history import RESPONDED, TOXIC
from trialsim.escalation.outcomes import HOW, parse_outcomes
from trialsim.escalation.spec import MAX_ESCALATION_PATIENTS
from trialsim.estimates import Array
from trialsim.setting import Setting

_OF_PATIENTS = ("toxicity", "response", "months_watched")
_OF_COHORTS = ("patients", "toxicities", "months_watched")
_OF_DOSING = ("toxicity", "response", "clearance", "exposure", "body_surface")
_FINISHED = ("complete", "completed", "finished")
_NUMBERED = re.compile(r"(?:cohort|c)? ?#?([0-9]{1,6})")
# Cohorts that are named and not numbered sort after all the others.
_BACKFILL, _EXPANSION = 1e300, math.inf
_UNNUMBERED = {"backfill": _BACKFILL, "expansion": _EXPANSION}
_NAMES = {number: f"'{name}'" for name, number in _UNNUMBERED.items()}


class EscalationData(NamedTuple):
    cohorts: list[list[Patient]]  # under individualised dosing, one, of those who have finished
    responses: Array | None  # by patient and oriented, if all have one and their toxicity is known
    treated: tuple[Treated, ...] = ()  # individualised dosing: everyone on the drug
    names: tuple[str, ...] = ()  # of the cohorts, in a file
    has_follow_up: bool = False
    cautions: tuple[str, ...] = ()  # from reading a file that was given beside Phase 2's


def read_outcomes(text: str, doses: int, source: str) -> list[list[Patient]]:
    """Cohorts from a string such as "1NNN 2NTN", which the argument `source` gave."""
    try:
        return parse_outcomes(text, doses)
    except ValueError as error:
        raise InputError.at(source, str(error), HOW) from None


def check_size(patients: int, source: str) -> None:
    if patients > MAX_ESCALATION_PATIENTS:
        message = (
            f"these are {patients:,} patients, and an escalation can have at most "
            f"{MAX_ESCALATION_PATIENTS:,}"
        )
        raise InputError.at(source, message, "Check that these are the escalation's data.")


def is_escalation(table: Table) -> bool:
    return bool({"cohort", "clearance", "exposure"} & table.columns.keys())


def _positive(table: Table, row: Row, role: str) -> float:
    return table.required(row, role, lambda number: number > 0, "a number above 0")


def _response(table: Table, setting: Setting, row: Row) -> float:
    return setting.endpoint.oriented(table.response(row))


def _finished(responses: list[float]) -> Array | None:
    return np.array(responses) if responses and np.isfinite(responses).all() else None


def read_escalation(table: Table, setting: Setting) -> EscalationData:
    escalation = setting.acting_escalation()
    by_count = has_counts(table)
    own = _OF_DOSING if escalation.individualised else _OF_COHORTS if by_count else _OF_PATIENTS
    table.keep_only(("patient", "cohort", "dose", *own))
    table.visit_columns.clear()
    _settle_the_follow_up(table)
    if not (escalation.efftox or table.holds_numbers):
        _drop_a_response_in_words(table)
    if "response" in table.columns and table.is_a_fallback("response") and not escalation.efftox:
        table.tell_of_a_guess("response", "the study's endpoint")
    check_the_flags(table)
    skip_totals(table)
    table.check_once_each("patient")
    if by_count and (escalation.individualised or escalation.efftox):
        table.refuse(
            "this design reads each patient's outcomes together",
            "Give one row a patient, with no column of counts.",
        )
    if escalation.individualised:
        return _read_dosing(table, setting)
    needed = ("toxicities",) if by_count else ("toxicity", *["response"] * bool(escalation.efftox))
    table.require("the rows of an escalation", "cohort", *needed)
    if by_count:
        _skip_cohorts_to_come(table)
    else:
        table.fill_down("cohort", ["dose"])
    cohorts: dict[float, list[tuple[Patient, float]]] = {}
    turns, names = turns_by_name(table), dict(_NAMES)
    numbers = [_cohort_number(table, row, turns) for row in table.rows]
    for row, number in zip(table.rows, numbers, strict=True):
        name = short_name(table.label(row, "cohort") or "") if turns else f"{number:g}"
        names.setdefault(number, name)
        arm = table.arm(row, setting.doses)
        cohort = cohorts.setdefault(number, [])
        if by_count and number < _BACKFILL and any(each.arm == arm for each, _ in cohort):
            fix = (
                f"{table.name(table.columns['patients'])} counts patients: keep one row for "
                "each arm of a cohort."
            )
            table.note(row, "cohort", "this cohort has this arm in an earlier row", fix)
        if by_count:
            cohort += [(each, math.nan) for each in _counted(table, setting, row, arm)]
            check_size(sum(map(len, cohorts.values())), "data")  # before the rows fill the memory
        else:
            cohort.append(_patient(table, setting, row, arm))
    table.finish()
    _check_the_order(table, numbers, names, cohorts, escalation.cohort_total)
    if _BACKFILL in cohorts and min(cohorts) < _BACKFILL:
        # The data do not say when they came, so no earlier decision is judged by them.
        cohorts[max(n for n in cohorts if n < _BACKFILL)] += cohorts.pop(_BACKFILL)
    # Those on the drug come first, as in a simulated cohort.
    ordered = [
        sorted(cohorts[n], key=lambda entry: (not entry[0].arm, entry[0])) for n in sorted(cohorts)
    ]
    if not all(cohort and cohort[0][0].arm for cohort in ordered):
        table.refuse(
            "a cohort has nobody on the drug",
            "Give controls the number of the cohort that they joined.",
        )
    _compare_with_the_study(table, setting, [entry for cohort in ordered for entry in cohort])
    return EscalationData(
        [[each for each, _ in cohort] for cohort in ordered],
        _finished([response for cohort in ordered for _, response in cohort]),
        names=tuple(names[n] for n in sorted(cohorts)),
        has_follow_up="months_watched" in table.columns,
    )


def _settle_the_follow_up(table: Table) -> None:
    """Days read as months would pass every patient as finished, and advise too high a dose."""
    if "months_watched" not in table.columns:
        return
    cells = [as_typed(at(row, table.columns["months_watched"])) for row in table.rows]
    numbers = list(filter(None, map(spelling, cells)))
    is_a_guess = table.is_a_fallback("months_watched")
    if is_a_guess and not numbers:
        del table.columns["months_watched"]  # such as "complete" and "ongoing"
    elif not (table.unit_of("months_watched") or all(number.unit for number in numbers)):
        if is_a_guess:
            fix = "Add (days), (weeks) or (months) to the header."
            table.note(table.header, "months_watched", "the follow-up has no unit", fix)
        table.cautions.append(
            f"The follow-up in {table.name(table.columns['months_watched'])} has no unit, and was "
            "taken to be in months. If it is not, add (days) or (weeks) to its header."
        )


def _drop_a_response_in_words(table: Table) -> None:
    """A design that reads only toxicity can do without a column such as RECIST's PR, SD and PD."""
    if "response" in table.columns and not table.settings.columns.response:
        words = {table.written(row, "response") for row in table.rows} - {""}
        if words and not any(map(is_an_answer, words)):
            table.keep_only(table.columns.keys() - {"response"})


def _skip_cohorts_to_come(table: Table) -> None:
    roles = ("patients", "toxicities")
    empty = [row for row in table.rows if all(table.text(row, r) in ("", "0") for r in roles)]
    # A blank number of patients beside a count of toxicities is a slip, and not a plan.
    empty = [row for row in empty if table.text(row, roles[0]) or not table.text(row, roles[1])]
    if len(empty) < len(table.rows):
        table.skip(empty, "as a cohort with no patients yet")


def _check_the_order(
    table: Table,
    numbers: list[float],
    names: Mapping[float, str],
    cohorts: Mapping[float, Sized],
    size: int,
) -> None:
    """Some protocols name a cohort after its dose level, so that its number is not its turn."""
    last, latest = numbers[-1], max(numbers)
    if (
        last >= latest
        or latest >= _BACKFILL
        or (numbers == sorted(numbers, reverse=True) and last >= 0)
    ):
        return
    advice = "Number the cohorts in the order that they were treated."
    if last < 0:
        message = f"cohort {last:g} is listed last, and its number would make it the first"
        table.note(table.rows[-1], "cohort", message, advice)
        table.finish()
    elif len(cohorts[last]) > size and numbers.index(last) < numbers.index(latest):
        table.cautions.append(
            f"The last rows are of cohort {names[last]}, which has more than {size} patients, but "
            f"cohort {names[latest]} was taken as the latest. If the trial has gone back to that "
            "dose, give those rows a new cohort number."
        )


def _compare_with_the_study(
    table: Table, setting: Setting, entries: list[tuple[Patient, float]]
) -> None:
    arms = np.array([patient.arm for patient, _ in entries])
    responses = setting.endpoint.oriented(np.array([response for _, response in entries]))
    table.cautions += scale_warnings(setting, arms, responses, by_arm=False)


def _cohort_number(table: Table, row: Row, turns: Mapping[str, float]) -> float:
    text = table.text(row, "cohort")
    if text in _UNNUMBERED:
        return _UNNUMBERED[text]
    if text in turns:
        return turns[text]
    if match := _NUMBERED.fullmatch(text):
        return float(match[1])
    if text and (turns or math.isnan(table.peek(row, "cohort"))):
        fix = "Number cohorts in the order that they were treated, or write backfill or expansion."
        table.note(row, "cohort", f"'{text[:40]}' is not a cohort's number", fix)
        return math.nan
    return table.required(row, "cohort", lambda _: True, "a number, backfill or expansion")


def _months_watched(table: Table, row: Row, is_needed: bool) -> float:
    """Endless where the data give none, since the patient is then taken to have finished."""
    if "months_watched" not in table.columns:
        return math.inf
    if not is_needed and table.cell(row, "months_watched") is None:
        return math.inf
    if table.word(row, "months_watched") in _FINISHED:
        return math.inf
    return table.required(row, "months_watched", lambda months: months >= 0, "0 or more")


def _followed(setting: Setting, arm: int, outcome: int, months: float) -> Patient:
    escalation = setting.acting_escalation()
    window = escalation.timeline.window_months
    finished = outcome >= TOXIC or not falls_short(months, window, window)
    is_weighted = outcome < TOXIC and (escalation.time_to_event or not finished)
    watched = min(months / window + 1e-9, 1.0) if is_weighted else 1.0
    return Patient(arm, outcome, watched, months=months, finished=finished)


def _counted(table: Table, setting: Setting, row: Row, arm: int) -> list[Patient]:
    """The row's follow-up is that of each of its patients."""
    patients, toxic = counts_in(table, row, "toxicities")
    months = _months_watched(table, row, is_needed=toxic < patients)
    struck, spared = (_followed(setting, arm, outcome, months) for outcome in (TOXIC, 0))
    return [struck] * toxic + [spared] * (patients - toxic)


def _patient(table: Table, setting: Setting, row: Row, arm: int) -> tuple[Patient, float]:
    escalation = setting.acting_escalation()
    toxic, response = table.answer(row, "toxicity"), _response(table, setting, row)
    outcome = RESPONDED * (setting.endpoint.family.has_responders and response == 1) + TOXIC * (
        toxic == 1
    )
    patient = _followed(setting, arm, outcome, _months_watched(table, row, is_needed=toxic != 1))
    # EffTox also waits for the response, which may take longer than the window for toxicity.
    if escalation.efftox and (math.isnan(response) or not outcome):
        wait, window = setting.escalation_waits()[0], escalation.timeline.window_months
        is_due = not falls_short(patient.months, wait, wait if math.isnan(response) else window)
        patient = patient._replace(finished=patient.finished and is_due)
    for role in ("toxicity", "response")[: 1 + bool(escalation.efftox)]:
        if table.cell(row, role) is None and patient.finished:
            table.note(
                row,
                role,
                "this is not known, and the design waits for it",
                "Fill it in, give the follow-up so far in a months watched column, or take out a "
                "patient who will be replaced.",
            )
    return patient, response if patient.finished else math.nan


def _read_dosing(table: Table, setting: Setting) -> EscalationData:
    escalation = setting.acting_escalation()
    by_body = escalation.kind == "body_surface"
    table.require(
        "the rows of individualised dosing", "clearance", "exposure", *["body_surface"] * by_body
    )
    finished, responses, treated = [], [], []
    for row in table.rows:
        dose = None if table.cell(row, "dose") is None else table.dose(row)
        if dose != PLACEBO and dose is not None and not (isinstance(dose, float) and dose > 0):
            table.note(row, "dose", "this must be an amount or placebo", "Correct the cell.")
        logs, toxic = (0.0, 0.0, 0.0), table.answer(row, "toxicity")
        if dose != PLACEBO:
            amount = dose if isinstance(dose, float) and dose > 0 else None
            treated.append(patient := _treated(table, row, amount, by_body))
            if patient.exposure is None:
                continue
            logs = math.log(amount or 1), math.log(patient.clearance), math.log(patient.exposure)
        finished.append(Patient(int(dose != PLACEBO), TOXIC * (toxic == 1), 1.0, logs))
        responses.append(_response(table, setting, row) + 0 * toxic)
    table.finish()
    _compare_with_the_study(table, setting, list(zip(finished, responses, strict=True)))
    table.cautions += dosing_warnings(setting, treated)
    if any(math.isnan(each.cohort) for each in treated):
        if not all(map(_NUMBERED.fullmatch, {table.text(r, "cohort") for r in table.rows} - {""})):
            table.cautions.append(
                "Not every cohort is a whole number, so the patients were taken in the order of "
                f"their rows, {escalation.treated} to a cohort."
            )
        # The rows are taken as the order of enrolment, with those who have no dose yet last.
        treated.sort(key=lambda each: each.dose is None)
        treated = [each._replace(cohort=n // escalation.treated) for n, each in enumerate(treated)]
    is_complete = all(each.exposure for each in treated)
    return EscalationData(
        [finished] * bool(finished),
        _finished(responses) if is_complete else None,
        tuple(treated),
    )


def _treated(table: Table, row: Row, dose: float | None, by_body: bool) -> Treated:
    has_exposure = table.cell(row, "exposure") is not None
    if has_exposure and table.cell(row, "dose") is None:
        table.note(row, "dose", "there is an exposure but no dose", "Fill it in.")
    reads_body = by_body and (dose is None or table.cell(row, "body_surface") is not None)
    number = _NUMBERED.fullmatch(table.text(row, "cohort"))
    return Treated(
        name=printable(str(table.cell(row, "patient") or f"row {row[0]}").strip()),
        cohort=float(number[1]) if number else math.nan,
        clearance=_positive(table, row, "clearance"),
        body_surface=_positive(table, row, "body_surface") if reads_body else None,
        dose=dose,
        exposure=_positive(table, row, "exposure") if has_exposure else None,
    )
