"""How wide text is, and how it is made to fit.

Widths are those of DejaVu Sans, which the PDF uses. A browser that lacks it takes a narrower font.
"""

import textwrap
import unicodedata
from typing import NamedTuple

from reports.charts.plot import TEXT_SIZE

LINE = 1.2  # from one line of text to the next, in ems
# In ems.
_LETTERS_BY_WIDTH = {
    0.28: "'ijl",
    0.3: "IJ",
    0.32: " ,.",
    0.34: "/:;\\|",
    0.36: "-f",
    0.4: "!()[]t²",
    0.42: "r",
    0.46: '"',
    0.5: "*_`–",
    0.52: "s",
    0.54: "?z",
    0.56: "Lc",
    0.58: "Fk",
    0.6: "Pvxy",
    0.62: "TYaeo",
    0.64: "$0123456789ESbdghnpqu{}€£¥µ",
    0.66: "K",
    0.7: "ABCRVXZ",
    0.74: "U",
    0.76: "HNм",
    0.78: "&DGДЦ",
    0.8: "OQы",
    0.82: "w",
    0.84: "#+<=>^~−±×→≥≤ю",
    0.86: "MФфМ",
    0.88: "Ы",
    0.9: "ж",
    0.92: "ш",
    0.94: "щ",
    0.96: "%",
    0.98: "mÆæ",
    1.0: "@W—…",
    1.02: "œ",
    1.08: "ЖШЮŒ",
    1.1: "Щ",
    1.34: "‰",
}
_WIDTHS = {letter: width for width, letters in _LETTERS_BY_WIDTH.items() for letter in letters}
_MOST_LINES = 3


class Lines(NamedTuple):
    """Text that is ready to be set."""

    lines: list[str]
    size: float = TEXT_SIZE

    @property
    def width(self) -> float:
        return max((width_of(line, self.size) for line in self.lines), default=0)

    @property
    def height(self) -> float:
        return LINE * self.size * len(self.lines)


def _guessed_width(letter: str) -> float:
    if unicodedata.combining(letter):
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.05
    unaccented = unicodedata.normalize("NFD", letter)[0]
    return _WIDTHS.get(unaccented, 0.68 if letter.islower() else 0.82)


def width_of(text: str, size: float = TEXT_SIZE) -> float:
    return size * sum(_WIDTHS.get(letter) or _guessed_width(letter) for letter in text)


def shortened(text: str, room: float, size: float = TEXT_SIZE) -> str:
    """The text, or as much of it as fits before an ellipsis."""
    if width_of(text, size) <= room:
        return text
    room -= width_of("…", size)
    for count, letter in enumerate(text):
        if (room := room - width_of(letter, size)) < 0:
            return f"{text[:count].rstrip()}…"
    return text


def wrapped(text: str, room: float, size: float = TEXT_SIZE) -> Lines:
    """The whole text, in a few lines and if need be smaller. A unit must not be cut short."""
    if width_of(text, size) <= room:
        return Lines([text] if text else [], size)
    letters = int(len(text) * room / width_of(text, size)) + 2
    for most in range(letters, 0, -1):
        fitted = Lines(textwrap.wrap(text, most), size)
        if len(fitted.lines) > _MOST_LINES:
            break
        if fitted.width <= room:
            return fitted
    return wrapped(text, room, 0.9 * size)
