"""Numbers as people type them, and whether a table's 1,234 is a decimal or in thousands."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from enpv.data.grid import normal, without_footnote_mark
from enpv.data.units import money_unit

_OTHER = {".": ",", ",": "."}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_RAISED_POWER = re.compile(r"([x×*] ?10)([⁰¹²³⁴-⁹⁻]+)")
_PARTS = re.compile(
    r"(?P<before>[^0-9.,]{0,12}?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,']| (?=[0-9]{3}(?![0-9])))*)"
    r"(?:(?:e| ?[x×*] ?10\^)(?P<power>[+-]?[0-9]{1,3}))?"
    r"(?P<after>(?:[^0-9.,].{0,40})?)"
)
_PLAIN = re.compile(r"([0-9]*)(?:([.,])([0-9]*))?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<mark>[ '.,])[0-9]{3}(?:(?P=mark)[0-9]{3})*"
    r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"  # as in India
    r"(?:(?P<decimal>[.,])(?P<fraction>[0-9]*))?"
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LARGE = 100  # a whole number from here on looks odd beside 1.2, and not beside 1,200


class Spelling(NamedTuple):
    """A typed number, such as `($1,200.5)` or `12 mg`."""

    value: float  # with a doubtful mark taken as the decimal one
    unit: str  # the text around its digits
    decimal: str  # the decimal mark that it proves, if any
    doubtful: str  # a lone mark before three digits, which could be either kind
    digits: str

    def read_with(self, decimal: str) -> float:
        if self.doubtful and self.doubtful != decimal:
            return float(round(self.value * 1000))
        return self.value


@lru_cache(maxsize=2**16)
def spelling(typed: str) -> Spelling | None:
    """None if it is not one number."""
    text = _RAISED_POWER.sub(lambda m: f"{m[1]}^{m[2].translate(_RAISED)}", typed.strip())
    if re.search("10[⁰¹²³⁴-⁹⁻]", text):
        return None  # a power of ten, or a footnote
    text = without_footnote_mark(text)
    # Normalising would turn 18¹ or 1½ into other digits.
    if any(unicodedata.category(char) == "No" for char in re.sub("(?<=m)[²³]", "", text)):
        return None
    parts = _PARTS.fullmatch(re.sub(r"(?<=[0-9])·(?=[0-9])", ".", normal(text)).lstrip("'"))
    if not parts:
        return None
    around = _sign_and_unit(parts["before"], parts["after"])
    digits, power = parts["digits"], parts["power"]
    if around is None:
        return None
    if plain := _PLAIN.fullmatch(digits):
        doubtful = plain[2] if _EITHER.fullmatch(digits) and not power else ""
        whole, fraction = plain[1], plain[3] or ""
        decimal = plain[2] if fraction and not doubtful else ""
    elif (grouped := _GROUPED.fullmatch(digits)) and grouped["decimal"] != (grouped["mark"] or ","):
        whole, fraction = re.sub("[^0-9]", "", grouped["whole"]), grouped["fraction"] or ""
        doubtful, decimal = "", grouped["decimal"] or _OTHER.get(grouped["mark"] or ",", "")
    else:
        return None
    value = around[0] * float(f"{whole or 0}.{fraction}e{power or 0}")
    return Spelling(value, around[1], decimal, doubtful, digits)


def _sign_and_unit(before: str, after: str) -> tuple[int, str] | None:
    """Accountants write a negative number in brackets, and some systems put its minus last."""
    before, after, minuses = before.strip(), after.strip(), 0
    if "(" in before and ")" in after:
        before, after, minuses = before.replace("(", "", 1), after.replace(")", "", 1), 1
    if after == "-":
        after, minuses = "", minuses + 1
    signs = before.count("-") + before.count("+")
    if signs + minuses > 1:
        return None
    minuses += before.count("-")
    before = before.replace("-", "").replace("+", "").strip()
    if before and not ((unit := money_unit(before)) and unit.currency):
        return None
    return -1 if minuses else 1, f"{before} {after}".strip()


class Size(Enum):
    """What a column's meaning says of a number such as 1,234."""

    ANY = auto()
    WHOLE = auto()  # a count has no decimals
    SMALL = auto()  # a percentage, or years, is never in thousands
    MONEY = auto()  # is seldom given to three decimals


