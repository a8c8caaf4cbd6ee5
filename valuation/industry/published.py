"""The published figures, each with its source. `tables/` holds them as their sources give them."""

import csv
from functools import cache
from importlib.resources import files
from statistics import median
from typing import Literal, NamedTuple

from valuation.industry.areas import AREAS

_ALL_ROW = "All"


class Source(NamedTuple):
    name: str  # short enough for a table's cell
    citation: str
    year: int  # of publication
    basis: str  # what its figures measure, and when
    second_hand: bool  # whether we have them from a page that quotes the publication
    seen_at: str
    rows: Literal["bio", "sertkaya", "wong"]  # the field of `Area` that names its row


_BIO = "BIO, Informa and QLS, Clinical Development Success Rates and Contributing Factors 2011-2020"
# By the name of the source's file in tables/.
SOURCES = {
    "success_rates": Source(
        "BIO 2021",
        _BIO,
        2021,
        "The share of programmes that advanced, over 12,728 transitions in 2011-2020.",
        True,
        "https://github.com/matissebrg/terminal",
        "bio",
    ),
    "durations": Source(
        "BIO 2021",
        _BIO,
        2021,
        "The mean length of a whole phase transition in 2011-2020. The page that quotes them has "
        "no credit line, so the attribution is ours.",
        True,
        "https://library.raps.org/pharmaceutical-regulations-biologics-book/21",
        "bio",
    ),
    "patient_costs": Source(
        "Sertkaya 2024",
        "Sertkaya, Beleche, Jessup and Sommers, JAMA Network Open 7(6):e2415445, Table 1",
        2024,
        "A trial's cost for each patient, in 2018 US dollars. Read in a mirror of the table.",
        False,
        "https://pmc.ncbi.nlm.nih.gov/articles/PMC11214120/",
        "sertkaya",
    ),
    "trial_costs": Source(
        "ASPE 2014",
        "Sertkaya, Birkenbach, Berlind and Eyraud for ASPE, Examination of Clinical Trial Costs "
        "and Barriers for Drug Development, Table 1",
        2014,
        "The cost of one US trial, in US dollars of 2004-2012 with no adjustment for inflation. "
        "Read in a copy of the report. The figure for all areas is our median of its 13 rows.",
        False,
        "https://github.com/mikepsinn/disease-eradication-plan",
        "sertkaya",
    ),
    "wong_success_rates": Source(
        "Wong 2019",
        "Wong, Siah and Lo, Biostatistics, doi:10.1093/biostatistics/kxx069",
        2019,
        "Success rates from trials of 2000-2015. They are counted differently from BIO's, and "
        "cannot be multiplied together or mixed with them.",
        True,
        "one public transcription",
        "wong",
    ),
}

# Robey and David, Nat Rev Drug Discov 2017, second-hand: median US sales of 61 drugs, as
# (years since launch, share of the peak).
UPTAKE = ((0, 0.0), (1, 0.11), (2, 0.31), (3, 0.58), (4, 0.76), (5, 0.89), (6, 1.0))
# Grabowski and others, J Med Econ 2021: a brand keeps 23% of units a year after the first generic.
EROSION_IN_A_YEAR = 0.77
# BMJ 2014;349:g4254, Table 2, which quotes another study: Phase 3's failures of 2011-2012.
SAFETY_SHARE_OF_PHASE3_FAILURES = 0.35
# Wouters, McKee and Luyten, JAMA 2020.
REAL_COST_OF_CAPITAL = 0.105
# A range that holds the ratios of Phase 3's effects to Phase 2's that are most often quoted: 0.73
# and 0.74 (Liang and others, 2019), and 1/1.39 and 1/1.35 (Kerschbaumer and others, 2020).
PUBLISHED_EFFECT_RATIOS = (0.71, 0.745)


class Published(NamedTuple):
    """One figure, in the units of its table."""

    value: float
    table: str
    row: str  # as the source names it
    fell_back: bool  # whether this is the figure for all areas, because the area's own is missing

    @property
    def source(self) -> Source:
        return SOURCES[self.table]


@cache
def table(name: str) -> dict[str, dict[str, float]]:
    """By row and then by column, without the cells that we lack."""
    text = (files("valuation.industry") / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    rows = {
        row["area"]: {key: float(cell) for key, cell in row.items() if cell and key != "area"}
        for row in csv.DictReader(text.splitlines())
    }
    if _ALL_ROW not in rows:
        columns = next(iter(rows.values()))
        rows[_ALL_ROW] = {key: median(row[key] for row in rows.values()) for key in columns}
    return rows


def published(area: str, name: str, column: str) -> Published:
    """An area's figure in the table of that name, or failing that the figure for all areas."""
    rows, row = table(name), getattr(AREAS[area], SOURCES[name].rows)
    if column in rows.get(row, {}):
        return Published(rows[row][column], name, row, fell_back=False)
    return Published(rows[_ALL_ROW][column], name, _ALL_ROW, fell_back=True)
