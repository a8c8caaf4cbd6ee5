"""Numbers as people type them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from enpv.data.grid import normal, without_footnote_mark
from enpv.data.units import money_unit

OTHER_MARK = {".": ",", ",": "."}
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
        doubtful, decimal = "", grouped["decimal"] or OTHER_MARK.get(grouped["mark"] or ",", "")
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