class _Column(NamedTuple):
    size: Size
    typed: list[Spelling]
    sizes: list[float]  # of the numbers that can be read only one way, typed or not

    def proven(self) -> set[str]:
        """The decimal marks that its numbers leave no doubt of."""
        # A dose such as "2.5 mg" is a label, typed the same way in every country.
        marks = {n.decimal for n in self.typed if self.size is not Size.ANY or not n.unit}
        for number in self.doubtful():
            if self.size is Size.SMALL:
                marks.add(number.doubtful)
            elif self.size is Size.WHOLE and not number.digits.endswith("000"):
                marks.add(_OTHER[number.doubtful])
        return marks - {""}

    def doubtful(self) -> list[Spelling]:
        return [number for number in self.typed if number.doubtful]


class DecimalMarks:
    """The decimal mark of each column, from the columns that are read and from no others."""

    def __init__(self, columns: Mapping[int, tuple[Size, Sequence[Any]]], delimiter: str) -> None:
        self._delimiter = delimiter
        self._columns = {place: _column(*given) for place, given in columns.items()}
        every = self._columns.values()
        self._proven = {mark for column in every for mark in column.proven()}
        self._marks = {number.doubtful for column in every for number in column.doubtful()}
        self._likely = {mark for column in every for mark in self._suggested(column)}

    def of(self, place: int) -> str | None:
        """None if the column's doubtful numbers could be read either way."""
        column = self._columns[place]
        evidence = column.proven() or self._proven or self._likely
        if evidence:
            mark = min(evidence)
            is_clear = len(evidence) == 1 and not _dwarfs_its_column(column, mark)
            return mark if is_clear else None
        usual = "," if self._delimiter == ";" else "."
        is_odd = any(map(self._looks_like_thousands, self._columns.values()))
        return usual if self._marks == {usual} and not is_odd else None

    def is_a_guess(self) -> bool:
        """Whether only the file's separator speaks for the mark. With commas, that is enough."""
        return not (self._proven or self._likely) and self._delimiter in (";", "\t", "|")

    def _suggested(self, column: _Column) -> set[str]:
        """Decimal marks that are all but certain."""
        marks = set()
        is_beside_large = any(n.digits.isdigit() and abs(n.value) >= _LARGE for n in column.typed)
        for number in column.doubtful():
            mark, currency = number.doubtful, money_unit(number.unit)
            if mark == "." and self._delimiter == ",":
                continue
            is_usual = (mark, self._delimiter) in ((",", ","), (".", ";"))
            # No format writes both 450 and the decimal 1.200: it would pad one, or trim the other.
            if is_beside_large and (is_usual or number.digits.endswith("0")):
                marks.add(_OTHER[mark])
            is_english = currency is not None and currency.currency in ("USD", "GBP")
            if mark == "," and column.size is Size.MONEY and self._delimiter != ";":
                marks |= {"."} if is_usual or is_english else set()
        return marks

    @staticmethod
    def _looks_like_thousands(column: _Column) -> bool:
        doubtful = column.doubtful()
        if doubtful and max(column.sizes, default=0) >= _LARGE:
            return True
        return column.size is Size.MONEY and any(n.digits.endswith("0") for n in doubtful)


def _column(size: Size, cells: Sequence[Any]) -> _Column:
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
    typed = [number for text in texts if (number := spelling(text))]
    stored = [cell for cell in cells if isinstance(cell, int | float)]
    sure = [number.value for number in typed if not number.doubtful]
    return _Column(size, typed, [abs(value) for value in (*stored, *sure)])


def _dwarfs_its_column(column: _Column, decimal: str) -> bool:
    """Among many values such as 1.7 and 2.3, a lone 1,234 is as likely to be a slip."""
    thousands = [abs(n.read_with(decimal)) for n in column.doubtful() if n.doubtful != decimal]
    if not thousands or len(column.sizes) < 5 or column.size is not Size.ANY:
        return False
    return min(thousands) > 50 * max(column.sizes)
