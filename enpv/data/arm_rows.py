"""Rows that each stand for several patients: counts, means and their spread."""

import math
import re

import numpy as np

from enpv.data.grid import Formatted, Row, as_typed
from enpv.data.numbers import spelling
from enpv.data.quantities import is_percent
from enpv.data.table import Table
from trialsim.estimates import Array
from trialsim.spec import MAX_PATIENTS

_PAIR = re.compile(r"(.+?) ?(?:\((.+)\)|(?:±|\+/-) ?(.+))")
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
    if both := re.fullmatch(r"([0-9]+) ?(?:/ ?([0-9]+))? ?(\([0-9.,]+ ?%?\))?", text):
        if both[2] and int(both[2]) != patients:
            message = f"'{text[:40]}' is not out of this row's {patients:g} patients"
            table.note(row, role, message, "Give the patients who can be judged in both columns.")
        if (both[2] or both[3]) and float(both[1]) <= patients:
            return float(both[1])
    if isinstance(cell, Formatted) and cell.unit == "%":
        return _from_percentage(table, row, role, f"{cell.shown:.6g}", patients)
    if cell is not None and (is_percent(unit) or text.endswith("%")):
        return _from_percentage(table, row, role, text, patients)
    return table.required(
        row,
        role,
        lambda n: n.is_integer() and 0 <= n <= patients,
        "a whole number up to the row's patients",
    )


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


def find_the_spread(table: Table) -> str:
    """`sd` or `se`. It may share the mean's column, under a header such as `Mean (SD)`."""
    table.require("rows of arms with a continuous endpoint", "mean")
    place = table.columns["mean"]
    if kind := _SPREADS.get(table.unit_of("mean")):
        table.split(place, kind, _two_numbers)
    if "se" in table.columns and ("sd" not in table.columns or table.settings.columns.se):
        table.columns.pop("sd", None)
        return "se"
    if "sd" not in table.columns:
        table.refuse(
            "there is no sd or se column, which rows of arms with a continuous endpoint need",
            "Head standard deviations `sd` or standard errors `se`, or name the column with "
            "--column sd=HEADER or --column se=HEADER.",
        )
    table.columns.pop("se", None)
    return "sd"


def _two_numbers(text: str) -> tuple[str, str]:
    pair = _PAIR.fullmatch(text)
    return (pair[1], pair[2] or pair[3]) if pair else (text, "")


def with_moments(table: Table, row: Row, patients: int, spread: str) -> Array:
    """Made-up responses with the row's mean and standard deviation."""
    mean = table.required(row, "mean", lambda _: True, "a number") if patients else 0.0
    if patients < 2:
        return np.full(patients, mean)
    if spread == "se":
        sd = table.required(row, "se", lambda se: se > 0, "above 0") * math.sqrt(patients)
    else:
        sd = table.required(row, "sd", lambda sd: sd >= 0, "0 or more")
    pattern = np.arange(patients) - (patients - 1) / 2
    return mean + sd * pattern / pattern.std(ddof=1)
