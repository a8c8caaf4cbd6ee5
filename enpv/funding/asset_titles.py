"""The units that an asset list's titles and footnotes state, such as "Costs in $ thousands"."""

import re
from collections.abc import Iterator

from enpv.data.grid import normal
from enpv.data.units import money_unit

_MONEY_ROLES = ("cost", "payoff")
_SUBJECTS = {
    "cost": re.compile(r"\b(costs?|spend(ing)?|investments?)\b"),
    "payoff": re.compile(r"\b(pay-?offs?|npvs?|(launch|commercial) values?|values? at launch)\b"),
}
_OF_ALL = re.compile(r"\ball\b")
_YEAR = re.compile(r"(?<![$€£¥])\b(fy ?[0-9]{2,4}|(19|20)[0-9]{2})\b")
_AMOUNT = re.compile(r"[$€£¥]? ?[1-9][0-9.,]* ?[a-z]*")  # such as the $200M of a budget
_SPELT_OUT = re.compile(r"in (thousands|millions|billions)|(in )?'?000s")
_LONGEST_PHRASE = 4  # words
_TIME = re.compile(r"\b(?:durations?|times?)\b[a-z ]*? in (days|weeks|months|quarters|years)\b")


def stated_units(title: str) -> Iterator[tuple[str, str]]:
    """Each role with the unit that the text gives it. A unit of money may lack its scale."""
    text = normal(title[:300])
    if time := _TIME.search(text):
        yield "duration_years", time[1]
    roles: list[str] = []
    for clause in re.split(r";|,(?!000)| and |\. ", _AMOUNT.sub(" : ", _YEAR.sub(" ", text))):
        if not _OF_ALL.search(clause) or re.search(r"\ball (costs|pay-?offs)", clause):
            roles += [role for role, subject in _SUBJECTS.items() if subject.search(clause)]
        if unit := _money_unit_in(clause):
            yield from ((role, unit) for role in roles or _MONEY_ROLES)
            roles = []


def _money_unit_in(clause: str) -> str | None:
    for part in re.split(r"[()\[\]:]", clause):
        words = part.split()
        for length in range(_LONGEST_PHRASE, 0, -1):
            for start in range(len(words) - length + 1):
                phrase = " ".join(words[start : start + length]).rstrip(".")
                if _states_a_unit(phrase, is_alone=length == len(words)):
                    return phrase.removeprefix("in ")
    return None


def _states_a_unit(phrase: str, is_alone: bool) -> bool:
    """Not so "thousands of patients", or the currency in "a dollar market"."""
    if (unit := money_unit(phrase)) is None or phrase.endswith((" of", " in", " us")):
        return False
    if unit.currency:
        has_scale = unit.scale is not None and not phrase.endswith(" dollar")
        return has_scale or is_alone or phrase.startswith("in ")
    return bool(_SPELT_OUT.fullmatch(phrase) or (is_alone and _SPELT_OUT.fullmatch(f"in {phrase}")))
