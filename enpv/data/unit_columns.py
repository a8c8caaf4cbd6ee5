"""Columns that give the unit of another, row by row, such as `Currency`, `Dose unit` or AVALU."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from enpv.data.grid import Row, as_typed, at, normal
from enpv.data.headers import Heading, split_unit
from enpv.data.quantities import Count, Dose, Money, Quantity
from enpv.data.units import measure

_UNIT_OF = re.compile(r"(?:(.+?) ?)?(?:units?|currency|ccy)|units? of (.+)|(dose|exdos|aval)u")
_OTHER_NAMES = {"exdos": "dose", "aval": "response", "time": "duration"}
_OF_THE_RESPONSE = ("response", "baseline", "mean", "sd", "se")
_RATIOS = ("pchg", "r2base")  # CDISC's, which have no unit whatever their parameter's is


def unit_columns(
    headings: Sequence[Heading],
    rows: Sequence[Row],
    quantities: Mapping[int, Quantity],
    roles: Mapping[int, str],
) -> dict[int, list[int]]:
    """For each column of numbers that has any, the columns that give its unit.

    `quantities` and `roles` are by place. A column of other things, as `Unit` may be, gives none.
    """
    found: dict[int, list[int]] = {}
    for place, heading in enumerate(headings):
        name = heading.names[0] if heading.names and place not in roles else ""
        if (subject := _subject_of(name)) is None:
            continue
        units = {unit_in(at(row, place), heading) for row in rows} - {""}
        able = {
            n: quantity
            for n, quantity in quantities.items()
            if any(map(quantity.takes, units)) and not isinstance(quantity, Count)
            if headings[n].names[0] not in _RATIOS
        }
        responses = [n for n in able if roles[n] in _OF_THE_RESPONSE]
        if subject:
            names = {n: f"{roles[n]} {' '.join(headings[n].names)}" for n in able}
            owners = [n for n in able if subject in names[n]]
            owners = responses if subject == "response" else owners
        else:
            owners = _owners_of_a_plain_unit(place, units, able) or responses
        for owner in responses if set(owners) & set(responses) else owners:
            found.setdefault(owner, []).append(place)
    return found


def _subject_of(name: str) -> str | None:
    """What a header gives the unit of. Empty for plain `Unit`, and None if it gives no unit."""
    if name == "param":
        return "response"
    if not (match := _UNIT_OF.fullmatch(name)):
        return None
    subject = next(filter(None, match.groups()), "")
    return _OTHER_NAMES.get(subject, subject)


def _owners_of_a_plain_unit(place: int, units: set[str], able: dict[int, Quantity]) -> list[int]:
    """All the money, or the column to its left, or a dose with that kind of unit."""
    if money := [n for n, each in able.items() if isinstance(each, Money)]:
        return money
    if place - 1 in able:
        return [place - 1]
    kinds = {measure(unit).kind for unit in units}
    doses = {n: each for n, each in able.items() if isinstance(each, Dose)}
    return [n for n, dose in doses.items() if measure(dose.unit or "mg").kind in kinds]


def unit_in(cell: Any, heading: Heading) -> str:
    """CDISC's PARAM ends with its unit in brackets."""
    text = normal(as_typed(cell))
    return split_unit(text)[1] if "param" in heading.names else text
