"""What a column of numbers holds, and how its unit is converted to the study's or refused."""

import re

from enpv.data.decimal_marks import Size
from enpv.data.grid import Formatted, normal
from enpv.data.units import DAY, MONTH, PERCENT, MoneyUnit, measure, money_unit, months_in

_ONCE_A_DAY = re.compile(r"( ?/ ?(d|day)| per day|[ ,]*\b(q\.?d|o\.?d|(once )?daily)\.?)$")


class BadUnitError(Exception):
    def __init__(self, message: str, fix: str) -> None:
        self.message, self.fix = message, fix


def is_a_unit(text: str) -> bool:
    return bool(months_in(text) or money_unit(text) or measure(text).is_known)


class Quantity:
    """A number with no unit. Brackets in its header may hold a remark, but not a unit."""

    largest = 1e12

    def size(self, header_unit: str) -> Size:
        return Size.ANY

    def expected(self, header_unit: str) -> float | None:
        """About how large the study expects such a column's figures to be."""
        return None

    def takes(self, unit: str) -> bool:
        """Whether a header may end in this unit with no brackets, as `Cost $M` does."""
        return False

    def is_only_a_unit(self, text: str) -> bool:
        """Of text that `takes` accepts: whether it has no other words."""
        return True

    def factor(self, header_unit: str, cell_unit: str) -> float:
        """What turns a number into the study's unit. Either unit may be empty."""
        if cell_unit or is_a_unit(header_unit):
            raise BadUnitError("this column cannot have a unit", "Give plain numbers.")
        return 1.0

    def in_force(self, header_unit: str, beside: str, cell_unit: str) -> tuple[str, str]:
        """The two units for `factor`, where a column of units may give a third."""
        if beside and header_unit and self.takes(header_unit) and self.takes(beside):
            # A PARAM of "FEV1 (L)" does not bind a column that says it is in mL, or in %.
            return header_unit, cell_unit
        return beside or header_unit, cell_unit

    def of_formatted(self, cell: Formatted, header_unit: str) -> tuple[float, str]:
        """A workbook's number, and the unit that its format gives it."""
        if cell.unit and (self.takes(normal(cell.unit)) or is_a_unit(cell.unit)):
            return cell.shown, normal(cell.unit)
        return float(cell), ""


class Count(Quantity):
    _WORDS = ("n", "pts", "patient", "patients", "subject", "subjects")

    def size(self, header_unit: str) -> Size:
        return Size.SMALL if header_unit in PERCENT else Size.WHOLE

    def takes(self, unit: str) -> bool:
        return unit in PERCENT

    def factor(self, header_unit: str, cell_unit: str) -> float:
        return super().factor(header_unit, "" if cell_unit in self._WORDS else cell_unit)


class Share(Quantity):
    def size(self, header_unit: str) -> Size:
        return Size.SMALL

    def takes(self, unit: str) -> bool:
        return unit in PERCENT

    def factor(self, header_unit: str, cell_unit: str) -> float:
        if re.search(r"cumul|\bcum\b|overall|to (launch|market|approval)", header_unit):
            fix = "Give each stage's own chance: this stage's figure divided by the next one's."
            raise BadUnitError("these are chances over several stages", fix)
        if cell_unit not in ("", *PERCENT) or "‰" in header_unit:
            raise BadUnitError("this is not a share", "Write it like 0.35 or 35%.")
        if is_percent(header_unit) or cell_unit:
            return 0.01
        return super().factor(header_unit, cell_unit)


def is_percent(header_unit: str) -> bool:
    return header_unit in PERCENT or "%" in header_unit


class Duration(Quantity):
    def __init__(self, months: float = MONTH) -> None:
        """`months` is the length of the study's unit."""
        self._months = months

    def size(self, header_unit: str) -> Size:
        return Size.ANY if (months_in(header_unit) or self._months) <= DAY else Size.SMALL

    def takes(self, unit: str) -> bool:
        return months_in(unit) is not None

    def factor(self, header_unit: str, cell_unit: str) -> float:
        unit = cell_unit or header_unit
        if not unit:
            return 1.0
        if (months := months_in(unit)) is None:
            raise BadUnitError(
                f"'{unit}' is not a unit of time", "Use days, weeks, months or years."
            )
        return months / self._months


