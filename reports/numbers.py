"""Figures as text, rounded to what their errors support."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from trialsim.estimates import Estimate

_CURRENCIES = "$€£¥"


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


def setting(value: float, is_factor: bool) -> str:
    return f"{'×' * is_factor}{float(f'{value:.3g}'):,.10g}".replace("-", "−")


def money(figure: Estimate, unit: str, signed: bool = False) -> Shown:
    """To four digits at most, which is more than any forecast deserves."""
    most = max(3 - math.floor(math.log10(abs(figure["mean"]) or 1)), 0)
    mean, error = _digits(figure, 1, min(most, 12), signed)
    return Shown(_with_unit(mean, unit), error)


def amount(value: float, unit: str) -> str:
    return _with_unit(f"{'−' if value < 0 else ''}{abs(value):,.10g}", unit)


def rough_amount(value: float, unit: str) -> str:
    return amount(float(f"{value:.3g}"), unit)


def _with_unit(text: str, unit: str) -> str:
    if unit and unit[0] in _CURRENCIES:
        digits = text.lstrip("+−")
        return f"{text.removesuffix(digits)}{unit[0]}{digits}{unit[1:]}"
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
