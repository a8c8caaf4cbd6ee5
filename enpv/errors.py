"""Bad input, told by place and fix."""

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
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


class InputError(ValueError):
    """Bad input. Each of its `mistakes` has a source, line, field, message and fix."""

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
        return cls([Mistake(str(source), line, field, message, fix)])

    def __str__(self) -> str:
        lines = [str(mistake) for mistake in self.mistakes[:_MOST_SHOWN]]
        if len(self.mistakes) > _MOST_SHOWN:
            lines.append(f"... and {len(self.mistakes) - _MOST_SHOWN} more.")
        return "\n".join(lines)