class Money(Quantity):
    def __init__(self, unit: str) -> None:
        self.unit, self._own = unit, money_unit(unit)

    def size(self, header_unit: str) -> Size:
        # Nothing in a pipeline is worth a thousand billion dollars.
        unit = money_unit(header_unit or self.unit)
        is_vast = unit is not None and unit.currency in ("USD", "EUR", "GBP") and unit.scale == 1e9
        return Size.SMALL if is_vast else Size.MONEY

    def takes(self, unit: str) -> bool:
        return money_unit(unit) is not None or unit == normal(self.unit)

    def factor(self, header_unit: str, cell_unit: str) -> float:
        header, cell = self._parsed(header_unit), self._parsed(cell_unit)
        own = self._own.scale or 1.0 if self._own else 1.0
        # In a cell, $18 leaves the scale to the header. In a header, ($) means whole dollars.
        return (cell.scale or header.scale or (1.0 if header.currency else own)) / own

    def in_force(self, header_unit: str, beside: str, cell_unit: str) -> tuple[str, str]:
        """A header with both a currency and a scale is of figures that have been converted."""
        header = self._parsed(header_unit)
        if not (header.currency and header.scale) and self._parsed(beside).scale:
            return beside, cell_unit
        return header_unit, cell_unit

    def of_formatted(self, cell: Formatted, header_unit: str) -> tuple[float, str]:
        """A header's scale is that of what the cells show, such as 18 for 18,000,000."""
        _, unit = super().of_formatted(cell, header_unit)
        header = self._parsed(header_unit)
        if cell.shown == cell or self._parsed(unit).scale or header.scale:
            return cell.shown, unit
        if header.currency:
            return float(cell), unit
        if abs(cell) > 1e5 * abs(cell.shown):
            return cell / 1e6, f"{unit} millions"
        fix = f"Put the unit of what is shown in the header, as in Cost ({self.unit})."
        raise BadUnitError(f"it is shown as {cell.shown:g}, and the header has no unit", fix)

    def _parsed(self, unit: str) -> MoneyUnit:
        if not unit or (self._own is None and unit == normal(self.unit)):
            return MoneyUnit(None, None)
        given = money_unit(unit)
        if given is None or self._own is None:
            message = f"'{unit}' cannot be converted to the portfolio's unit, {self.unit}"
            raise BadUnitError(message, f"Give it in {self.unit}, or change portfolio.unit.")
        if given.currency and self._own.currency not in (None, given.currency):
            message = f"this is in {given.currency}, and the portfolio's unit is {self.unit}"
            fix = "Convert it at your own exchange rate, or change portfolio.unit."
            raise BadUnitError(message, fix)
        return given


class Measurement(Quantity):
    """A dose or a response. If the study gives no unit, the first one in the data stands for it."""

    def __init__(self, unit: str | None, setting: str | None, typical: float | None = None) -> None:
        """`setting` is the key of the study that gives the unit, if it has one."""
        self.unit, self.setting, self._typical = unit, setting, typical
        self.assumed: str | None = None

    def expected(self, header_unit: str) -> float | None:
        given, own = measure(header_unit), measure(self.unit or header_unit)
        if self._typical is None or given.kind != own.kind:
            return self._typical
        return self._typical * own.size / given.size

    def takes(self, unit: str) -> bool:
        own = self.unit is not None and measure(unit).kind == measure(self.unit).kind
        # A header such as "dose day" is of something else.
        return own or (measure(unit).is_known and measure(unit).kind != ("s",))

    def is_only_a_unit(self, text: str) -> bool:
        is_own = self.unit is not None and text == normal(self.unit)
        return is_own or " " not in text.removeprefix("in ").replace(" per ", "/")

    def of_formatted(self, cell: Formatted, header_unit: str) -> tuple[float, str]:
        if cell.unit == "%" and not is_percent(normal(self.unit or header_unit)):
            return float(cell), ""
        return super().of_formatted(cell, header_unit)

    def factor(self, header_unit: str, cell_unit: str) -> float:
        if not (cell_unit or header_unit):
            return 1.0
        # A header may hold a remark beside its unit, as in (change, mL).
        parts = [cell_unit] if cell_unit else [header_unit, *re.split("[,;]| in ", header_unit)]
        unit = next((each for each in parts[1:] if self.takes(each)), parts[0]).strip()
        given = measure(unit)
        if self.unit is None:
            is_doubtful = cell_unit in PERCENT or (cell_unit and not given.is_known)
            if is_doubtful and measure(header_unit).kind != given.kind:
                fix = f"Write a plain number, or give its unit in {self.setting or 'the header'}."
                raise BadUnitError(f"the study has no unit '{unit}'", fix)
            if self.assumed is None or (given.is_known and not measure(self.assumed).is_known):
                self.assumed = unit
            if not given.is_known:
                return 1.0
        wanted = self.unit or self.assumed or ""
        if given.kind != measure(wanted).kind:
            fix = f"Convert it to {wanted}" + (f", or mend {self.setting}." if self.unit else ".")
            raise BadUnitError(f"its unit is not {wanted}, and cannot be converted to it", fix)
        return given.size / measure(wanted).size


class Dose(Measurement):
    largest = 1e30  # a gene therapy's is counted in vector genomes

    def factor(self, header_unit: str, cell_unit: str) -> float:
        """Once a day, the dose is the daily dose. Under any other regimen they differ."""
        units = (header_unit, cell_unit)
        if daily := _ONCE_A_DAY.search(normal(self.unit or "")):
            ending = daily[0]
            return super().factor(*(_ONCE_A_DAY.sub("", u) + ending if u else "" for u in units))
        return super().factor(*(_ONCE_A_DAY.sub("", unit) for unit in units))
