"""A sheet's cells as numbers in the study's units, shares, answers and labels."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any

from enpv.data.columns import Columns
from enpv.data.decimal_marks import DecimalMarks, NumberColumn
from enpv.data.grid import Formatted, Merged, Row, as_typed, at, normal, without_footnote_mark
from enpv.data.numbers import Spelling, spelling
from enpv.data.quantities import BadUnitError, Quantity, is_a_unit, is_percent
from enpv.data.unit_columns import unit_columns, unit_in

_MISSING = {"", "na", "n/a", "n.a.", "nan", ".", "null", "#n/a", "<na>", "-", "--", "$-", "$ -"}
_MISSING |= {"missing", "unknown", "not done", "pending"}
# Only where a number or an answer is due, since these may also be names or initials.
_NOT_MEASURED = re.compile(
    r"n\.?[adek]\.?|unk|\.[a-z ]|not (available|evaluable|evaluated|assessed|known|recorded)"
)
# Excel writes TRUE and FALSE in its own language.
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "wahr", "vrai", "dlt", "responder"), 1.0)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "f", "falsch", "faux", "no dlt"), 0.0)
_ANSWERS |= dict.fromkeys(("non-responder", "nonresponder", "non responder", "none"), 0.0)
_ANSWERS |= {"ja": 1.0, "nein": 0.0, "oui": 1.0, "non": 0.0}
_EXPLAINED = re.compile(r"^(yes|no) ?(\(.*\)|[,:-] .*)$")  # as in "yes (grade 3 rash)"
_YES = r"(y|yes|true|responder|response|dlt|toxicity|not tolerated)"
_NO = r"(n|no|none|false|non-? ?responder|tolerated)"
_OTHER_CODING = re.compile(
    rf"\b0 ?[=:] ?{_YES}\b|\b1 ?[=:] ?{_NO}\b|(^|[,;/] ?)({_YES} ?[=:] ?0|{_NO} ?[=:] ?1)\b"
    r"|^(ctcae |max )?grade$"
)
_MARKS = {"point": ".", "comma": ","}


class _BadCellError(Exception):
    def __init__(self, message: str, fix: str, is_the_header: bool = False) -> None:
        self.message, self.fix, self.is_the_header = message, fix, is_the_header


class Cells(Columns):
    """A bad cell is noted, and read as unknown."""

    def _place(self, column: int | str) -> int | None:
        return self.columns.get(column) if isinstance(column, str) else column

    def cell(self, row: Row, column: int | str) -> Any:
        """None if it is missing, or if there is no such column."""
        place = self._place(column)
        self._read.add(place)
        cell = at(row, place)
        if isinstance(cell, Merged) and cell.is_below and column not in self._layout.shared:
            fix = "Unmerge the cells, and give each row its own value."
            self.note(row, place, "this cell is merged with the one above", fix)
        cell = self._unmerged(row, place)
        if not isinstance(cell, str):
            return cell
        is_a_figure = isinstance(column, int) or column in self._layout.quantities
        is_missing = normal(cell) in _MISSING or (
            is_a_figure and _NOT_MEASURED.fullmatch(normal(cell))
        )
        return None if is_missing else cell

    def written(self, row: Row, role: str) -> str:
        """Even if it reads as missing, for a name such as Na."""
        return normal(as_typed(self._unmerged(row, self.columns.get(role))))

    def text(self, row: Row, column: int | str) -> str:
        return normal(as_typed(self.cell(row, column)))

    def word(self, row: Row, column: int | str) -> str:
        """Its text, without a full stop or a footnote mark after it."""
        return normal(without_footnote_mark(as_typed(self.cell(row, column)))).rstrip(".")

    def label(self, row: Row, column: str) -> str | None:
        """As typed, but for stray spaces."""
        return as_typed(self.cell(row, column)) or None

    def quantities(self) -> dict[int, Quantity]:
        """Of the columns that are read as numbers, by place."""
        known = self._layout.quantities
        return {place: known[role] for role, place in self.columns.items() if role in known}

    @cached_property
    def _unit_columns(self) -> dict[int, list[int]]:
        quantities = self.quantities()
        roles = {place: role for role, place in self.columns.items()}
        roles |= {place: "response" for place in quantities if place not in roles}
        return unit_columns(self.headings, self.rows, quantities, roles)

    def unit_beside(self, row: Row, column: int | str) -> str:
        """The unit that other columns of the row give to this one, if any."""
        place = self._place(column)
        if place is None or not (sources := self._unit_columns.get(place)):
            return ""
        self._read.update(sources)
        units = (unit_in(self._unmerged(row, n), self.headings[n]) for n in sources)
        return " ".join(dict.fromkeys(unit for unit in units if unit not in _MISSING))

    @cached_property
    def _marks(self) -> DecimalMarks:
        columns = {}
        for place, quantity in self.quantities().items():
            cells, unit = [at(row, place) for row in self.rows], self.unit_of(place)
            is_a_spread = place in (self.columns.get("sd"), self.columns.get("se"))
            expected = None if is_a_spread else quantity.expected(unit)
            columns[place] = NumberColumn.of(cells, quantity.size(unit), expected)
        return DecimalMarks(columns, self.sheet.grid.delimiter)

    def _decimal_mark(self, place: int, number: Spelling) -> str:
        if self._settings.decimal:
            return _MARKS[self._settings.decimal]
        setting = f"{self._layout.section}.decimal"
        if (mark := self._marks.of(place)) is None:
            raise _BadCellError(
                f"'{number.digits}' could be a decimal or in thousands",
                f"Say which is the decimal mark, with --set {setting}=point or comma.",
            )
        if self._marks.is_a_guess():
            note = (
                f"Numbers such as 1{mark}234 were read as decimals. If their mark parts thousands, "
                f"set {setting} to {'comma' if mark == '.' else 'point'}."
            )
            self.notes += [] if note in self.notes else [note]
        return mark

    def _value_and_unit(self, cell: Any, place: int, quantity: Quantity) -> tuple[float, str]:
        if isinstance(cell, Formatted):
            return quantity.of_formatted(cell, self.unit_of(place))
        if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
            return float(Decimal(cell)), ""  # an integer too large for a float becomes infinite
        if isinstance(cell, str) and (number := spelling(cell)):
            mark = self._decimal_mark(place, number) if number.doubtful else ""
            return number.read_with(mark), number.unit
        return math.inf, ""

    def _converted(self, row: Row, place: int, cell: Any, quantity: Quantity) -> float:
        unusable = f"'{as_typed(cell)[:40]}' is not a usable number"
        header_unit = self.unit_of(place)
        try:
            own, below = quantity.factor(header_unit, ""), self.headings[place].unit
            if (
                below != header_unit
                and is_a_unit(below)
                and quantity.factor(header_unit, below) != own
            ):
                raise BadUnitError(f"the row of units says '{below}'", "Give one unit.")
        except BadUnitError as error:
            raise _BadCellError(error.message, error.fix, is_the_header=True) from None
        try:
            value, unit = self._value_and_unit(cell, place, quantity)
            beside = self.unit_beside(row, place)
            factor = quantity.factor(*quantity.in_force(header_unit, beside, unit))
        except BadUnitError as error:
            raise _BadCellError(f"{unusable}: {error.message}", error.fix) from None
        # Rounding makes 45% the very number that 0.45 is.
        value = value if factor == 1 else float(f"{value * factor:.15g}")
        if not abs(value) <= quantity.largest:
            fix = "Write a plain number, or leave the cell blank if it is not known."
            raise _BadCellError(unusable, fix)
        return value

    def _quantity(self, column: int | str) -> Quantity:
        return self._layout.quantities[column if isinstance(column, str) else "response"]

    def parsed(self, row: Row, column: int | str, cell: Any) -> float:
        """A cell of that column, or a part of one, as a number. NaN, and noted, if it is none."""
        place = self._place(column)
        assert place is not None
        try:
            return self._converted(row, place, cell, self._quantity(column))
        except _BadCellError as error:
            self.note(self.header if error.is_the_header else row, place, error.message, error.fix)
            return math.nan

    def number(self, row: Row, column: int | str) -> float:
        """NaN if it is missing."""
        cell = self.cell(row, column)
        return math.nan if cell is None else self.parsed(row, column, cell)

    def peek(self, row: Row, column: int | str) -> float:
        """Its number, or NaN, with nothing noted: for a row that may not be data."""
        place = self._place(column)
        try:
            if place is not None:
                return self._converted(row, place, at(row, place), self._quantity(column))
        except _BadCellError:
            pass
        return math.nan

    def required(self, row: Row, column: str, holds: Callable[[float], bool], what: str) -> float:
        """NaN, and noted, unless it is such a number."""
        number = self.number(row, column)
        if self.cell(row, column) is None:
            self.note(row, column, f"this must be {what}, and it is not given", "Fill it in.")
        elif not (math.isnan(number) or holds(number)):
            self.note(row, column, f"this must be {what}", "Correct the cell.")
            return math.nan
        return number

    def share(self, row: Row, column: str) -> float:
        """From 0 to 1, however it is written: 0.35, 35%, or 35 under a header with (%)."""
        share, text = self.number(row, column), self.text(row, column)
        has_sign = "%" in text or isinstance(self.cell(row, column), Formatted)
        if is_percent(self.unit_of(column)) and not has_sign and 0 < share <= 0.01:
            fix = "Write it with its % sign, or take (%) out of the header."
            self.note(row, column, f"'{text}' could be a share or a percentage", fix)
        elif share < 0 or share > 1:
            fix = "Write it like 0.35 or 35%, or put (%) in the header."
            self.note(row, column, f"'{text}' is not a share", fix)
        return round(share, 14)

    def answer(self, row: Row, column: int | str) -> float:
        """1 for yes, 0 for no, and NaN if it is missing."""
        text, place = _EXPLAINED.sub(r"\1", self.word(row, column)), self._place(column)
        if place is not None and (unit := self.unit_of(place)) and _is_no_yes_or_no(unit):
            fix = "Give the column as yes or no, or as 1 for yes and 0 for no."
            self.note(self.header, place, f"'{unit}' is not how a yes or a no is coded", fix)
        if not text or text in _ANSWERS:
            return _ANSWERS.get(text, math.nan)
        if (number := spelling(text)) and number.value in (0, 1) and not number.unit:
            return abs(number.value)
        fix = "Write yes or no, Y or N, TRUE or FALSE, 1 or 0; or leave the cell blank."
        self.note(row, column, f"'{text[:40]}' is not a yes or a no", fix)
        return math.nan


def is_an_answer(text: str) -> bool:
    """Whether a normalised cell is a yes, a no, or a number."""
    return meaning_of(text) is not None


def meaning_of(text: str) -> float | None:
    """1 for yes, 0 for no, or the number that a normalised cell holds."""
    number = spelling(text)
    return _ANSWERS.get(_EXPLAINED.sub(r"\1", text), number.value if number else None)


def _is_no_yes_or_no(unit: str) -> bool:
    return bool(_OTHER_CODING.search(unit)) or (len(unit) > 1 and is_a_unit(unit)) or unit == "%"
