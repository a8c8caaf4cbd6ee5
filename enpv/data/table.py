"""A sheet's columns by their roles, and its cells as numbers, answers and doses."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from enpv.data.sheets import Row, is_blank, normal, read_sheet
from enpv.data.spec import Columns, DataFile
from enpv.errors import InputError, Mistake

PLACEBO, COMPARATOR = "placebo", "comparator"
_OTHER_HEADERS = {
    "patient": ("patient id", "subject", "subject id", "id", "usubjid"),
    "dose": ("arm", "treatment"),
    "response": ("outcome", "efficacy"),
    "month": ("visit month",),
    "toxicity": ("not tolerated", "non tolerability", "non-tolerability", "dlt"),
    "patients": ("n",),
}
_MISSING = {"", "na", "n/a", "nan", ".", "null", "#n/a"}
_ANSWERS = dict.fromkeys(("yes", "y", "true"), 1.0) | dict.fromkeys(("no", "n", "false"), 0.0)
_ARMS = dict.fromkeys(("placebo", "control", "pbo"), PLACEBO)
_ARMS |= dict.fromkeys(("comparator", "active comparator", "active control"), COMPARATOR)
_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?"
_DOSE = re.compile(rf"(?:dose ?)?({_NUMBER}) ?(.*)")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_VISIT = re.compile(r"(?:month|m) ?([0-9]+(?:[.,][0-9]+)?)")
_MOST_MISTAKES = 200
_LARGEST = 1e12


def _text(cell: Any) -> str:
    return "" if cell is None else normal(cell).replace("−", "-")


def _header(cell: Any) -> str:
    """Without a unit in brackets, as in `Dose (mg)`."""
    return re.sub(r" ?[(\[].*[)\]]$", "", _text(cell))


class Table:
    """A bad cell is noted, and read as unknown. `finish` then tells of them all at once."""

    def __init__(self, path: Path, settings: DataFile, dose_unit: str | None) -> None:
        self._settings, self._unit, self._mistakes = (
            settings,
            normal(dose_unit or ""),
            list[Mistake](),
        )
        self._sheet = read_sheet(path, self._score, settings.sheet)
        self.rows, self.header = self._sheet.rows, self._sheet.header
        self.source = self._sheet.source
        self.columns: dict[str, int] = {}
        self._read: set[int | None] = set()
        for role, places in self._matches(self.header[1]).items():
            named = getattr(settings.columns, role)
            if len(places) > 1:
                fix = f"Remove one, or name the right one with --column {role}=HEADER."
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
        taken = {*mapped.values(), *map(normal, self._settings.columns.visits or ())}

        def fits(role: str, cell: Any) -> bool:
            if role in mapped:
                return _text(cell) == mapped[role]
            return _text(cell) not in taken and _header(cell) in (
                normal(role),
                *_OTHER_HEADERS.get(role, ()),
            )

        roles = (role for role in Columns.model_fields if role != "visits")
        return {role: [n for n, cell in enumerate(cells) if fits(role, cell)] for role in roles}

    def _score(self, cells: Sequence[Any]) -> int:
        matches = self._matches(cells)
        return bool(matches["dose"]) * (sum(map(bool, matches.values())) + (len(cells) > 1))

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
        unit = (
            re.search(r"[(\[](.+)[)\]]$", _text(self.header[1][self.columns["dose"]]))
            if "dose" in self.columns
            else None
        )
        if unit and self._unit and unit[1].strip() != self._unit:
            message = f"its unit is not the study's, {self._unit}"
            self.note(
                self.header, self.columns["dose"], message, "Convert the doses, or mend dose_unit."
            )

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
                fix = f"Head it `{role}`, or name it with --column {role}=HEADER."
                self.note(
                    self.header, None, f"there is no {role} column, which {purpose} need", fix
                )
        self.finish()

    def visit_columns(self) -> Iterator[tuple[int, float | None]]:
        """Each with its month, or with None if the study lists it."""
        cells = self.header[1]
        for name in self._settings.columns.visits or ():
            places = [n for n, cell in enumerate(cells) if _text(cell) == normal(name)]
            yield from ((place, None) for place in places)
            if not places:
                self._note_absent(name)
        for place, cell in enumerate(() if self._settings.columns.visits else cells):
            if (match := _VISIT.fullmatch(_header(cell))) and place not in self.columns.values():
                yield place, float(match[1].replace(",", "."))

    def cell(self, row: Row, column: int | str) -> Any:
        """None if it is missing, or if there is no such column."""
        place = self.columns.get(column) if isinstance(column, str) else column
        self._read.add(place)
        cell = None if place is None or place >= len(row[1]) else row[1][place]
        return None if _text(cell) in _MISSING else cell

    def text(self, row: Row, column: int | str) -> str:
        cell = self.cell(row, column)
        return _text(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    @cached_property
    def _commas_are_decimal(self) -> bool:
        """Unless every number with a comma could be in thousands, and the separator is no clue."""
        texts = (_text(cell) for row in self.rows for cell in row[1] if "," in str(cell))
        numbers = (match[1] for text in texts if (match := _DOSE.fullmatch(text)))
        sure = any("," in number and not _THOUSANDS.fullmatch(number) for number in numbers)
        return sure or self._sheet.delimiter == ";"

    @cached_property
    def _has_commas(self) -> bool:
        cells = (_text(cell) for row in self.rows for cell in row[1] if "," in str(cell))
        return any(re.fullmatch(_NUMBER, cell) for cell in cells)

    def _parsed(self, row: Row, column: int | str, text: str) -> float:
        mark, could_be_thousands = (
            self._settings.decimal,
            _THOUSANDS.fullmatch(text.replace(".", ",")),
        )
        own = "comma" if "," in text else "point" if "." in text else None
        if own and mark and own != mark and could_be_thousands:
            return float(re.sub("[.,]", "", text))
        in_doubt = (
            not self._commas_are_decimal
            if own == "comma"
            else could_be_thousands and self._has_commas
        )
        if own and in_doubt and not mark:
            fix = "Write numbers with no thousands mark, or add --set data.decimal=point or comma."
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

    def dose(self, row: Row) -> float | str | None:
        """An amount, PLACEBO or COMPARATOR. None, and noted, if it is none of them."""
        text, labels = self.text(row, "dose"), self._settings.labels or {}
        given = {normal(label): arm for label, arm in labels.items()}.get(text, _ARMS.get(text))
        if given is None and (match := _DOSE.fullmatch(text)) and match[2] in ("", self._unit):
            cell = self.cell(row, "dose")
            given = float(cell) if type(cell) is float else self._parsed(row, "dose", match[1])
        if given is None:
            unit = (
                f", with or without {self._unit}"
                if self._unit
                else " with no unit (or set dose_unit)"
            )
            fix = (
                f"Write a number{unit}, or placebo or comparator. data.labels can translate codes."
            )
            self.note(
                row, "dose", f"'{text[:40]}' is not a dose" if text else "there is no dose", fix
            )
        return None if given != given else given or (PLACEBO if given == 0 else None)

    def arm(self, row: Row, doses: Sequence[float], comparator: bool = False) -> int:
        """0 for placebo, then each dose, then the comparator. Also 0, and noted, for any other."""
        arms: list[float | str] = [PLACEBO, *doses, *[COMPARATOR] * comparator]
        if (given := self.dose(row)) is None:
            return 0
        for index, arm in enumerate(arms):
            if arm == given or (
                isinstance(arm, float) and isinstance(given, float) and math.isclose(arm, given)
            ):
                return index
        known = ", ".join(arm if isinstance(arm, str) else f"{arm:g}" for arm in arms)
        message = f"'{self.text(row, 'dose')[:40]}' is not an arm of the study's design"
        self.note(row, "dose", message, f"Use one of {known}, or add it to the study.")
        return 0

    def check_once_each(self, *roles: str) -> None:
        """That no two rows agree in all these columns."""
        first: dict[tuple[object, ...], int] = {}
        for row in self.rows if roles[0] in self.columns else ():
            key = (self.text(row, roles[0]), *(self.number(row, role) for role in roles[1:]))
            if not key[0]:
                self.note(row, roles[0], "this is blank", "Give every row its identifier.")
            elif first.setdefault(key, row[0]) != row[0]:
                message = f"'{self.cell(row, roles[0])}' is also in row {first[key]}"
                self.note(row, roles[0], message, f"Keep one row for each {' and '.join(roles)}.")

    def has_counts(self, binary: bool) -> bool:
        """Whether a row stands for several patients. Its outcomes are then counts or means."""
        if "patients" not in self.columns:
            if self.columns.keys() & {"mean", "sd", "responders", "toxicities"}:
                self.require("rows of counts or means", "patients")
            return False
        for single, several in (
            ("toxicity", "toxicities"),
            ("response", "responders" if binary else "mean"),
        ):
            if single in self.columns:
                self.columns.setdefault(several, self.columns[single])
        return True

    def unread(self) -> list[str]:
        """The headers of the columns that nothing has looked at."""
        headers = enumerate(self.header[1])
        return [
            str(cell).strip() for n, cell in headers if n not in self._read and not is_blank(cell)
        ]
