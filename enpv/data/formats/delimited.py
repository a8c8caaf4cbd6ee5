"""CSV, TSV and other text with a separator between its cells."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from enpv.data.grid import MAX_COLUMNS, Grid, Row, filled
from enpv.errors import InputError

_DELIMITERS = ",;\t|"


def splittings(path: Path, text: str) -> list[Grid]:
    delimiters = [each for each in _DELIMITERS if each in text or each == ","]
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > MAX_COLUMNS and max(map(line.count, delimiters)) > MAX_COLUMNS:
            raise _too_wide(path, number)
    return [Grid(str(path), filled(_rows(path, text, each)), each) for each in delimiters]


def _too_wide(path: Path, line: int) -> InputError:
    fix = "Check that it is the right file, and that each row is on a line of its own."
    return InputError.at(path, f"this row has over {MAX_COLUMNS:,} columns", fix, line)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, widest = 1, 0
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise _too_wide(path, line)
            if reader.line_num > line and widest > 1:
                inner = (each for cell in cells for each in cell.split("\n")[1:])
                if any(each.count(delimiter) >= widest - 1 for each in inner):
                    raise csv.Error("a quoted cell runs over whole rows")
            widest = max(widest, len(cells))
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        message = f"this row cannot be read ({error})"
        raise InputError.at(path, message, "Look for a quote that is not closed.", line) from None
