"""The error for bad input, which gives the place of each mistake and how to fix it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_MOST_SHOWN = 50


@dataclass(frozen=True)
class Mistake:
    source: str  # a file, or the option that gave the value
    line: int | None
    field: str | None
    message: str
    fix: str

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        text = ": ".join(part for part in (place, self.field, self.message) if part)
        return f"{printable(text)}.\n  Fix: {printable(self.fix)}"


def printable(text: str) -> str:
    """With control characters escaped, so that a user's text cannot act on a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


class InputError(ValueError):
    """Something is wrong with a study, a data file, an argument or what your function returned.

    Printed, it lists each mistake with its place and its fix.

    Attributes
    ----------
    mistakes : tuple
        Every mistake that was found. Each has a `source` (the file or the argument), a `line` and
        a `field` (either may be None), a `message` and a `fix`.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> try:
    ...     enpv.check("pain.yaml", overrides={"market.margin": 60})
    ... except enpv.InputError as error:
    ...     print(error.mistakes[0].field)
    market.margin
    """

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = tuple(mistakes)
        super().__init__(self.mistakes)

    @classmethod
    def at(
        cls,
        source: object,
        message: str,
        fix: str,
        line: int | None = None,
        field: str | None = None,
    ) -> Self:
        """The error for a single mistake."""
        return cls([Mistake(str(source), line, field, message, fix)])

    def __str__(self) -> str:
        lines = [str(mistake) for mistake in self.mistakes[:_MOST_SHOWN]]
        if len(self.mistakes) > _MOST_SHOWN:
            lines.append(f"... and {len(self.mistakes) - _MOST_SHOWN} more.")
        return "\n".join(lines)
