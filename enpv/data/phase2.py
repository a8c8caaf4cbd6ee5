"""A Phase 2 trial's patients, from rows by patient, by visit or by arm."""

import math
from typing import NamedTuple

import numpy as np

from enpv.data.sheets import Row
from enpv.data.table import Table
from trialsim.analysis.spec import TWO_COMPONENT
from trialsim.estimates import Array
from trialsim.spec import MAX_PATIENTS
from trialsim.trial import Trial

_SAME_MONTH = 0.006  # so that a third of a month may be written 0.33


class Phase2Data(NamedTuple):
    arm: Array  # [patient]
    response: Array  # [patient, visit]; NaN is not known
    event: Array
    by_arm: bool  # then the patients are made up, to have the rows' counts, means and sds


def read_phase2(table: Table, trial: Trial) -> Phase2Data:
    if by_arm := table.has_counts(trial.endpoint.binary):
        arm, response, event = _from_arms(table, trial)
    else:
        columns = {} if "month" in table.columns else _visit_columns(table, trial)
        arm, response, event = _from_patients(table, trial, columns)
    table.finish()
    return Phase2Data(np.array(arm, np.int64), np.array(response), np.array(event), by_arm)


def _visit(table: Table, trial: Trial, row: Row, column: int | str, month: float) -> int | None:
    visits = trial.timeline.visits
    nearest = int(np.argmin(abs(np.array(visits) - month)))
    if abs(visits[nearest] - month) <= _SAME_MONTH:
        return nearest
    known = ", ".join(f"{each:g}" for each in visits)
    table.note(
        row,
        column,
        f"the study has no visit at month {month:g}",
        f"Use {known}, or add it to timeline.visit_months.",
    )
    return None


def _visit_columns(table: Table, trial: Trial) -> dict[int, int]:
    """By visit."""
    count, found = len(trial.timeline.visits), list(table.visit_columns())
    table.finish()
    if found and found[0][1] is None and len(found) != count:
        message = (
            f"data.columns.visits matches {len(found)} columns, and the study has {count} visits"
        )
        table.refuse(message, "List one header for each visit, the last included.")
    columns = {count - 1: table.columns["response"]} if "response" in table.columns else {}
    for index, (place, month) in enumerate(found):
        visit = index if month is None else _visit(table, trial, table.header, place, month)
        if visit is not None and columns.setdefault(visit, place) != place:
            table.note(
                table.header,
                place,
                f"{table.name(columns[visit])} is the same visit",
                "Remove one of the two.",
            )
    if not columns:
        table.require("rows of patients", "response")
    return columns


def _from_patients(
    table: Table, trial: Trial, columns: dict[int, int]
) -> tuple[list[int], list[list[float]], list[float]]:
    """With no `columns`, each row is a visit."""
    table.require("rows of visits", *(() if columns else ("patient", "response")))
    table.check_once_each("patient", *(() if columns else ("month",)))
    read, design = table.answer if trial.endpoint.binary else table.number, trial.design
    places: dict[object, int] = {}
    firsts, arms, responses, events = list[Row](), list[int](), list[list[float]](), list[float]()
    for row in table.rows:
        arm = table.arm(row, design.doses, design.comparator)
        patient = places.setdefault(table.text(row, "patient") or row[0], len(places))
        if patient == len(arms):
            if patient == MAX_PATIENTS:
                table.refuse(
                    f"there are over {MAX_PATIENTS:,} patients", "Check that it is the right file."
                )
            firsts.append(row)
            arms.append(arm)
            responses.append([math.nan] * len(trial.timeline.visits))
            events.append(math.nan)
        elif arm != arms[patient] and not columns:
            table.note(
                row,
                "dose",
                f"this patient has another dose in row {firsts[patient][0]}",
                "Correct one of the two.",
            )
        events[patient] = float(np.fmax(events[patient], table.answer(row, "toxicity")))
        for visit, place in (columns or _this_visit(table, trial, row)).items():
            responses[patient][visit] = read(row, place)
    table.finish()
    _check_for_gaps(table, trial, firsts, np.isfinite(responses), columns)
    return arms, responses, events


