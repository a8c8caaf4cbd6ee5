"""Visits by their names, such as `Week 12`, matched to the months of a study's timeline."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from enpv.data.headers import split_unit
from enpv.data.units import DAY, DAYS_IN_A_MONTH, MONTH, measure, months_in, without_remarks

_AMOUNT = r"(?P<amount>-?[0-9]+(?:[.,][0-9]+)?)"
# A second name after the time, as in "Week 12 (Day 85)" or "Week 12/EOT".
_ALIAS = r"(?:[ (/-]+(?:visit|eot|eos|end of (?:treatment|study)|final|day ?[0-9]+)\)?)?"
_NAMES = [
    re.compile(rf"(?:v(?:isit)? ?[0-9]+[ :(/-]+)?{pattern}\)?{_ALIAS}")
    for pattern in (
        rf"(?P<unit>[a-z]+)[ .]?{_AMOUNT}",
        rf"{_AMOUNT}[ -]?(?P<unit>[a-z]+)",
    )
]
_BASELINE = re.compile(
    r"((v(isit)? ?[0-9]+|day [01]|week 0)[ :(/-]+)?(baseline|bl|randomi[sz]ation)"
    r"([ (/-]+(visit( ?[0-9]+)?|day [01]|week 0))?\)?"
)
_TIME_WITHIN = re.compile(r"\b(weeks?|wk|w|months?|days?)[ .]?([0-9]+(?:\.[0-9]+)?)\b")
_BEFORE_BASELINE = re.compile(r"(screening|run-? ?in)\b.*")
_RESPONSE = r"(response|outcome|change from baseline|change|chg|cfb)"
_OF_THE_RESPONSE = re.compile(rf"^{_RESPONSE}( at| to)? | {_RESPONSE}$")
# Protocols count a month as a twelfth of a year, as four weeks, or as 30 days.
_MONTH_LENGTHS = (DAYS_IN_A_MONTH, 28.0, 30.0)


class When(NamedTuple):
    """A visit's time since its patient started."""

    months: float  # of the calendar
    unit: float  # in which it was given, as a number of months

    @property
    def is_baseline(self) -> bool:
        """Day 1 is the day of the first dose."""
        return self.months == 0 or (self.unit == DAY and 0 < self.months < 1.5 * DAY)


BASELINE, SCREENING = When(0.0, MONTH), When(-1.0, MONTH)


def when(name: str) -> When | None:
    """Of a normalised name. None if it gives no time."""
    if _BASELINE.fullmatch(name):
        return BASELINE
    if _BEFORE_BASELINE.fullmatch(name):
        return SCREENING
    for pattern in _NAMES:
        if (match := pattern.fullmatch(name)) and (unit := months_in(match["unit"])):
            return When(float(match["amount"].replace(",", ".")) * unit, unit)
    return None


def when_in_header(name: str) -> tuple[When, str] | None:
    """A visit's time and the unit of its responses, from a header such as `week 4 (mL)`."""
    bare, unit = split_unit(name)
    if re.fullmatch(rf"{_RESPONSE}|v(isit)? ?[0-9]+", bare):
        bare, unit = unit, ""
    bare = _OF_THE_RESPONSE.sub("", bare)
    start, _, last = bare.rpartition(" ")
    if not unit and when(start) and measure(last).is_known and not months_in(last):
        bare, unit = start, last
    # Headers such as D1, Q2 and Y1 are more often of something else.
    if re.fullmatch(r"[dhqy] ?[0-9]+|[0-9]+ ?[a-z]", bare) or not re.search("[0-9]", bare):
        return None
    time = when(bare)
    is_an_alias = when(unit) or re.fullmatch(_ALIAS, f" {unit}")
    return (
        (time, "" if is_an_alias else without_remarks(unit)) if time and time.months >= 0 else None
    )


def time_within(name: str) -> When | None:
    """The one time that a header names among other words, as `pain at week 4` does."""
    found = _TIME_WITHIN.findall(name)
    return when(" ".join(found[0])) if len(found) == 1 else None


def matched(times: Collection[When], visits: Sequence[float]) -> dict[When, int]:
    """The place among `visits` of each time that has one.

    Week 12 may be month 2.76 or month 3. The length of a month that suits most of the times is
    tried first, and another serves only for a visit that is still free.
    """
    readings = [
        {time: place for time in times if (place := _visit(time, visits, days, late)) is not None}
        for days in _MONTH_LENGTHS
        for late in (0, 1)
    ]
    found: dict[When, int] = {}
    for reading in sorted(readings, key=len, reverse=True):
        taken = set(found.values())
        found = {time: place for time, place in reading.items() if place not in taken} | found
    return found


def _visit(time: When, visits: Sequence[float], month_in_days: float, late: int) -> int | None:
    """`late` is 1 if days are counted from day 1."""
    months = time.months
    if time.unit < MONTH:
        months = (months / DAY - (late if time.unit == DAY else 0)) / month_in_days
    nearest = min(range(len(visits)), key=lambda place: abs(visits[place] - months))
    # A study may give a third of a month as 0.33, and week 8 as 1.8.
    tolerance = 0.006 if time.unit >= MONTH else min(max(0.1 * months, 0.006), 0.051)
    return nearest if abs(visits[nearest] - months) <= tolerance else None
