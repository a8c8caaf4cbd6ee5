"""Rows of cells, as every kind of file gives them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

from reports.numbers import some_of

MAX_ROWS = 600_000
MAX_COLUMNS = 16_384  # as many as Excel has
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))
_PLAIN = _INVISIBLE | str.maketrans("_−–—‐‑’", " -----'")
# A superscript 2 after a unit, as in mg/m², is no footnote.
_FOOTNOTE_MARK = re.compile(r"(?<=[^*†‡\s])(?<!/m)\s*[*†‡⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]{1,4}$")

Row = tuple[int, Sequence[Any]]  # its number in the file, or 0 for a data set's names; its cells


class Grid(NamedTuple):
    source: str
    rows: Iterator[Row]  # those that are not empty
    delimiter: str = ""  # of a text file
    notes: tuple[str, ...] = ()
    is_hidden: bool = False
    hidden_rows: Collection[int] = ()
    struck_rows: Collection[int] = ()  # whose first text is struck through


class Formatted(float):
    """A workbook's number whose format changes what it says, as with 45% or $18M."""

    shown: float  # 45 or 18, before rounding
    unit: str  # the text that the format adds

    def __new__(cls, value: float, shown: float, unit: str) -> Self:
        number = super().__new__(cls, value)
        number.shown, number.unit = shown, unit
        return number


@dataclass(frozen=True)
class Merged:
    """A cell that a workbook has merged into one above it or to its left."""

    value: Any  # of the cell that it was merged into
    is_below: bool  # directly under that cell


def normal(text: object) -> str:
    """So that `Not_Tolerated ` is `not tolerated`."""
    return _normal(str(text))


@lru_cache(maxsize=2**16)
def _normal(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text.strip("\0")).casefold()
    return " ".join(folded.translate(_PLAIN).split())


def as_typed(cell: Any) -> str:
    """A cell's text without stray spaces, and a whole number without its decimal point."""
    if type(cell) is str:
        return _tidy(cell)
    if cell is None or isinstance(cell, Merged):
        return ""
    return _tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


@lru_cache(maxsize=2**16)
def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.strip("\0")).translate(_INVISIBLE).split())


def without_footnote_mark(text: str) -> str:
    return _FOOTNOTE_MARK.sub("", text)


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or isinstance(cell, Merged)


def at(row: Row, place: int | None) -> Any:
    return None if place is None or place >= len(row[1]) else row[1][place]


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if not all(map(is_blank, row[1])))


def rows_named(rows: Sequence[Row]) -> str:
    """Such as `row 7` or `rows 7 and 9`."""
    return f"{'row' if len(rows) == 1 else 'rows'} {some_of([str(row[0]) for row in rows])}"
