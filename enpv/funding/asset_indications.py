"""Signs that the rows under one asset's name are of several programmes."""

import re
from collections import Counter

from enpv.data.grid import Row, as_typed, at, normal
from enpv.funding.asset_sheet import AssetSheet
from enpv.funding.asset_totals import AssetRows
from enpv.funding.stage_order import span_of
from reports.numbers import some_of

_INDICATION = re.compile(
    r"\b(indications?|diseases?|conditions?|tumou?r( types?)?|therap(y|eutic) area)\b"
)
_FIX = "Give each indication an asset name of its own, with its own payoff."


def check_the_indications(sheet: AssetSheet, listed: dict[str, AssetRows]) -> None:
    """One chain of stages pays only if all succeed, and two indications do not work that way."""
    places = [
        place
        for place, heading in enumerate(sheet.headings)
        if place not in sheet.columns.values() and any(map(_INDICATION.search, heading.names))
    ]
    doubts: dict[str, list[str]] = {}
    for rows in (own.stages for own in listed.values()):
        name = f"'{sheet.label(rows[0], 'asset')}'"
        spans = Counter(filter(None, (span_of(sheet.word(row, "stage")) for row in rows)))
        if mixed := [n for n in places if len({_text(row, n) for row in rows} - {""}) > 1]:
            _note_repeated_stages(sheet, rows, mixed[0])
            doubts.setdefault(f"differ in {sheet.name(mixed[0])}", []).append(name)
        elif max(spans.values(), default=0) > 1:
            doubts.setdefault("have a phase more than once", []).append(name)
    sheet.notes += [
        f"The rows of {some_of(names)} {sign}, but an asset's rows were valued as one chain of "
        "stages that must all succeed. If they are separate programmes, give each its own name."
        for sign, names in doubts.items()
    ]


def _text(row: Row, place: int) -> str:
    return normal(as_typed(at(row, place)))


def _note_repeated_stages(sheet: AssetSheet, rows: list[Row], place: int) -> None:
    first: dict[str, tuple[int, str]] = {}
    indication = ""
    for row in rows:
        indication = _text(row, place) or indication  # it may be written only in its first row
        number, other = first.setdefault(sheet.word(row, "stage"), (row[0], indication))
        if other != indication:
            message = f"the asset also has this stage in row {number}, for another indication"
            sheet.note(row, place, message, _FIX)
            sheet.finish()  # the order and the payoff would be refused too, less clearly
