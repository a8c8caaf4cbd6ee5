"""Units of time, money and measurement, as headers and cells write them."""

import re
from typing import NamedTuple

from enpv.data.grid import normal

DAYS_IN_A_MONTH = 365.25 / 12
DAY, WEEK, MONTH, YEAR = 1 / DAYS_IN_A_MONTH, 7 / DAYS_IN_A_MONTH, 1.0, 12.0
PERCENT = ("%", "percent", "per cent", "percentage", "pct", "in %")


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in groups for word in words.split()}


_MONTHS_IN = _spellings(
    ("h hr hrs hour hours", DAY / 24),
    ("d day days", DAY),
    ("w wk wks week weeks", WEEK),
    ("m mo mos mth mths mon month months", MONTH),
    ("q qtr qtrs quarter quarters", 3.0),
    ("y yr yrs year years", YEAR),
)
_CURRENCIES = {
    word: code
    for code, words in {
        "USD": "$ us$ u.s.$ $us dollar dollars",
        "EUR": "€ euro euros",
        "GBP": "£ pound pounds",
        "JPY": "¥ yen",
        "CNY": "rmb yuan",
        "INR": "₹",
        "KRW": "₩",
        "CAD": "c$ ca$",
        "AUD": "a$ au$",
        **dict.fromkeys(("CHF", "DKK", "SEK", "NOK", "ILS", "SGD", "HKD", "BRL"), ""),
    }.items()
    for word in (code.lower(), *words.split())
}
_SCALES = _spellings(
    ("k thousand thousands tsd 000 000s 000's '000 '000s ,000", 1e3),
    ("m 'm mm mn mio mil mill mln million millions", 1e6),
    ("b bn bil bln mrd billion billions", 1e9),
)
_MONEY_WORDS = sorted([*_CURRENCIES, *_SCALES, "in", "of", "us"], key=len, reverse=True)
_MONEY_WORD = re.compile(
    rf"(?:({'|'.join(map(re.escape, _MONEY_WORDS))})|(100?)(?!0))(?:[ .]|,(?!000))*"
)
_GERMAN_THOUSANDS = re.compile(r"^t(?=€|eur|usd|chf)")
# Words that a header may have beside its unit, and that do not change what its figures are.
_REMARK = re.compile(
    r"(?<![\w$€£¥/-])(est|estimated?|planned|assumed|approx|nominal|real|undiscounted|unrisked"
    r"|base( case)?|n?pv|(at|if|on) (launch(ed)?|approv(al|ed)|success(ful)?)|prices|fy ?[0-9]+"
    r"|(19|20)[0-9]{2}|(mean )?change( from baseline)?|cfb|dose|observed|final|primary"
    r"|(at )?(day|week|month) ?[0-9]+)(?![\w/-])\.?"
)
_PREFIXES = {"k": 1e3, "": 1.0, "d": 0.1, "c": 0.01, "m": 1e-3, "μ": 1e-6, "u": 1e-6}
_PREFIXES |= {"mc": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"kilo": 1e3, "centi": 0.01, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_BASES = {"g": "g gram grams", "l": "l litre litres liter liters", "mol": "mol"}
_BASES |= {"m": "m metre metres meter meters"}
_MEASURES = {
    prefix + word: (base, size)
    for base, words in _BASES.items()
    for word in words.split()
    for prefix, size in _PREFIXES.items()
} | {
    word: ("s", size)
    for word, size in _spellings(
        ("ms", 1e-3),
        ("s sec second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86_400),
    ).items()
}


def without_remarks(unit: str) -> str:
    """`real 2026 $m` is `$m`, and `months, est.` is `months`."""
    bare, count = _REMARK.subn("", unit)
    return " ".join(bare.split()).strip(" ,;") if count else unit


def months_in(unit: str) -> float | None:
    """None if it is no unit of time."""
    return _MONTHS_IN.get(normal(unit).removeprefix("in ").rstrip("."))


class MoneyUnit(NamedTuple):
    """`$M` has both parts, `€` only a currency, and `millions` only a scale."""

    currency: str | None
    scale: float | None


def money_unit(unit: str) -> MoneyUnit | None:
    """None if it is no unit of money."""
    text, place = _GERMAN_THOUSANDS.sub("k", normal(unit)), 0
    currencies, scales, multiple = set[str](), list[float](), 1
    while word := _MONEY_WORD.match(text, place):
        place, multiple = word.end(), multiple * int(word[2] or 1)
        if word[1] in _CURRENCIES:
            currencies.add(_CURRENCIES[word[1]])
        elif word[1] in _SCALES:
            scales.append(_SCALES[word[1]])
    if place < len(text) or len(currencies) > 1 or len(scales) > 1:
        return None
    if scales:
        return MoneyUnit(min(currencies, default=None), multiple * scales[0])
    return MoneyUnit(min(currencies), None) if currencies and multiple == 1 else None


class Measure(NamedTuple):
    """Two units can be converted if their `kind` is the same."""

    kind: tuple[str, ...]  # such as ("g", "/", "l")
    size: float
    is_known: bool  # whether it starts with a mass, volume, length, amount or time


def measure(unit: str) -> Measure:
    """Of a dose or a response, such as mg/kg, mL or ng·h/mL. An unknown unit equals only itself."""
    text = normal(unit).removeprefix("in ").replace("^", "").replace(" per ", "/").rstrip(".")
    if text in PERCENT:
        return Measure(("%",), 1.0, True)
    kind, size, power = list[str](), 1.0, 1
    words = re.findall(r"/|[^/·*×\s]+", text)
    for word in words:
        base, factor = _MEASURES.get(word, (word, 1.0))
        power = -1 if word == "/" else power
        kind.append(base)
        size *= factor**power
    return Measure(tuple(kind), size, bool(words) and words[0] in _MEASURES)
