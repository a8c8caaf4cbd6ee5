"""The order of cohorts whose names are not plain numbers, such as 1a, B or 1.10."""

import re

from enpv.data.grid import Row
from enpv.data.table import Table
from reports.numbers import some_of

_PREFIX = re.compile(r"^cohort ?#?|^#")
_SHORT_PREFIX = re.compile(r"^c ?#?(?=[0-9])")
_NUMBER = re.compile(r"(-?[0-9]{1,6})(?:[.,]([0-9]{1,2}))?")
_LETTERED = re.compile(r"-?[0-9]{1,3}[ .-]?[a-z]|[a-z]([ .-]?[0-9]{1,3})?")
_PART = re.compile(r"^-[0-9]+|[0-9]+|[a-z]")

_Parts = tuple[tuple[bool, int], ...]  # each is a number, or a letter's code


def turns_by_name(table: Table) -> dict[str, float]:
    """Each cohort's turn from 1, by its cell's text. Empty if the cells can be read as numbers."""
    rows: dict[str, Row] = {}
    for row in table.rows:
        rows.setdefault(table.text(row, "cohort"), row)
    names = {text: _PREFIX.sub("", text) for text in rows}
    # C1 is short for cohort 1, unless there is also an A1 or a B1.
    if not any(re.fullmatch(r"[abd-z][ .-]?[0-9]+", name) for name in names.values()):
        names = {text: _SHORT_PREFIX.sub("", name) for text, name in names.items()}
    numbers = {text: match for text, name in names.items() if (match := _NUMBER.fullmatch(name))}
    parts = {
        text: _parts(name)
        for text, name in names.items()
        if text in numbers or _LETTERED.fullmatch(name)
    }
    listed = list(dict.fromkeys(parts.values()))
    order = sorted(listed)
    if len(parts) > len(numbers):
        _check_that_they_are_listed_in_order(table, parts, rows)
    else:
        _doubt_a_lost_zero(table, numbers)
        decimals = {parts[t]: float(match[0].replace(",", ".")) for t, match in numbers.items()}
        if [decimals[each] for each in order] == sorted(set(decimals.values())):
            return {}
        if listed != order and not any(match[2] == "10" for match in numbers.values()):
            table.cautions.append(
                "The cohorts' numbers were read as decimals, so that 1.11 comes before 1.9. If "
                "that is wrong, number them 1, 2, 3 in the order that they were treated."
            )
            return {}
    turns = {each: float(turn) for turn, each in enumerate(order, 1)}
    labels = {parts[text]: table.label(rows[text], "cohort") or text for text in parts}
    table.cautions.append(
        f"The cohorts were taken one after another, ending with "
        f"{some_of([labels[each] for each in order[-3:]])}. If they were treated in another "
        "order, or at the same time, number them 1, 2, 3 as they were treated."
    )
    return {text: turns[each] for text, each in parts.items()}


def short_name(label: str) -> str:
    """As it follows the word "cohort" in a sentence."""
    return re.sub(_PREFIX.pattern, "", label, flags=re.IGNORECASE)


def _parts(name: str) -> _Parts:
    found = _PART.findall(re.sub(r"[.,]0+$", "", name))
    return tuple((part.isalpha(), ord(part) if part.isalpha() else int(part)) for part in found)


def _check_that_they_are_listed_in_order(
    table: Table, parts: dict[str, _Parts], rows: dict[str, Row]
) -> None:
    """A letter may name a schedule and not a turn, so the rows must bear out the names' order."""
    seen: list[_Parts] = []
    for text, own in parts.items():
        if own in seen:
            continue
        if seen and own < seen[-1]:
            name = table.label(rows[text], "cohort")
            message = f"'{name}' is listed after a cohort that its name would put later"
            fix = "Number the cohorts 1, 2, 3 in the order that they were treated."
            table.note(rows[text], "cohort", message, fix)
            table.finish()
        seen.append(own)


def _doubt_a_lost_zero(table: Table, numbers: dict[str, re.Match[str]]) -> None:
    """A spreadsheet stores 1.10 as 1.1, and saves it so in a CSV file."""
    pairs = dict.fromkeys((match[1], int(match[2] or 0)) for match in numbers.values())
    for whole, part in pairs:
        if (whole, 10 * part - 1) in pairs and (whole, 10 * part) not in pairs:
            table.cautions.append(
                f"Every row of cohort {whole}.{part} was taken to come before cohort "
                f"{whole}.{10 * part - 1}, but a spreadsheet also stores {whole}.{part}0 as "
                f"{whole}.{part}. If there is such a cohort, number the cohorts 1, 2, 3 in the "
                "order that they were treated."
            )