def _this_visit(table: Table, trial: Trial, row: Row) -> dict[int, int]:
    """A row with neither month nor response says only that its patient has enrolled."""
    if table.cell(row, "month") is None and table.cell(row, "response") is None:
        return {}
    month = table.required(row, "month", lambda _: True, "the month of a visit")
    visit = None if math.isnan(month) else _visit(table, trial, row, "month", month)
    return {} if visit is None else {visit: table.columns["response"]}


def _check_for_gaps(
    table: Table, trial: Trial, rows: list[Row], known: Array, columns: dict[int, int]
) -> None:
    """ITP and BITP read every visit up to a patient's latest."""
    method = trial.effective().analysis.unfinished
    if method not in TWO_COMPONENT or known[:, -1].all():
        return
    for patient in np.flatnonzero((~known[:, :-1] & known[:, 1:]).any(1)):
        visit = int(known[patient].argmin())
        table.note(
            rows[patient],
            columns.get(visit),
            f"this patient has no response at month {trial.timeline.visits[visit]:g} but has a "
            f"later one, and {method} reads both",
            "Fill it in, or add --set analysis.unfinished=completers.",
        )


def counts_in(table: Table, row: Row, *roles: str) -> list[int]:
    """A row's patients, then how many of them are in each of those columns. 0 if it is bad."""
    patients = table.required(
        row,
        "patients",
        lambda n: n.is_integer() and 0 <= n <= MAX_PATIENTS,
        f"a whole number up to {MAX_PATIENTS:,}",
    )
    most = math.inf if math.isnan(patients) else patients
    some = (
        table.required(
            row,
            role,
            lambda n: n.is_integer() and 0 <= n <= most,
            "a whole number up to the row's patients",
        )
        for role in roles
    )
    return [int(each) for each in np.nan_to_num([patients, *some])]


def _from_arms(table: Table, trial: Trial) -> tuple[list[int], list[list[float]], list[float]]:
    binary, design = trial.endpoint.binary, trial.design
    table.require(
        f"rows of arms with a {trial.endpoint.kind} endpoint",
        *(("responders",) if binary else ("mean", "sd")),
    )
    counted = [role for role in ("responders", "toxicities")[not binary :] if role in table.columns]
    first: dict[int, int] = {}
    arms, responses, events = list[int](), list[list[float]](), list[float]()
    for row in table.rows:
        arm, (patients, *some) = (
            table.arm(row, design.doses, design.comparator),
            counts_in(table, row, *counted),
        )
        table.finish()
        if first.setdefault(arm, row[0]) != row[0]:
            table.note(
                row, "dose", f"this arm is also in row {first[arm]}", "Keep one row for each arm."
            )
        ranks, counts = np.arange(patients), dict(zip(counted, some, strict=True))
        final = (
            1.0 * (ranks < counts["responders"]) if binary else _with_moments(table, row, patients)
        )
        arms += [arm] * patients
        responses += [[math.nan] * (len(trial.timeline.visits) - 1) + [each] for each in final]
        events += (
            (1.0 * (ranks < counts["toxicities"])).tolist()
            if "toxicities" in counts
            else [math.nan] * patients
        )
    if not 0 < len(arms) <= MAX_PATIENTS:
        table.refuse(f"there are {len(arms):,} patients", f"Give 1 to {MAX_PATIENTS:,}.")
    return arms, responses, events


def _with_moments(table: Table, row: Row, patients: int) -> Array:
    mean = table.required(row, "mean", lambda _: True, "a number") if patients else 0.0
    if patients < 2:
        return np.full(patients, mean)
    pattern = np.arange(patients) - (patients - 1) / 2
    return mean + table.required(
        row, "sd", lambda sd: sd >= 0, "0 or more"
    ) * pattern / pattern.std(ddof=1)
