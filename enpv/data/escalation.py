"""An escalation trial's cohorts, from rows by patient or by cohort and dose."""

import math
from typing import NamedTuple

import numpy as np

from enpv.data.arm_rows import counts_in
from enpv.data.grid import Row
from enpv.data.table import PLACEBO, Table
from enpv.errors import InputError, printable
from trialsim.escalation.conduct import Patient
from trialsim.escalation.history import RESPONDED, TOXIC
from trialsim.escalation.outcomes import HOW, parse_outcomes
from trialsim.estimates import Array
from trialsim.setting import Setting


class Waiting(NamedTuple):
    """Individualised dosing: a patient whose exposure is not known yet."""

    name: str
    dose: float | None  # None if it is still to be chosen
    clearance: float
    body_surface: float | None


class EscalationData(NamedTuple):
    cohorts: list[list[Patient]]
    responses: Array | None  # by patient and oriented, if all have one and their toxicity is known
    waiting: tuple[Waiting, ...] = ()


def read_outcomes(text: str, doses: int, source: str) -> list[list[Patient]]:
    """Cohorts from a string such as "1NNN 2NTN", which the argument `source` gave."""
    try:
        return parse_outcomes(text, doses)
    except ValueError as error:
        raise InputError.at(source, str(error), HOW) from None


def is_escalation(table: Table) -> bool:
    return bool({"cohort", "clearance", "exposure"} & table.columns.keys())


def _positive(table: Table, row: Row, role: str) -> float:
    return table.required(row, role, lambda number: number > 0, "a number above 0")


def _response(table: Table, setting: Setting, row: Row) -> float:
    read = table.answer if setting.endpoint.binary else table.number
    return setting.endpoint.oriented(read(row, "response"))


def _finished(responses: list[float]) -> Array | None:
    return np.array(responses) if responses and np.isfinite(responses).all() else None


def read_escalation(table: Table, setting: Setting) -> EscalationData:
    escalation = setting.acting_escalation()
    table.check_once_each("patient")
    by_count = table.has_counts(setting.endpoint.binary)
    if by_count and (escalation.individualised or escalation.efftox):
        table.refuse(
            "this design reads each patient's outcomes together",
            "Give one row a patient, with no column of counts.",
        )
    if escalation.individualised:
        return _read_dosing(table, setting)
    needed = ("toxicities",) if by_count else ("toxicity", *["response"] * bool(escalation.efftox))
    table.require("the rows of an escalation", "cohort", *needed)
    cohorts: dict[float, list[tuple[Patient, float]]] = {}
    for row in table.rows:
        cohort = cohorts.setdefault(table.required(row, "cohort", lambda _: True, "a number"), [])
        arm = table.arm(row, setting.doses)
        if arm and any(each.arm not in (0, arm) for each, _ in cohort):
            table.note(
                row,
                "dose",
                "this cohort has another dose in an earlier row",
                "Give each cohort one dose, and any controls.",
            )
        if by_count and any(each.arm == arm for each, _ in cohort):
            fix = (
                f"{table.name(table.columns['patients'])} counts patients: keep one row for "
                "each arm of a cohort."
            )
            table.note(row, "cohort", "this cohort has this arm in an earlier row", fix)
        if by_count:
            patients, toxic = counts_in(table, row, "toxicities")
            cohort += [(Patient(arm, TOXIC * (n < toxic)), math.nan) for n in range(patients)]
        else:
            cohort.append(_patient(table, setting, row, arm))
    table.finish()
    # Those on the drug come first, as in a simulated cohort.
    ordered = [
        sorted(cohorts[n], key=lambda entry: (not entry[0].arm, entry[0])) for n in sorted(cohorts)
    ]
    if not all(cohort and cohort[0][0].arm for cohort in ordered):
        table.refuse(
            "a cohort has nobody on the drug",
            "Give controls the number of the cohort that they joined.",
        )
    responses = [response for cohort in ordered for _, response in cohort]
    return EscalationData(
        [[each for each, _ in cohort] for cohort in ordered], _finished(responses)
    )


def _patient(table: Table, setting: Setting, row: Row, arm: int) -> tuple[Patient, float]:
    escalation, watched = setting.acting_escalation(), 1.0
    toxic, response = table.answer(row, "toxicity"), _response(table, setting, row)
    if "months_watched" in table.columns and toxic != 1:
        months = table.required(row, "months_watched", lambda months: months >= 0, "0 or more")
        watched = min(months / escalation.timeline.window_months + 1e-9, 1.0)
        toxic = 0.0 if watched < 1 else toxic
    if watched < 1 and not (escalation.crm and escalation.crm.time_to_event):
        table.note(
            row,
            "months_watched",
            "this patient's window is not over",
            "Wait for it, or use escalation.crm.time_to_event.",
        )
    for role in ("toxicity", "response")[: 1 + bool(escalation.efftox)]:
        if table.cell(row, role) is None and watched == 1:
            table.note(
                row,
                role,
                "this is not known, and the design waits for it",
                "Fill it in, or take out a patient who will be replaced.",
            )
    outcome = RESPONDED * (setting.endpoint.binary and response == 1) + TOXIC * (toxic == 1)
    return Patient(arm, outcome, watched), response if watched == 1 else math.nan


def _read_dosing(table: Table, setting: Setting) -> EscalationData:
    by_body = setting.acting_escalation().kind == "body_surface"
    table.require(
        "the rows of individualised dosing", "clearance", "exposure", *["body_surface"] * by_body
    )
    finished, responses, waiting = [], [], []
    for row in table.rows:
        dose = None if table.cell(row, "dose") is None else table.dose(row)
        if dose != PLACEBO and dose is not None and not (isinstance(dose, float) and dose > 0):
            table.note(row, "dose", "this must be an amount or placebo", "Correct the cell.")
        amount = dose if isinstance(dose, float) and dose > 0 else None
        logs, toxic = (0.0, 0.0, 0.0), table.answer(row, "toxicity")
        if dose != PLACEBO and table.cell(row, "exposure") is None:
            name = printable(str(table.cell(row, "patient") or f"row {row[0]}").strip())
            body = _positive(table, row, "body_surface") if by_body else None
            waiting.append(Waiting(name, amount, _positive(table, row, "clearance"), body))
            continue
        if dose != PLACEBO:
            if table.cell(row, "dose") is None:
                table.note(row, "dose", "there is an exposure but no dose", "Fill it in.")
            x, z, y = (
                amount or math.nan,
                *(_positive(table, row, role) for role in ("clearance", "exposure")),
            )
            logs = math.log(x), math.log(z), math.log(y)
        finished.append(Patient(int(dose != PLACEBO), TOXIC * (toxic == 1), 1.0, logs))
        responses.append(_response(table, setting, row) + 0 * toxic)
    table.finish()
    return EscalationData(
        [finished] * bool(finished), None if waiting else _finished(responses), tuple(waiting)
    )
