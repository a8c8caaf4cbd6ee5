"""A CSV, TSV or xlsx file as rows of cells, with its header found."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from enpv.errors import InputError
from enpv.text_files import decode, read_bytes

MAX_BYTES = 20_000_000
MAX_ROWS = 600_000
_MAX_UNPACKED = 200_000_000
_MAX_COLUMNS = 1000
_TITLE_ROWS = 30
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format
_DELIMITERS = ",;\t|"

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells


class Layout(NamedTuple):
    """What kind of sheet is looked for."""

    key: str  # the column that marks its header
    section: str  # of the study, which says how to read it
    naming: str  # how a user names the column with a role
    other_headers: Mapping[str, Sequence[str]]  # by role

    def option(self, role: str) -> str:
        return self.naming.format(role=role)


class Percentage(float):
    """A share that a workbook shows with a % sign."""


class Sheet(NamedTuple):
    source: str
    header: Row
    rows: list[Row]  # those that are not empty
    delimiter: str  # empty for a workbook


def normal(text: object) -> str:
    """So that `Not_Tolerated ` is `not tolerated`."""
    folded = unicodedata.normalize("NFKC", str(text)).casefold()
    return " ".join(folded.replace("_", " ").replace("\ufeff", "").replace("\u200b", "").split())


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def read_sheet(
    path: Path, header_score: Callable[[Sequence[Any]], int], sheet: str | None, layout: Layout
) -> Sheet:
    """`header_score` counts the known headers in a row, and is 0 if it has no key column."""
    raw = read_bytes(path, MAX_BYTES, "Check the path.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        message = "this is an old or a password-protected workbook"
        raise InputError.at(path, message, "Save it as .xlsx with no password, or as CSV.")
    is_workbook = raw.startswith(b"PK\x03\x04")
    readings = (
        _worksheets(path, raw, sheet) if is_workbook else _splittings(path, decode(path, raw))
    )
    found = []
    for source, delimiter, rows in readings:
        top = list(islice(rows, _TITLE_ROWS))
        score, place = max(
            ((header_score(cells), -n) for n, (_, cells) in enumerate(top)), default=(0, 0)
        )
        if score:
            found.append((score, source, delimiter, top[-place], top[1 - place :], rows))
    if not found:
        raise InputError.at(
            path,
            f"none of the first {_TITLE_ROWS} rows is a header with the column `{layout.key}`",
            f"Head that column `{layout.key}`, or name it with {layout.option(layout.key)}.",
        )
    if is_workbook and len(found) > 1:
        message = f"{len(found)} sheets have the column `{layout.key}`"
        raise InputError.at(
            path, message, f"Name the one to read, with --set {layout.section}.sheet=NAME."
        )
    _, source, delimiter, header, first, rest = max(found, key=lambda each: each[0])
    body = first + list(islice(rest, MAX_ROWS + 1))
    if len(body) > MAX_ROWS:
        raise InputError.at(
            path, f"there are over {MAX_ROWS:,} rows", "Check that it is the right file."
        )
    return Sheet(source, header, body, delimiter)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if not all(map(is_blank, row[1])))


def _splittings(path: Path, text: str) -> Iterator[tuple[str, str, Iterator[Row]]]:
    def rows(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        line, widest = 1, 0
        try:
            for cells in reader:
                inner = (
                    each
                    for cell in cells
                    if reader.line_num > line
                    for each in cell.split("\n")[1:]
                )
                if widest > 1 and any(each.count(delimiter) >= widest - 1 for each in inner):
                    raise csv.Error("a quoted cell runs over whole rows")
                widest = max(widest, len(cells))
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            message = f"this row cannot be read ({error})"
            raise InputError.at(
                path, message, "Look for a quote that is not closed.", line
            ) from None

    return (
        (str(path), each, _filled(rows(each)))
        for each in _DELIMITERS
        if each in text or each == ","
    )


def _worksheets(path: Path, raw: bytes, wanted: str | None) -> list[tuple[str, str, Iterator[Row]]]:
    import openpyxl  # slow to import

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            > _MAX_UNPACKED
        ):
            raise ValueError("it is too large once unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            names = [each.title for each in values.worksheets]
            chosen = [name for name in names if wanted is None or normal(name) == normal(wanted)]
            sheets = {name: list(_cells(values[name], formulas[name])) for name in chosen}
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        message = f"this workbook cannot be read ({error})"
        raise InputError.at(path, message, "Save it again as .xlsx, or as CSV.") from None
    if not sheets:
        raise InputError.at(
            path, f"there is no sheet '{wanted}'", f"Use one of: {', '.join(names)}."
        )
    return [(f"{path}, sheet {name}", "", iter(rows)) for name, rows in sheets.items()]


def _cells(values: Any, formulas: Any) -> Iterator[Row]:
    """A formula that was never calculated is kept as text, so that it cannot pass for a blank."""
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)

    def shown(cell: Any, typed: Any) -> Any:
        if type(cell.value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
            return Percentage(cell.value)
        is_calculated = cell.value is not None or cell.data_type == "str"
        return cell.value if is_calculated else typed

    return _filled(
        (number, list(map(shown, *row))[:_MAX_COLUMNS]) for number, row in enumerate(rows, 1)
    )
