"""The order in which a drug's stages come, known from their names."""

import re
from itertools import pairwise

from enpv.data.grid import normal

Span = tuple[float, float]  # Phase 2 covers 2a and 2b, and Phase 1/2 covers both phases
_NUMERALS = {"0": 0, "1": 1, "2": 2, "3": 3, "4": 4, "i": 1, "ii": 2, "iii": 3, "iv": 4}
_NUMERALS |= {"one": 1, "two": 2, "three": 3, "four": 4}
_ONE = rf"({'|'.join(sorted(_NUMERALS, key=len, reverse=True))}) ?([ab]?)"
_PHASE = re.compile(rf"(phase|ph|p)?[ .-]?{_ONE}(?: ?[/-] ?(?:phase|ph|p)? ?{_ONE})?(\W.*)?")
_AFTER_APPROVAL = 9.0
_NAMED = {
    re.compile(pattern): span
    for pattern, span in {
        r"discovery|research|lead optimi[sz]ation": (-3.0, -3.0),
        r"(pre|non)[ -]?clinical|pc|ind[ -]enabling": (-2.0, -2.0),
        r"ind|cta": (-1.0, -1.0),
        r"fih|first[ -]in[ -](human|man)": (1.0, 1.9),
        r"poc|proof[ -]of[ -]concept": (1.0, 2.9),
        r"pivotal|registrational|confirmatory": (2.0, 3.9),
        r"filing|submission|filed?|dossier|pre-?registration": (5.0, 5.0),
        r"s?nda|s?bla|maa|registration|reg|regulatory": (5.0, 7.0),
        r"review|pdufa": (6.0, 6.0),
        r"approval|licensure|(marketing )?authori[sz]ation": (7.0, 7.0),
        r"launch|market|commerciali[sz]ation": (8.0, 8.0),
        r"post[ -]?(marketing|approval|launch)": (_AFTER_APPROVAL, _AFTER_APPROVAL),
    }.items()
}
_FILLERS = re.compile(
    r"\b(fda|ema|us|eu|agency|stage|phase|study|studies|trials?|process|period|prep(aration)?"
    r"|under)\b|^in |\(.*\)"
)
_TRANSITION = re.compile(r" (?:to|->|→) ")


def span_of(name: str) -> Span | None:
    """None if the name does not say when the stage comes."""
    text = re.sub(r"^[0-9]+[.)] ", "", normal(name)).rstrip(".")
    # Published success rates name a stage by where it leads, as in "NDA to approval".
    text = _TRANSITION.split(text.removeprefix("clinical "))[0]
    if (phase := _PHASE.fullmatch(text)) and (phase[1] or not phase[6]):
        first = _phase(phase[2], phase[3])
        return first[0], (_phase(phase[4], phase[5]) if phase[4] else first)[1]
    text = " ".join(_FILLERS.sub(" ", text).split())
    if span := _named(text):
        return span
    # Such as "NDA/BLA", "Filing and review" or "Regulatory review".
    parts = [_named(part) for part in re.split(r"(?: and |[ /&+,])+", text)]
    spans = [span for span in parts if span]
    if len(spans) < len(parts):
        return None
    return min(span[0] for span in spans), max(span[1] for span in spans)


def _named(text: str) -> Span | None:
    return next((span for pattern, span in _NAMED.items() if pattern.fullmatch(text)), None)


def _phase(numeral: str, letter: str) -> Span:
    number = _NUMERALS[numeral]
    if number == 4:
        # A list may also number its stages, and then the fourth comes before any filing.
        return 4.0, _AFTER_APPROVAL
    low, high = {"": (0.0, 0.9), "a": (0.0, 0.4), "b": (0.5, 0.9)}[letter]
    return number + low, number + high


def first_out_of_order(names: list[str]) -> int | None:
    """The place of the first stage that is listed after one which it must come before."""
    reached = -float("inf")
    for place, span in enumerate(map(span_of, names)):
        if span and span[1] < reached:
            return place
        reached = max(reached, span[0]) if span else reached
    return None


def natural_order(names: list[str]) -> list[int] | None:
    """The stages' positions in the order of development, or None if their names leave doubt."""
    spans = [span for name in names if (span := span_of(name))]
    if len(spans) < len(names):
        return None
    order = sorted(range(len(spans)), key=spans.__getitem__)
    is_sure = all(
        spans[a][0] < spans[b][0] and spans[a][1] < spans[b][1] for a, b in pairwise(order)
    )
    return order if is_sure else None
