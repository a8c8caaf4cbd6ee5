"""Rows of totals and means among a trial's data."""

import math
import re
from typing import Any

import numpy as np

from enpv.data.body import is_total, mentions_a_total
from enpv.data.grid import Row, as_typed, at, is_blank, normal
from enpv.data.table import Table

_STATISTIC = re.compile(r"\b(mean|average|median)\b|^(std\.? dev\.?|count|p[ -]value):?$")
# These are a patient's initials or name, unless the row has no dose.
_SHORT_STATISTIC = re.compile(r"(n|sd|sem?|min|max|minimum|maximum):?")


def skip_totals(table: Table) -> None:
    """A row so labelled is never read as data. It is an error if its figures fit no other rows."""
    places = [
        table.columns[role] for role in ("patient", "cohort", "dose") if role in table.columns
    ]
    texts = {at(row, n) for row in table.rows for n in (0, *places) if isinstance(at(row, n), str)}
    labels = {text for text in texts if mentions_a_total(text) or _is_a_statistic(text, True)}
    labelled = [row for row in table.rows if labels and _has_a_label(table, row, places)]
    unnamed = [
        row
        for row in (table.rows if "patients" in table.columns else ())
        if all(is_blank(at(row, place)) and not table.cell(row, "dose") for place in places)
    ]
    if not (labelled or unnamed):
        return
    numbers = {row[0] for row in (*labelled, *unnamed)}
    data, totals = [row for row in table.rows if row[0] not in numbers], list[Row]()
    for row in labelled:
        is_statistic = any(_is_a_statistic(at(row, place), True) for place in (0, *places))
        if is_statistic or _sums_up(table, row, data):
            totals.append(row)
        else:
            message = "this row has no dose and patient of its own, and is not the others' total"
            table.note(row, None, message, "Correct its figures, or remove it.")
        table.finish()
    totals += [row for row in unnamed if row not in totals and _sums_up(table, row, data)]
    table.skip(sorted(totals, key=lambda row: row[0]), "as a total")
    if not table.rows:
        table.refuse("there are no rows but totals", "Add the data.")


def _is_a_statistic(cell: Any, lacks_a_dose: bool) -> bool:
    text = normal(as_typed(cell))
    return bool(_STATISTIC.search(text) or (lacks_a_dose and _SHORT_STATISTIC.fullmatch(text)))


def _text(row: Row, place: int) -> str:
    return normal(as_typed(at(row, place)))


def _has_a_label(table: Table, row: Row, places: list[int]) -> bool:
    labels = [place for place in places if isinstance(at(row, place), str)]
    if any(normal(name) in (_text(row, n) for n in labels) for name in table.settings.labels or ()):
        labels = [place for place in labels if place != table.columns["dose"]]
    # In a column that is not read, "Total" may be the name of a score.
    if isinstance(row[1][0], str) and not table.peek(row, "dose") >= 0 and is_total(row[1][0]):
        return table.cell(row, "dose") is None or 0 in labels
    lacks_a_dose = table.cell(row, "dose") is None
    return any(
        mentions_a_total(at(row, place))
        or _is_a_statistic(at(row, place), lacks_a_dose or place == table.columns["dose"])
        for place in labels
    )


def _sums_up(table: Table, total: Row, data: list[Row]) -> bool:
    """Whether a figure of the row is the sum or the mean of all the data, or of a part of them."""
    roles = {place: role for role, place in table.columns.items()}
    columns = [roles.get(place, place) for place in table.quantities()]
    columns = ["patients"] if "patients" in table.columns else columns
    figures = {c: f for c in columns if not math.isnan(f := table.peek(total, c))}
    # A column of yes and no has no figures to check a total by.
    figures = {
        column: figure
        for column, figure in figures.items()
        if not all(math.isnan(table.peek(row, column)) for row in data)
    }
    above = [row for row in data if row[0] < total[0]]
    last = {role: table.text(above[-1], role) for role in ("dose", "cohort") if above}
    parts = [
        data,
        [row for row in data if table.peek(row, "dose") > 0],
        *([row for row in above if table.text(row, r) == text] for r, text in last.items()),
    ]
    for column, figure in figures.items():
        for part in parts:
            values = np.array([table.peek(row, column) for row in part])
            if len(values := values[np.isfinite(values)]) and any(
                math.isclose(figure, each, rel_tol=0.01)
                for each in (values.sum(), values.mean(), len(values))
            ):
                return True
    return not figures
