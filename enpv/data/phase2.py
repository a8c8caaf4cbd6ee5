"""A Phase 2 trial's patients, from rows by patient, by visit or by arm."""

import math
from typing import NamedTuple

import numpy as np

from enpv.data.adam import check_the_flags
from enpv.data.arm_rows import arm_patients, find_the_summaries
from enpv.data.arm_sizes import has_counts
from enpv.data.baseline import from_baseline
from enpv.data.grid import Row
from enpv.data.repeated_patients import check_for_repeated_patients
from enpv.data.table import Table
from enpv.data.totals import skip_totals
from enpv.data.visit_rows import (
    AT_BASELINE,
    LEFT_OUT,
    check_the_last_visit,
    has_rows_of_visits,
    visits_by_column,
    visits_by_row,
)
from trialsim.analysis.spec import TWO_COMPONENT
from trialsim.estimates import Array
from trialsim.spec import MAX_PATIENTS
from trialsim.trial import Trial

_OF_PATIENTS = ("patient", "dose", "response", "month", "baseline", "toxicity")
_OF_ARMS = ("dose", "month", "patients", "mean", "sd", "se", "responders", "toxicities")


class Phase2Data(NamedTuple):
    arm: Array  # [patient]
    response: Array  # [patient, visit]; NaN is not known
    event: Array
    by_arm: bool  # then the patients are made up, to have the rows' counts, means and sds
    error: Array | None = None  # [patient]: of their arm's mean, if the rows give standard errors


def read_phase2(table: Table, trial: Trial) -> Phase2Data:
    by_arm = has_counts(table)
    table.keep_only(_OF_ARMS if by_arm else _OF_PATIENTS)
    check_the_flags(table)
    data = _from_arms(table, trial) if by_arm else _from_patients(table, trial)
    table.finish()
    check_the_last_visit(table, trial.timeline)
    return data


def _from_patients(table: Table, trial: Trial) -> Phase2Data:
    by_visit, columns = has_rows_of_visits(table, trial.timeline), dict[int, int]()
    if by_visit:
        table.visit_columns.clear()
        table.require("rows of visits", "response")
        table.share_a_unit([table.columns["response"]])
    else:
        columns = visits_by_column(table, trial.timeline)
        if columns.keys() <= {AT_BASELINE}:
            table.require("rows of patients", "response")
    skip_totals(table)
    if by_visit:
        # With no identifier, each of a patient's visits would count as a patient.
        if (
            not table.is_a_fallback("month")
            or len({table.text(r, "month") for r in table.rows}) > 1
        ):
            table.require("rows of visits", "patient")
        if "patient" in table.columns:
            table.fill_down("patient", ["dose"])
    else:
        table.check_once_each("patient")
        if 2 * sum(bool(table.written(row, "dose")) for row in table.rows) <= len(table.rows):
            table.fill_down("dose")
        check_for_repeated_patients(table, trial.timeline)
    firsts, arms, values, events = _gathered(table, trial, None if by_visit else columns)
    table.finish()
    response, baseline = values[:, :AT_BASELINE], values[:, AT_BASELINE]
    response = from_baseline(table, trial, firsts, arms, response, baseline)
    _check_for_gaps(table, trial, firsts, np.isfinite(response), columns)
    return Phase2Data(arms, response, events, by_arm=False)


def _gathered(
    table: Table, trial: Trial, columns: dict[int, int] | None
) -> tuple[list[Row], Array, Array, Array]:
    """Each patient's first row, arm, values and toxicity. The last value is the baseline.

    With no `columns`, each row is a visit.
    """
    design = trial.design
    visits = visits_by_row(table, trial.timeline) if columns is None else {}
    places, seen = dict[object, int](), dict[tuple[int, int | None], int]()
    firsts, arms, values, events = list[Row](), list[int](), list[list[float]](), list[float]()
    for row in table.rows:
        arm, name = table.arm(row, design.doses, design.comparator), table.text(row, "patient")
        if not name and "patient" in table.columns:
            table.note(row, "patient", "this is blank", "Give every row its identifier.")
        patient = places.setdefault(name or row[0], len(places))
        if patient == len(arms):
            if patient == MAX_PATIENTS:
                message = f"there are over {MAX_PATIENTS:,} patients"
                table.refuse(message, "Check that it is the right file.")
            firsts.append(row)
            arms.append(arm)
            values.append([math.nan] * (len(trial.timeline.visits) + 1))
            events.append(math.nan)
        elif arm != arms[patient] and columns is None:
            message = f"this patient has another dose in row {firsts[patient][0]}"
            table.note(row, "dose", message, "Correct one of the two.")
        events[patient] = float(np.fmax(events[patient], table.answer(row, "toxicity")))
        for visit, place in (columns or {}).items():
            values[patient][visit] = table.response(row, place)
        if columns is not None or (own := visits[row[0]]) == LEFT_OUT:
            continue
        if own is None:
            # A row with neither visit nor response says only that its patient has enrolled.
            if table.cell(row, "response") is not None:
                table.note(row, "month", "this must be the time of a visit", "Correct the cell.")
        elif seen.setdefault((patient, own), row[0]) == row[0]:
            values[patient][own] = table.response(row)
        else:
            message = f"this visit of '{table.label(row, 'patient')}' is also in row "
            fix = (
                "Keep one row for each patient and visit, or choose rows with --where, as in "
                "--where ANL01FL=Y."
            )
            table.note(row, "patient", message + str(seen[patient, own]), fix)
            table.finish()  # one filter usually mends them all
    table.rows = [row for row in table.rows if visits.get(row[0]) != LEFT_OUT]
    return firsts, np.array(arms, np.int64), np.array(values), np.array(events)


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


def _from_arms(table: Table, trial: Trial) -> Phase2Data:
    table.visit_columns.clear()
    find_the_summaries(table, trial.endpoint.kind)
    skip_totals(table)
    _keep_the_last_visit(table, trial)
    first: dict[int, int] = {}
    arms, patients = list[int](), list[Array]()
    for row in table.rows:
        arm = table.arm(row, trial.design.doses, trial.design.comparator)
        table.finish()
        if first.setdefault(arm, row[0]) != row[0]:
            fix = "Keep one row for each arm, or choose rows with --where COLUMN=VALUE."
            table.note(row, "dose", f"this arm is also in row {first[arm]}", fix)
        patients.append(arm_patients(table, row))
        table.finish()
        arms += [arm] * len(patients[-1])
    if not 0 < len(arms) <= MAX_PATIENTS:
        table.refuse(f"there are {len(arms):,} patients", f"Give 1 to {MAX_PATIENTS:,}.")
    response = np.full((len(arms), len(trial.timeline.visits)), math.nan)
    response[:, -1], events, errors = np.concatenate(patients).T
    error = errors if "se" in table.columns else None
    return Phase2Data(np.array(arms, np.int64), response, events, True, error)


def _keep_the_last_visit(table: Table, trial: Trial) -> None:
    """An arm's summary at an earlier visit cannot be tied to its patients' later ones."""
    if not has_rows_of_visits(table, trial.timeline):
        return
    visits, last = visits_by_row(table, trial.timeline), len(trial.timeline.visits) - 1
    kept = [row for row in table.rows if visits[row[0]] in (last, None)]
    month = f"month {trial.timeline.follow_up_months:g}"
    if not kept:
        table.refuse(f"no row is of the last visit, {month}", "Give a row for each patient.")
    if len(kept) < len(table.rows):
        table.cautions.append(
            f"Only the rows of the last visit, {month}, are used. No baseline is subtracted from "
            "an arm's mean."
        )
    table.rows = kept
