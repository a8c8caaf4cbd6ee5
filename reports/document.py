"""What a report says, apart from how it is set. All text is plain, and is escaped when set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from reports.charts.plot import Plot
from reports.numbers import Shown
from trialsim.estimates import Estimate
from valuation.results import CashYear, DatedCash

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
    plot: Plot
    note: str = ""
    height: float = 3.3  # in inches


@dataclass(frozen=True)
class Terms:
    items: Sequence[tuple[str, str]]  # each with its meaning
    title: str


@dataclass(frozen=True)
class Listing:
    """A file that travels with the report."""

    title: str
    name: str
    text: str


Block = Paragraph | Points | Figures | Table | Chart | Terms | Listing


@dataclass(frozen=True)
class Cash:
    """What a workbook's formulas start from."""

    unit: str
    rate: float
    enpv: Estimate
    by_year: Sequence[CashYear]
    dated: Sequence[DatedCash] | None  # costs and receipts apart, where they come in lumps
    name: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    kind: str
    summary: Sequence[Block]  # what a terminal shows
    sections: Sequence[Section] = ()
    brief: Sequence[Block] = ()  # a first page that stands alone
    cash: Cash | None = None

    @property
    def first_page(self) -> Sequence[Block]:
        return self.brief or self.summary
