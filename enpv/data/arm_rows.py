"""Rows that each stand for several patients: counts, means and their spread."""

import math
import re

import numpy as np

from enpv.data.grid import Formatted, Row, as_typed, normal
from enpv.data.numbers import spelling
from enpv.data.quantities import is_percent
from enpv.data.table import Table
from trialsim.estimates import Array
from trialsim.spec import MAX_PATIENTS

_PAIR = re.compile(r"(.+?) ?(?:\((.+)\)|(?:±|\+/-) ?(.+))")
_COUNT = re.compile(r"([0-9]+) ?(?:(?:/|of) ?([0-9]+))? ?(?:\(([0-9.,]+) ?%?\))?")
_RATE = re.compile(r"\b(rate|proportion)\b")
_OF_THE_MEAN = re.compile(r"\b(sem?|s\.e\b|(standard|std\.?) ?err(or)?)\b")
_SPREADS = {"sd": "sd", "se": "se", "sem": "se"}


def counts_in(table: Table, row: Row, *roles: str) -> list[int]:
    """A row's patients, then how many of them are in each of those columns. 0 if it is bad."""
    patients = table.required(
        row,
        "patients",
        lambda n: n.is_integer() and 0 <= n <= MAX_PATIENTS,
        f"a whole number up to {MAX_PATIENTS:,}",
    )
    some = (math.nan if math.isnan(patients) else _count(table, row, r, patients) for r in roles)
    return [int(each) for each in np.nan_to_num([patients, *some])]


def _count(table: Table, row: Row, role: str, patients: float) -> float:
    """It may be written 6, 6/20, 6 (30%) or 30%."""
    cell, unit = table.cell(row, role), table.unit_of(role)
    text = as_typed(cell)
    if both := _COUNT.fullmatch(text):
        if both[2] and int(both[2]) != patients:
            message = f"'{text[:40]}' is not out of this row's {patients:g} patients"
            table.note(row, role, message, "Give the patients who can be judged in both columns.")
        elif both[3] and not _is_that_share(both[3], float(both[1]), patients):
            message = f"'{text[:40]}' is not that share of this row's {patients:g} patients"
            table.note(row, role, message, "Give the patients who can be judged in both columns.")
        if (both[2] or both[3]) and float(both[1]) <= patients:
            return float(both[1])
    if isinstance(cell, Formatted) and cell.unit == "%":
        return _from_percentage(table, row, role, f"{cell.shown:.6g}", patients)
    if cell is not None and not is_percent(unit) and "%" not in text and _holds_rates(table, role):
        is_a_share = all(not table.peek(each, role) > 1 for each in table.rows)
        if is_a_share and (number := spelling(text)):
            text = f"{100 * number.value:.6g}"
        return _from_percentage(table, row, role, text, patients)
    if cell is not None and (is_percent(unit) or text.endswith("%")):
        return _from_percentage(table, row, role, text, patients)
    return table.required(
        row,
        role,
        lambda n: n.is_integer() and 0 <= n <= patients,
        "a whole number up to the row's patients",
    )


def _is_that_share(percentage: str, count: float, patients: float) -> bool:
    number = spelling(percentage)
    return not (number and patients) or abs(100 * count / patients - number.value) <= 1


def _holds_rates(table: Table, role: str) -> bool:
    return bool(_RATE.search(normal(table.headings[table.columns[role]].written)))


def _from_percentage(table: Table, row: Row, role: str, text: str, patients: float) -> float:
    """The one count that rounds to it."""
    if (number := spelling(text)) and number.unit in ("", "%") and patients:
        decimals = len(re.split("[.,]", number.digits + ".")[1])
        counts = np.arange(patients + 1)
        fits = counts[abs(100 * counts / patients - number.value) <= 0.5 * 10.0**-decimals + 1e-9]
        if len(fits) == 1:
            return float(fits[0])
    message = f"'{text[:40]}' is a percentage, and does not fix a count out of {patients:g}"
    table.note(row, role, message, "Give the number of patients, with no % in its header.")
    return math.nan


def find_the_summaries(table: Table, kind: str) -> None:
    """Keep the columns that sum up an arm of this kind of endpoint: with a mean, `sd` or `se`."""
    purpose = f"rows of arms with a {kind} endpoint"
    if not table.holds_numbers:
        table.keep_only(table.columns.keys() - {"mean", "sd", "se"})
        table.require(purpose, "responders")
        return
    table.require(purpose, "mean")
    # Under a header such as "Mean (SD)", one column holds both.
    if spread := _SPREADS.get(table.unit_of("mean")):
        table.split(table.columns["mean"], spread, _two_numbers)
    if not table.columns.keys() & {"sd", "se"}:
        table.refuse(
            f"there is no sd or se column, which {purpose} need",
            "Head standard deviations `sd` or standard errors `se`, or name the column with "
            "--column sd=HEADER or --column se=HEADER.",
        )
    by_errors = "sd" not in table.columns or table.settings.columns.se
    table.keep_only(table.columns.keys() - {"responders", "sd" if by_errors else "se"})
    table.share_a_unit([table.columns[role] for role in ("mean", "se" if by_errors else "sd")])
    header = "" if by_errors else normal(table.headings[table.columns["sd"]].written)
    if _OF_THE_MEAN.search(header):
        message = "this is read as standard deviations, but its header says standard errors"
        table.note(table.header, "sd", message, "Name it with --column se=HEADER, or head it `sd`.")


def _two_numbers(text: str) -> tuple[str, str]:
    pair = _PAIR.fullmatch(text)
    return (pair[1], pair[2] or pair[3]) if pair else (text, "")


def arm_patients(table: Table, row: Row) -> Array:
    """Made-up patients with the row's figures: [patient, (response, toxicity, standard error)]."""
    counted = [role for role in ("responders", "toxicities") if role in table.columns]
    size, *counts = counts_in(table, row, *counted)
    answers = {role: np.arange(size) < n for role, n in zip(counted, counts, strict=True)}
    patients = np.zeros((size, 3))
    patients[:, 1] = answers.get("toxicities", math.nan)
    if "responders" in answers:
        patients[:, 0] = answers["responders"]
    elif size:
        patients[:, 0] = table.required(row, "mean", lambda _: True, "a number")
    if "mean" in table.columns and size > 1:
        if "se" in table.columns:
            patients[:, 2] = error = table.required(row, "se", lambda se: se > 0, "above 0")
            sd = error * math.sqrt(size)
        else:
            sd = table.required(row, "sd", lambda sd: sd >= 0, "0 or more")
        pattern = np.arange(size) - (size - 1) / 2
        patients[:, 0] += sd * pattern / pattern.std(ddof=1)
    return patients
