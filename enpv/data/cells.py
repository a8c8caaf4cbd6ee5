"""A sheet's columns by their roles, and its cells as numbers, shares, answers and labels."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from enpv.data.sheets import Layout, Percentage, Row, is_blank, normal, read_sheet
from enpv.errors import InputError, Mistake, printable

_MISSING = {"", "na", "n/a", "nan", ".", "null", "#n/a"}
_ANSWERS = dict.fromkeys(("yes", "y", "true"), 1.0) | dict.fromkeys(("no", "n", "false"), 0.0)
_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?"
AMOUNT = re.compile(rf"(?:dose ?)?({_NUMBER}) ?(.*)")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_MOST_MISTAKES = 200
_LARGEST = 1e12


def _at(row: Row, place: int | None) -> Any:
    return None if place is None or place >= len(row[1]) else row[1][place]


def _text(cell: Any) -> str:
    return "" if cell is None else normal(cell).replace("−", "-")


def bare_header(cell: Any) -> str:
    """Without a unit in brackets, as in `Dose (mg)`."""
    return re.sub(r" ?[(\[].*[)\]]$", "", _text(cell))


class Cells:
    """A bad cell is noted, and read as unknown. `finish` then tells of them all at once."""

    def __init__(self, path: Path, settings: Any, layout: Layout) -> None:
        """`settings` has `columns`, `sheet` and `decimal`."""
        self._settings, self._layout, self._mistakes = settings, layout, list[Mistake]()
        self._sheet = read_sheet(path, self._score, settings.sheet, layout)
        self.rows, self.header = self._sheet.rows, self._sheet.header
        self.source = self._sheet.source
        self.columns: dict[str, int] = {}
        self._read: set[int | None] = set()
        for role, places in self._matches(self.header[1]).items():
            named = getattr(settings.columns, role)
            if len(places) > 1:
                fix = f"Remove one, or name the right one with {layout.option(role)}."
                self.note(
                    self.header, places[1], f"{self.name(places[0])} could also be the {role}", fix
                )
            elif places:
                self.columns[role] = places[0]
            elif named:
                self._note_absent(named)
        self._check_the_rows()
        self.finish()

    def _matches(self, cells: Sequence[Any]) -> dict[str, list[int]]:
        mapped = {
            role: normal(name) for role, name in self._settings.columns if isinstance(name, str)
        }
        lists = {role: names for role, names in self._settings.columns if isinstance(names, tuple)}
        taken = {*mapped.values(), *(normal(name) for names in lists.values() for name in names)}

        def fits(role: str, cell: Any) -> bool:
            if role in mapped:
                return _text(cell) == mapped[role]
            return _text(cell) not in taken and bare_header(cell) in (
                normal(role),
                *self._layout.other_headers.get(role, ()),
            )

        roles = (role for role, _ in self._settings.columns if role != "visits")
        return {role: [n for n, cell in enumerate(cells) if fits(role, cell)] for role in roles}

    def _score(self, cells: Sequence[Any]) -> int:
        matches = self._matches(cells)
        return bool(matches[self._layout.key]) * (
            sum(map(bool, matches.values())) + (len(cells) > 1)
        )

    def _note_absent(self, name: str) -> None:
        there = ", ".join(str(cell).strip() for cell in self.header[1][:30] if not is_blank(cell))
        self.note(self.header, None, f"no column is headed '{name}'", f"Use one of: {there}.")

    def _check_the_rows(self) -> None:
        if not self.rows:
            self.note(self.header, None, "there are no rows under the header", "Add the data.")
        width = max(n for n, cell in enumerate(self.header[1], 1) if not is_blank(cell))
        for row in self.rows:
            if not all(map(is_blank, row[1][width:])):
                fix = "Head every column, and put quotes around a cell that holds the separator."
                self.note(row, None, "this row has more cells than the header", fix)
            elif len(row[1]) < width and self._sheet.delimiter:
                fix = (
                    "Give every row all its separators, so that no value can be in the "
                    "wrong column."
                )
                self.note(row, None, "this row has fewer cells than the header", fix)

    def _unit_of(self, role: str) -> str | None:
        """What its header has in brackets."""
        header = self.header[1][self.columns[role]] if role in self.columns else None
        return unit[1].strip() if (unit := re.search(r"[(\[](.+)[)\]]$", _text(header))) else None

    def check_unit(self, role: str, allowed: Sequence[str], fix: str) -> None:
        if (unit := self._unit_of(role)) and unit not in map(normal, allowed):
            self.note(self.header, role, f"its unit is not the study's, {allowed[0]}", fix)

    def name(self, column: int) -> str:
        return f"column {column + 1} ({str(self.header[1][column]).strip()})"

    def note(self, row: Row, column: int | str | None, message: str, fix: str) -> None:
        place = self.columns[column] if isinstance(column, str) else column
        field = None if place is None else self.name(place)
        self._mistakes.append(Mistake(f"{self.source}, row {row[0]}", None, field, message, fix))
        if len(self._mistakes) >= _MOST_MISTAKES:
            self.finish()

    def finish(self) -> None:
        if self._mistakes:
            raise InputError(dict.fromkeys(self._mistakes))

    def refuse(self, message: str, fix: str) -> NoReturn:
        self.note(self.header, None, message, fix)
        raise InputError(self._mistakes)

    def require(self, purpose: str, *roles: str) -> None:
        for role in roles:
            if role not in self.columns:
                found = ", ".join(
                    str(cell)[:30] for cell in self.header[1][:12] if not is_blank(cell)
                )
                fix = (
                    f"Head it `{role}`, or name it with {self._layout.option(role)}. The "
                    f"headers are: {found}."
                )
                self.note(
                    self.header, None, f"there is no {role} column, which {purpose} need", fix
                )
        self.finish()

    def cell(self, row: Row, column: int | str) -> Any:
        """None if it is missing, or if there is no such column."""
        place = self.columns.get(column) if isinstance(column, str) else column
        self._read.add(place)
        cell = _at(row, place)
        return None if _text(cell) in _MISSING else cell

    def written(self, row: Row, role: str) -> str:
        """Even if it reads as missing, for a name such as Na."""
        return _text(_at(row, self.columns.get(role)))

    def text(self, row: Row, column: int | str) -> str:
        cell = self.cell(row, column)
        return _text(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    def label(self, row: Row, column: str) -> str | None:
        """As typed, but for stray spaces."""
        cell = self.cell(row, column)
        whole = isinstance(cell, float) and cell.is_integer()
        return None if cell is None else " ".join(str(int(cell) if whole else cell).split())

    @cached_property
    def _numbers(self) -> list[str]:
        """Those typed with a mark."""
        cells = (cell for row in self.rows for cell in row[1] if isinstance(cell, str))
        texts = (_text(cell) for cell in cells if "," in cell or "." in cell)
        return [match[1] for text in texts if (match := AMOUNT.fullmatch(text))]

    def _is_surely_decimal(self, mark: str) -> bool:
        marked = (number.replace(".", ",") for number in self._numbers if mark in number)
        return not all(map(_THOUSANDS.fullmatch, marked))

    @cached_property
    def _doubtful_marks(self) -> set[str]:
        """Those that could part thousands. Semicolons between cells hint at decimal commas."""
        comma, point = map(self._is_surely_decimal, ",.")
        hinted, has_commas = self._sheet.delimiter == ";", any("," in n for n in self._numbers)
        doubts = {
            "comma": point or not (comma or hinted),
            "point": has_commas or (hinted and not point),
        }
        return {mark for mark, is_doubtful in doubts.items() if is_doubtful}

    def _parsed(self, row: Row, column: int | str, text: str) -> float:
        mark, could_be_thousands = (
            self._settings.decimal,
            _THOUSANDS.fullmatch(text.replace(".", ",")),
        )
        own = "comma" if "," in text else "point" if "." in text else None
        if own and mark and own != mark and could_be_thousands:
            return float(re.sub("[.,]", "", text))
        if could_be_thousands and own in self._doubtful_marks and not mark:
            fix = (
                "Write numbers with no thousands mark, or add --set "
                f"{self._layout.section}.decimal=point or comma."
            )
            self.note(row, column, f"'{text}' could be a decimal or in thousands", fix)
            return math.nan
        return float(text.replace(",", "."))

    def number(self, row: Row, column: int | str) -> float:
        """NaN if it is missing."""
        cell, text = self.cell(row, column), self.text(row, column)
        if cell is None:
            return math.nan
        if type(cell) in (int, float) or re.fullmatch(_NUMBER, text):
            number = float(cell) if type(cell) in (int, float) else self._parsed(row, column, text)
            if not abs(number) > _LARGEST:
                return number
        fix = "Write a plain number, or leave the cell blank if it is not known."
        self.note(row, column, f"'{str(cell)[:40]}' is not a usable number", fix)
        return math.nan

    def required(self, row: Row, column: str, holds: Callable[[float], bool], what: str) -> float:
        """NaN, and noted, unless it is such a number."""
        before, number = len(self._mistakes), self.number(row, column)
        if not math.isnan(number) and holds(number):
            return number
        if len(self._mistakes) == before:
            self.note(row, column, f"this must be {what}", "Correct the cell.")
        return math.nan

    def share(self, row: Row, column: str) -> float:
        """From 0 to 1, however it is written: 0.35, 35%, or 35 under a header with (%)."""
        text, before = self.text(row, column), len(self._mistakes)
        if text.endswith("%") and re.fullmatch(_NUMBER, digits := text[:-1].strip()):
            share = float(digits.replace(",", ".")) / 100
        elif isinstance(cell := self.cell(row, column), Percentage):
            share = float(cell)
        else:
            share = self.number(row, column)
            if self._unit_of(column) == "%" and 0 < share <= 1:
                fix = "Write it with its % sign, or take (%) out of the header."
                self.note(row, column, f"'{text}' could be a share or a percentage", fix)
            share /= 100 if self._unit_of(column) == "%" else 1
        if (share < 0 or share > 1) and len(self._mistakes) == before:
            self.note(row, column, f"'{text}' is not a share", "Write it like 0.35 or 35%.")
        return round(share, 14)

    def answer(self, row: Row, column: int | str) -> float:
        """1 for yes, 0 for no, and NaN if it is missing."""
        text = self.text(row, column)
        if not text or text in _ANSWERS:
            return _ANSWERS.get(text, math.nan)
        if re.fullmatch(r"[01]([.,]0*)?", text):
            return float(text[0])
        fix = "Write yes or no, Y or N, TRUE or FALSE, 1 or 0; or leave the cell blank."
        self.note(row, column, f"'{text[:40]}' is not a yes or a no", fix)
        return math.nan

    def unread(self) -> list[str]:
        """The headers of the columns that nothing has looked at."""
        headers = enumerate(self.header[1])
        return [
            printable(str(cell).strip())
            for n, cell in headers
            if n not in self._read and not is_blank(cell)
        ]
