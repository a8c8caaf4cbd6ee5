"""Figures as text, rounded to what their errors support."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from trialsim.estimates import Estimate

# What may follow the digits of an amount that starts with a currency sign, as in $376M.
_MAGNITUDE = re.compile(
    r"$| ?(k|m|mm|mn|mln|mio|b|bn|t|tn|cr|(thousand|million|billion|trillion|lakh|crore)s?)(?!\w)",
    re.IGNORECASE,
)
# A number that says how large a unit is, as in $100k or 10 M€. It is neither a year nor $000.
_MULTIPLIER = re.compile(r"\D*(?!(19|20)\d\d(?!\d))(0[.,]\d|[1-9])")


class Shown(NamedTuple):
    """A figure and its standard error, apart so that a page can set the error smaller."""

    mean: str
    error: str = ""

    def __str__(self) -> str:
        return f"{self.mean} {self.error}".strip()


def _digits(figure: Estimate, scale: float, most: int, signed: bool) -> tuple[str, str]:
    mean, se = figure["mean"] * scale, figure["se"] * scale
    if se <= 1e-9 * abs(mean):
        decimals, se = (max(3 - math.floor(math.log10(abs(mean))), 0) if mean else 0), 0
    else:
        # One digit of the error, or two if it starts with 1 or 2.
        decimals = max(-math.floor(math.log10(se / 3)), 0)
    decimals = min(decimals, most)
    rounded = round(mean, decimals) + 0.0
    text = f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"
    if not se:
        return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−"), ""
    # An error too small to show is rounded up, since zero would claim exactness.
    return text.replace("-", "−"), f"± {max(se, 10**-decimals):,.{decimals}f}"


def number(figure: Estimate, most_decimals: int = 12, signed: bool = False) -> Shown:
    return Shown(*_digits(figure, 1, most_decimals, signed))


def chance(figure: Estimate, most_decimals: int = 2) -> Shown:
    mean, error = _digits(figure, 100, most_decimals, signed=False)
    if not error and mean in ("0", "100") and 1e-12 < figure["mean"] < 1 - 1e-12:
        return Shown(one_chance(figure["mean"]))  # exact, and not quite certain
    return Shown(f"{mean}%", error)


def one_chance(probability: float) -> str:
    """A posterior probability from one data set, which has no Monte Carlo error to show."""
    if 0.001 <= probability <= 0.999:
        return f"{probability:.1%}"
    return "under 0.1%" if probability < 0.5 else "over 99.9%"


def rough(estimate: float, sd: float) -> str:
    """To two digits of its own uncertainty."""
    decimals = max(1 - math.floor(math.log10(sd)), 0) if sd > 1e-12 else 3
    return f"{round(estimate, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def in_full(value: float) -> str:
    """To ten digits, with no exponent at any size that money has, in yen or in billions."""
    digits = f"{value:.10g}"
    return f"{Decimal(digits):,f}" if 1e-12 <= abs(value) < 1e18 else digits


def setting(value: float, is_factor: bool) -> str:
    return f"{'×' if is_factor else ''}{in_full(float(f'{value:.3g}'))}".replace("-", "−")


def money(figure: Estimate, unit: str, signed: bool = False) -> Shown:
    """To four digits at most, which is more than any forecast deserves."""
    most = max(3 - math.floor(math.log10(abs(figure["mean"]) or 1)), 0)
    mean, error = _digits(figure, 1, min(most, 12), signed)
    return Shown(_with_unit(mean, unit), error)


def amount(value: float, unit: str) -> str:
    return _with_unit(f"{'−' if value < 0 else ''}{in_full(abs(value))}", unit)


def rough_amount(value: float, unit: str) -> str:
    return amount(float(f"{value:.3g}"), unit)


def _with_unit(text: str, unit: str) -> str:
    """A unit's own digits are kept apart from the amount's: 376 of $100k is not $376100k."""
    has_sign = bool(unit) and unicodedata.category(unit[0]) == "Sc"
    if has_sign and _MAGNITUDE.match(unit[1:]):
        digits = text.lstrip("+−")
        return f"{text.removesuffix(digits)}{unit[0]}{digits}{unit[1:]}"
    if _MULTIPLIER.match(unit):
        return f"{text} × {unit}"
    if any(map(str.isdigit, unit)):
        return f"{text} (in {unit})"
    return f"{text} {unit}".strip()


def percent(share: float) -> str:
    return f"{share * 100:.6g}%"


def effective_dose(fraction: float) -> str:
    return f"ED{100 * fraction:g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 8) -> str:
    """A list in words, cut short if it is long."""
    if len(names) <= most:
        return listed(names)
    return listed([*names[: most - 1], f"{len(names) - most + 1:,} more"])


def listed(items: Sequence[str], joiner: str = "and") -> str:
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)


def months(count: float) -> str:
    return f"{count:.4g} month{'' if count == 1 else 's'}"
