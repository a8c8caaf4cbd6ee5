"""What a report says, apart from how it is set. All text is plain, and is escaped when set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from reports.numbers import Shown

Cell = str | Shown


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Literal["plain", "lead", "warning", "note"] = "plain"


@dataclass(frozen=True)
class Points:
    items: Sequence[str]
    title: str = ""


@dataclass(frozen=True)
class Figures:
    """The few numbers that matter most."""

    items: Sequence[tuple[str, Shown]]


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    text_columns: int = 1  # these come first, and are set to the left
    folded: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[Any], None]  # is given a matplotlib figure
    note: str = ""
    height: float = 3.3  # in inches


Block = Paragraph | Points | Figures | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    kind: str
    summary: Sequence[Block]  # the first screen, and all that a terminal shows
    sections: Sequence[Section] = ()
