"""Each asset's rows in the order of its stages, however the list was sorted."""

from itertools import groupby

from enpv.data.grid import as_typed, at
from enpv.funding.asset_sheet import AssetSheet
from enpv.funding.asset_totals import AssetRows
from enpv.funding.stage_order import first_out_of_order, natural_order, span_of
from reports.numbers import some_of

_ORDER_HEADERS = ("stage order", "phase order", "order", "sequence", "seq", "step")


def put_in_order(sheet: AssetSheet, listed: dict[str, AssetRows]) -> None:
    _by_their_numbers(sheet, listed)
    _by_their_names(sheet, listed)


def _by_their_numbers(sheet: AssetSheet, listed: dict[str, AssetRows]) -> None:
    """If a column numbers the stages, and some of their names do not give their order."""
    place = next((n for n in map(sheet.place_of, _ORDER_HEADERS) if n is not None), None)
    for own in listed.values() if place is not None else ():
        rows = {as_typed(at(row, place)): row for row in own.stages}
        is_numbered = len(rows) == len(own.stages) and all(map(str.isdecimal, rows))
        if not is_numbered or natural_order([sheet.text(row, "stage") for row in own.stages]):
            continue
        ordered = [rows[number] for number in sorted(rows, key=float)]
        if ordered != own.stages:
            own.stages[:] = ordered
            sheet.notes.append(
                f"The stages of '{sheet.label(ordered[0], 'asset')}' were put in the order that "
                f"{sheet.name(place or 0)} gives."
            )


def _by_their_names(sheet: AssetSheet, listed: dict[str, AssetRows]) -> None:
    """A sheet that was plainly sorted by something else is put right. Any other is refused."""
    names = {key: [sheet.text(row, "stage") for row in rows.stages] for key, rows in listed.items()}
    wrong = {k: place for k in names if (place := first_out_of_order(names[k])) is not None}
    is_interleaved = len(list(groupby(map(sheet.asset_of, sheet.rows)))) > len(listed)
    is_alphabetical = all(stages == sorted(stages) for stages in names.values())
    if not wrong:
        if is_alphabetical:
            _doubt_the_order(sheet, names)
        return
    orders = {key: natural_order(stages) if stages[1:] else [0] for key, stages in names.items()}
    if (is_interleaved or is_alphabetical) and all(orders.values()):
        for key, rows in listed.items():
            rows.stages[:] = [rows.stages[place] for place in orders[key] or ()]
        moved = [f"'{sheet.label(listed[key].stages[0], 'asset')}'" for key in wrong]
        sheet.notes.append(
            f"The list is not sorted by stage, so the stages of {some_of(moved)} were put in "
            "their usual order."
        )
        return
    for key, place in wrong.items():
        fix = "List the stages in order. If they are, set portfolio.asset_list.keep_order to true."
        sheet.note(listed[key].stages[place], "stage", "this comes after a later stage", fix)


def _doubt_the_order(sheet: AssetSheet, names: dict[str, list[str]]) -> None:
    """In an alphabetical list, a stage with an unknown name may be first only by its spelling."""
    firsts = {
        stages[0]
        for stages in names.values()
        if not span_of(stages[0]) and any(map(span_of, stages[1:]))
    }
    if firsts:
        sheet.notes.append(
            "The stages are in alphabetical order, and were taken as listed. Check that it is "
            f"right to start with {some_of([f'{name!r}' for name in sorted(firsts)])}."
        )
