"""The units that a trial's titles and footnotes mention, as in "Change in FEV1 (L)"."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from enpv.data.grid import Row, as_typed, normal
from enpv.data.units import measure

_WORD = re.compile(r"[^\s()\[\],:;=]+")
_LEADS_TO_A_UNIT = re.compile(r"(?<!\bn)( [(\[]|[,:=] ?| in )$")  # but not in "n (%)"
_OF_THE_DOSE = re.compile(r"\bdos(es?|age)\b(?![ -](resp|rang|find|esc))[a-z ]{0,20}[ (\[,:=]*$")
_OF_THE_RESPONSE = re.compile(
    r"all|the|are|is|in|of|from|baseline|mean|notes?|(response|outcome|change|value|result|unit)s?"
)
_TIME = ("s",)


class StatedUnit(NamedTuple):
    row: int
    role: str  # dose or response
    unit: str
    is_plain: bool  # whether its text says only that the responses are in this unit


def stated_units(rows: Sequence[Row], endpoint: str, unit: str | None) -> Iterator[StatedUnit]:
    """`endpoint` and `unit` are the name and the unit of the study's response."""
    kind, own_words = measure(unit or "").kind, _WORD.findall(normal(endpoint))
    for number, cells in rows:
        # A text file's commas part a sentence into cells.
        text = normal(", ".join(filter(None, map(as_typed, cells)))[:300]).rstrip(".")
        for word in _WORD.finditer(text):
            found, before = measure(word[0]), text[: word.start()]
            is_led = bool(_LEADS_TO_A_UNIT.search(before))
            if not found.is_known or (re.search(r"\b[0-9.]+ $", before) and not is_led):
                continue  # no unit, or an amount such as 10 mg
            if _OF_THE_DOSE.search(before):
                yield StatedUnit(number, "dose", word[0].rstrip("."), False)
            elif found.kind == kind or (is_led and found.kind != _TIME):
                is_plain = not _WORD.search(text[word.end() :]) and all(
                    each in own_words or _OF_THE_RESPONSE.fullmatch(each)
                    for each in _WORD.findall(before)
                )
                yield StatedUnit(number, "response", word[0].rstrip("."), is_plain)
