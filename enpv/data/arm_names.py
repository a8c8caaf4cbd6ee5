"""The labels that a dose column gives to arms, such as `Matching placebo` or `ABC-123 6 mg`."""

import re
from collections.abc import Iterable

from enpv.data.units import measure

PLACEBO, COMPARATOR = "placebo", "comparator"
_PLACEBO = re.compile(
    r"(matching )?(placebo|control|pbo|plb|plac|vehicle)"
    r"( (arm|group|control|qd|od|bid)| ?\(0( ?[a-zμ/]+)?\))?"
)
_COMPARATOR = re.compile(r"(comparator|active comparator|active control)( arm| group)?")
_LETTERED = re.compile(
    r"(?:arm|group|cohort|dose level|dl) ?-?[a-z0-9]{1,2} ?(?:\((.+)\)|[:-] (.+))"
)
_NAMED = re.compile(r"(?P<drug>[a-z][a-z0-9 -]*?) (?P<dose>[0-9][0-9.,]* ?(?P<unit>[a-zμ]+).*)")


def arm_called(label: str) -> str | None:
    """PLACEBO or COMPARATOR, if that is what a normalised label says."""
    label = _without_its_letter(label)
    if _PLACEBO.fullmatch(label):
        return PLACEBO
    return COMPARATOR if _COMPARATOR.fullmatch(label) else None


def doses_within(labels: Iterable[str]) -> dict[str, str]:
    """The amount in each label that has other words too.

    A drug's name is dropped only if every dose has the same one: another may be the comparator's.
    """
    bare = {each: _without_its_letter(each) for each in labels if each and not arm_called(each)}
    named = {label: _NAMED.fullmatch(text) for label, text in bare.items()}
    drugs = {m["drug"] if m and measure(m["unit"]).is_known else None for m in named.values()}
    drug = drugs.pop() if len(drugs) == 1 else None
    if drug and not any(map(arm_called, drug.split())):
        return {label: match["dose"] for label, match in named.items() if match}
    return {label: text for label, text in bare.items() if text != label}


def _without_its_letter(label: str) -> str:
    """`arm b (6 mg)` is `6 mg`."""
    match = _LETTERED.fullmatch(label)
    return match[1] or match[2] if match else label
