"""An xlsx workbook's sheets, with what their formats and merged cells show to a reader."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any

from enpv.data.grid import Formatted, Grid, Merged, Row, filled, normal
from enpv.errors import InputError

_MAX_UNPACKED = 200_000_000
_MAX_CELLS = 30_000_000
_LAST_ROW = 1_048_576
# openpyxl's streaming reader leaves these out, and its other reader holds every merged cell.
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^<>]*?ref=[\"']([A-Z]+[0-9]+:[A-Z]+[0-9]+)")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row(?=[^<>]*\shidden=[\"'](?:1|true))[^<>]*\sr=[\"']([0-9]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# The parts of a number format: quoted text, an escape, a currency, padding, a colour, any other.
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]|(.)')
_RAISED = re.compile(
    rb'(val="superscript" ?/>(?:<[^<>]*/>)*</(?:\w+:)?rPr><(?:\w+:)?t[^<>]*>)([^<&]*)'
)
_SUPERSCRIPT = str.maketrans("0123456789abcde", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ")


def worksheets(path: Path, raw: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl  # slow to import

    try:
        raw = _with_raised_marks(raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            names = [each.title for each in values.worksheets]
            chosen = [name for name in names if wanted is None or normal(name) == normal(wanted)]
            grids = [_grid(path, values[name], formulas[name]) for name in chosen]
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        message = f"this workbook cannot be read ({error})"
        raise InputError.at(path, message, "Save it again as .xlsx, or as CSV.") from None
    if not grids:
        fix = f"Use one of: {', '.join(names)}."
        raise InputError.at(path, f"there is no sheet '{wanted}'", fix)
    return grids


def _with_raised_marks(raw: bytes) -> bytes:
    """Raised text as superscript characters, or 18 with a footnote mark of 1 would read as 181."""
    source = zipfile.ZipFile(io.BytesIO(raw))
    if sum(part.file_size for part in source.infolist()) > _MAX_UNPACKED:
        raise ValueError("it is too large once unpacked")
    parts = {name: source.read(name) for name in source.namelist()}
    if not any(map(_RAISED.search, parts.values())):
        return raw
    with zipfile.ZipFile(target := io.BytesIO(), "w") as changed:
        for name, xml in parts.items():
            raised = _RAISED.sub(
                lambda m: m[1] + m[2].decode().translate(_SUPERSCRIPT).encode(), xml
            )
            changed.writestr(name, raised)
    return target.getvalue()


def _grid(path: Path, values: Any, formulas: Any) -> Grid:
    with values._get_source() as source:
        xml = source.read()
    values.reset_dimensions()
    formulas.reset_dimensions()
    typed = formulas.iter_rows(values_only=True) if _FORMULA.search(xml) else repeat(None)
    struck: set[int] = set()
    rows = dict(filled(_rows(values.iter_rows(), typed, struck)))
    _mark_merged_cells(rows, (each.decode() for each in _MERGED.findall(xml)))
    return Grid(
        f"{path}, sheet {values.title}",
        iter(rows.items()),
        is_hidden=values.sheet_state != "visible",
        hidden_rows={int(number) for number in _HIDDEN_ROW.findall(xml)},
        struck_rows=struck,
    )


def _rows(values: Iterable[Any], typed: Iterable[Any], struck: set[int]) -> Iterator[Row]:
    """The numbers of rows that are struck through are added to `struck`."""
    count = 0
    for number, (cells, formulas) in enumerate(zip(values, typed, strict=False), 1):
        count += len(cells)
        if count > _MAX_CELLS or number > _LAST_ROW:
            raise ValueError("a sheet has too many cells")
        first = next((cell for cell in cells if cell.value is not None), None)
        if first is not None and first.has_style and first.font.strike:
            struck.add(number)
        yield number, list(map(_shown, cells, formulas or repeat(None)))


def _shown(cell: Any, typed: Any) -> Any:
    value = cell.value
    if value is None:
        # A formula that was never calculated is kept as text, so that it cannot pass for a blank.
        return None if cell.data_type == "str" else typed
    if type(value) in (int, float):
        power, unit = _meaning_of(cell.number_format)
        if power or unit:
            return Formatted(value, float(f"{value * 10.0**power:.15g}"), unit)
    return value


@lru_cache(maxsize=256)
def _meaning_of(number_format: str) -> tuple[int, str]:
    """The power of ten by which a format multiplies a positive number, and the text it adds."""
    text, codes = "", ""
    for part in _FORMAT_PART.finditer(number_format):
        if (code := part[4] or "") == ";":
            break
        codes += code
        text += part[1] or part[2] or part[3] or (code if code in "$€£¥" else "")
    if "%" in codes:
        return 2, "%"
    # Each comma after the last digit divides by a thousand.
    commas = sum(map(len, re.findall(r"[0#?](,+)(?![0#?,])", codes)))
    return -3 * commas, text.strip(" ()+-")


def _mark_merged_cells(rows: dict[int, Any], ranges: Iterable[str]) -> None:
    from openpyxl.utils.cell import range_boundaries

    width, last, count = max(map(len, rows.values()), default=0), max(rows, default=0), 0
    for left, top, right, bottom in map(range_boundaries, ranges):
        first = rows.get(top, ())
        if left > len(first) or first[left - 1] is None:
            continue
        right, numbers = min(right, width), range(top, min(bottom, last) + 1)
        count += len(numbers) * right
        if count > _MAX_CELLS:
            raise ValueError("a sheet has too many merged cells")
        beside, below = Merged(first[left - 1], False), Merged(first[left - 1], True)
        for number in filter(rows.__contains__, numbers):
            cells = rows[number]
            cells += [None] * (right - len(cells))
            cells[left:right] = [beside] * (right - left)
            if number > top:
                cells[left - 1] = below
