"""Whether a table's 1,234 is a decimal or in thousands. These rules are ours."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from statistics import median
from typing import Any, NamedTuple, Self

from enpv.data.numbers import OTHER_MARK, Spelling, spelling
from enpv.data.units import money_unit

_LARGE = 100  # a whole number from here on looks odd beside 1.2, and not beside 1,200
_HALFWAY = 1000**0.5  # as a factor, between the two readings of 1,234
_THOUSANDS_MARK = {",": ",", ";": "."}  # that goes with each separator


class Size(Enum):
    """What a column's meaning says of a number such as 1,234."""

    ANY = auto()
    WHOLE = auto()  # a count has no decimals
    SMALL = auto()  # a percentage, or years, is never in thousands
    MONEY = auto()  # is seldom given to three decimals


class NumberColumn(NamedTuple):
    size: Size
    expected: float | None  # about how large the study expects its figures to be
    typed: list[Spelling]
    sure: list[float]  # the sizes of the numbers that can be read only one way, typed or not

    @classmethod
    def of(cls, cells: Sequence[Any], size: Size, expected: float | None) -> Self:
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        typed = [number for text in texts if (number := spelling(text))]
        stored = [cell for cell in cells if isinstance(cell, int | float)]
        plain = [number.value for number in typed if not number.doubtful]
        return cls(size, expected, typed, [abs(value) for value in (*stored, *plain)])

    def doubtful(self) -> list[Spelling]:
        return [number for number in self.typed if number.doubtful]

    def proven(self) -> set[str]:
        """The decimal marks that its numbers leave no doubt of."""
        marks = {number.decimal for number in self.typed if not self._is_a_label(number)}
        for number in self.doubtful():
            if self.size is Size.SMALL:
                marks.add(number.doubtful)
            elif self.size is Size.WHOLE and not number.digits.endswith("000"):
                marks.add(OTHER_MARK[number.doubtful])
        return marks - {""}

    def _is_a_label(self, number: Spelling) -> bool:
        """A dose of "2.5 mg" or a yes of "1.0" is typed the same way in every country."""
        if self.size is Size.WHOLE:
            return number.value in (0, 1)
        return self.size is Size.ANY and bool(number.unit)

    def likely(self, delimiter: str) -> set[str]:
        """Decimal marks that are all but certain."""
        marks = set()
        is_beside_large = any(n.digits.isdigit() and abs(n.value) >= _LARGE for n in self.typed)
        is_expected_large = self._is_expected_in_thousands()
        for number in self.doubtful():
            mark, unit = number.doubtful, money_unit(number.unit)
            if mark == "." and delimiter == ",":
                continue
            is_usual = mark == _THOUSANDS_MARK.get(delimiter)
            is_english = unit is not None and unit.currency in ("USD", "GBP") and delimiter != ";"
            if (
                (is_usual and (is_beside_large or is_expected_large))
                # No format writes both 450 and the decimal 1.200: it would pad or trim one of them.
                or (is_beside_large and number.digits.endswith("0"))
                or (self.size is Size.MONEY and mark == "," and (is_usual or is_english))
            ):
                marks.add(OTHER_MARK[mark])
        return marks

    def _is_expected_in_thousands(self) -> bool:
        sizes = [abs(number.value) for number in self.doubtful()]
        return bool(sizes and self.expected and self.expected > _HALFWAY * median(sizes))

    def hints_at_thousands(self, delimiter: str) -> bool:
        doubtful = self.doubtful()
        if doubtful and max(self.sure, default=0) >= _LARGE:
            return True
        if self.size is Size.MONEY:
            return delimiter != "," or any(n.digits.endswith("0") for n in doubtful)
        return delimiter != "," and self._is_expected_in_thousands()

    def would_be_dwarfed(self, decimal: str) -> bool:
        """Among many values such as 1.7 and 2.3, a lone 1,234 is as likely to be a slip."""
        thousands = [abs(n.read_with(decimal)) for n in self.doubtful() if n.doubtful != decimal]
        if not thousands or len(self.sure) < 5 or self.size is not Size.ANY:
            return False
        return min(thousands) > 50 * max(self.sure)


class DecimalMarks:
    """The decimal mark of each column, from the columns that are read and from no others."""

    def __init__(self, columns: Mapping[int, NumberColumn], delimiter: str) -> None:
        self._columns, self._delimiter = columns, delimiter
        self._proven = {mark for column in columns.values() for mark in column.proven()}
        self._likely = {mark for column in columns.values() for mark in column.likely(delimiter)}
        self._marks = {place: self._mark_of(c) for place, c in columns.items() if c.doubtful()}

    def of(self, place: int) -> str | None:
        """None if the column's doubtful numbers could be read either way."""
        return self._marks.get(place)

    def is_a_guess(self) -> bool:
        """Whether only the file's separator speaks for the mark. With commas, that is enough."""
        return not (self._proven or self._likely) and self._delimiter != ","

    def _mark_of(self, column: NumberColumn) -> str | None:
        if evidence := column.proven() or self._proven or self._likely:
            mark = min(evidence)
            return mark if len(evidence) == 1 and not column.would_be_dwarfed(mark) else None
        usual = "," if self._delimiter == ";" else "."
        in_doubt = [each for each in self._columns.values() if each.doubtful()]
        if any(each.hints_at_thousands(self._delimiter) for each in in_doubt):
            return None
        marks = {number.doubtful for each in in_doubt for number in each.doubtful()}
        return usual if marks == {usual} else None
