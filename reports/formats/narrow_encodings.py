"""Readable stand-ins for characters that an encoding such as cp1252, cp437 or ASCII lacks."""

import codecs
import re
import unicodedata
from typing import Any

STAND_INS = "enpv-stand-ins"  # the name of the error handler, for `encode` and for streams
_SIGNS = {
    **dict.fromkeys("─━−–—‐‑", "-"),
    **dict.fromkeys("‘’‚′", "'"),
    **dict.fromkeys("“”„«»", '"'),
    **dict.fromkeys("·•", "*"),
    **dict.fromkeys("µμ", "u"),  # as in ug
    **{"±": "+/-", "×": "x", "÷": "/", "⁄": "/", "√": "sqrt", "∞": "infinity", "°": "deg"},
    **{"≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "→": "->", "←": "<-"},
    **{"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "₩": "KRW", "®": "(R)", "ß": "ss"},
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_LATIN = re.compile(r"LATIN (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:DOTLESS )?(\w\w?)( WITH .*)?")


def _is_raised(char: str) -> bool:
    return unicodedata.decomposition(char).startswith("<super>") and char not in "™ºª"


def _stand_in(char: str) -> str:
    if char.isascii() or char in _SIGNS:
        return _SIGNS.get(char, char)
    if (parts := unicodedata.normalize("NFKD", char)) != char:
        return "".join(map(_stand_in, parts))
    name = unicodedata.name(char, "")
    if letter := _GREEK.fullmatch(name) or _LATIN.fullmatch(name):
        spelt = letter[2].replace("LAMDA", "LAMBDA")
        return spelt.lower() if letter[1] == "SMALL" else spelt.title()
    return "" if unicodedata.category(char) in ("Mn", "Cf") else "?"


def _replace(error: Any) -> tuple[str, int]:
    text, end = error.object, error.start + 1
    char, before = text[error.start], text[error.start - 1 : error.start]
    # 10¹² must not read as 1012, nor 1½ as 11/2.
    if _is_raised(char):
        while end < len(text) and _is_raised(text[end]):
            end += 1
        lead = "" if before and _is_raised(before) else "^"
    else:
        lead = " " if before.isdigit() and char.isnumeric() and not char.isdigit() else ""
    return lead + "".join(map(_stand_in, text[error.start : end])), end


codecs.register_error(STAND_INS, _replace)


def fitted_to(stream: Any, text: str) -> str:
    """The text in characters that this stream can take."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, STAND_INS).decode(encoding)
