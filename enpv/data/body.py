"""The rows under a header: which hold data, and whether they have the header's shape."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from typing import Any

from enpv.data.grid import Row, as_typed, at, is_blank, normal, without_footnote_mark
from enpv.data.numbers import spelling
from enpv.data.sheets import Sheet

_FOOTNOTE = re.compile(
    r"(sources?|notes?|footnotes?|abbreviations|key|legend|n\.?b\.?) ?:"
    r"|[*†‡¹²³ᵃᵇ]|# |```|\([0-9a-z]\) |\[[0-9a-z]\]|[0-9][.)]( [^ ]+){4}|confidential$",
    re.IGNORECASE,
)
_RULE = re.compile(r":?[-–—=_]+:?")
_TOTAL = re.compile(
    r"(grand |sub ?-?|portfolio |overall )?totals?|sum|overall|cumulative|gesamt|summe"
    r"|all( (assets|projects|programs|programmes|stages|phases|arms|doses|patients|subjects))?"
    r"|(all|pooled|combined) (active|treated)( arms| doses)?|pooled|combined"
)


def is_footnote(cell: Any) -> bool:
    return bool(_FOOTNOTE.match(as_typed(cell)))


def is_total(cell: Any) -> bool:
    """Whether the whole cell is the label of a total."""
    text = normal(without_footnote_mark(as_typed(cell)))
    return bool(_TOTAL.fullmatch(re.sub(r" ?\(.*\)$", "", text).strip(" :.")))


def mentions_a_total(cell: Any) -> bool:
    """As in `Oncology total`."""
    return is_total(cell) or bool(re.search(r"\b(sub)?totals?\b", normal(as_typed(cell))))


def parted(
    sheet: Sheet, read: Collection[int], is_data_alone: Callable[[int, Any], bool]
) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the footnotes, headings and repeats of the header among them.

    `read` has the places of the known columns. `is_data_alone` judges a row's only cell.
    """
    data, remarks = list[Row](), list[Row]()
    header = [normal(as_typed(at(sheet.header, place))) for place in read]
    for row in sheet.rows:
        cells = [(place, cell) for place, cell in enumerate(row[1]) if not is_blank(cell)]
        place, first = cells[0]
        if isinstance(first, str) and all(_RULE.fullmatch(str(cell).strip()) for _, cell in cells):
            continue
        own = [cell for place, cell in cells if place in read]
        if not own:
            is_remark = True
        elif not isinstance(first, str) or (spelling(first) and not is_footnote(first)):
            is_remark = False
        elif len(cells) == 1:
            is_remark = is_footnote(first) or not is_data_alone(place, first)
        elif is_footnote(first) or _is_a_sentence(sheet, row):
            # In a text file, the commas of a sentence part it into cells.
            is_remark = all(_is_prose(cell) for _, cell in cells[1:])
        else:
            is_remark = len(own) > 1 and all(
                normal(as_typed(at(row, place))) == name
                for place, name in zip(read, header, strict=True)
            )
        (remarks if is_remark else data).append(row)
    return data, remarks


def _is_a_sentence(sheet: Sheet, row: Row) -> bool:
    """A line of a text file that starts with several words, and is too short to be a row."""
    if not sheet.grid.delimiter or len(row[1]) >= len(sheet.header[1]):
        return False
    is_wordy = len(as_typed(row[1][0]).split()) > 3
    return is_wordy and not any(re.search("[0-9]", as_typed(cell)) for cell in row[1])


def _is_prose(cell: Any) -> bool:
    text = as_typed(cell)
    return spelling(text) is None or bool(re.match(r"(19|20)[0-9]{2}\b", text))


def misshapen(sheet: Sheet, rows: list[Row]) -> Iterator[tuple[Row, str, str]]:
    """Rows of a text file whose values may be in the wrong columns, with a message and a fix."""
    if not sheet.grid.delimiter:
        return
    width = max(place for place, heading in enumerate(sheet.headings, 1) if heading.names)
    rows = [row for row in rows if len(row[1]) >= width or not _may_be_short(row)]
    shortest = min((len(row[1]) for row in rows), default=0)
    # A spreadsheet pads every row to the width of any notes at the side.
    is_padded = all(len(row[1]) == len(sheet.headings) for row in rows)
    for row in rows:
        is_longer = len(row[1]) > max(shortest, len(sheet.headings)) and sheet.grid.delimiter == ","
        if len(row[1]) < width:
            fix = "Give every row all its separators, so that no value can be in the wrong column."
            yield row, "this row has fewer cells than the header", fix
        elif not (is_padded or all(map(is_blank, row[1][width:]))) or (
            is_longer and _may_hold_a_split_number(row)
        ):
            fix = "Head every column, and put quotes around a cell that holds the separator."
            yield row, "this row has more cells than the header", fix


def _may_be_short(row: Row) -> bool:
    """A heading or a total."""
    first, *others = row[1]
    return mentions_a_total(first) or (all(map(is_blank, others)) and not spelling(first))


def _may_hold_a_split_number(row: Row) -> bool:
    return any(a[-1:].isdigit() and b[:1].isdigit() for a, b in pairwise(row[1]))


def equals(cell: Any, wanted: Any) -> bool:
    """For a filter, in which 8 is also 8.0, and letter case does not count."""
    text, value = (normal(as_typed(each)) for each in (cell, wanted))
    first, second = spelling(text), spelling(value)
    if first and second and not (first.unit or second.unit):
        return first.value == second.value
    return text == value or (value == "" and text in ("na", "."))
