"""A document as a workbook: its first page, live formulas to the eNPV, and every table."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from reports.charts.plot import BLUE
from reports.document import Block, Cash, Document, Figures, Paragraph, Points, Table, Terms
from reports.vocabulary import named_streams
from trialsim.estimates import Estimate
from valuation.redating import Dated, dated
from valuation.results import streams_of

_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "bold": {"bold": True, "valign": "top", "text_wrap": True},
    "head": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"},
    "text": {"text_wrap": True, "valign": "top"},
    "money": {},
    "total": {"bold": True},
    "factor": {"num_format": "0.0000"},
    "share": {"num_format": "0.00%"},
    "input": {"num_format": "0.00%", "font_color": BLUE, "bg_color": "#fff8dc", "border": 1},
}
_HOW = (
    "Change the rate in the shaded cell, and the eNPV follows. Decisions stay as the "
    "run made them.",
    "Cash is expected: each amount is already weighted by its chance. Costs are negative.",
    "The date is when a year's cash falls on average, in years from today.",
    "The timing adjustment is for a year whose costs and receipts nearly cancel, so that "
    "no date fits.",
)
_FIRST_ROW = 13
_SUMMARY_WIDTHS = (46, 24, 24, 24)


def render_workbook(document: Document, tables: Mapping[str, pd.DataFrame]) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        _summary(book.add_worksheet("Summary"), document, styles)
        if document.cash:
            book.define_name("discount_rate", "=eNPV!$B$3")
            book.define_name("enpv", "=eNPV!$B$4")
            for name in ("money", "total"):
                styles[name].set_num_format(_money_format(document.cash))
            _model(book.add_worksheet("eNPV"), document.cash, styles)
        for name, table in tables.items():
            if not table.empty:
                _tidy(book.add_worksheet(_sheet_name(name)), table, styles)
        for sheet in book.worksheets():
            sheet.fit_to_pages(1, 0)
    return file.getvalue()


def _money_format(cash: Cash) -> str:
    """About four digits of the largest year's cash, which in billions needs more decimals."""
    largest = max(abs(row["net"]["mean"]) for row in cash.by_year)
    decimals = 3 - math.floor(math.log10(largest or 100))
    return "#,##0" if decimals < -2 else "#,##0." + "0" * min(max(decimals, 2), 12)


def _sheet_name(table: str) -> str:
    return "figures" if table == "summary" else table  # sheets' names ignore case


def _lines(block: Block) -> Iterator[tuple[Sequence[Any], str]]:
    match block:
        case Paragraph():
            yield [block.text], "bold" if block.tone == "lead" else "text"
        case Points():
            yield from [([block.title], "bold")] * bool(block.title)
            yield from (([item], "text") for item in block.items)
        case Terms():
            yield from (([f"{term}. {meaning}"], "text") for term, meaning in block.items)
        case Figures():
            yield from ((item, "text") for item in block.items)
        case Table():
            yield from [([block.title], "bold")] * bool(block.title)
            yield block.columns, "head"
            yield from ((row, "text") for row in block.rows)
            if block.note:
                yield [block.note], "text"


def _summary(sheet: Any, document: Document, styles: dict[str, Any]) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, _SUMMARY_WIDTHS[0])
    sheet.set_column(1, 9, _SUMMARY_WIDTHS[1])
    sheet.write_string(0, 0, f"{document.kind}: {document.title}", styles["title"])
    row = 2
    for block in [*document.first_page, *document.sections[-1].blocks]:
        for cells, style in _lines(block):
            if len(cells) == 1:
                sheet.merge_range(row, 0, row, len(_SUMMARY_WIDTHS) - 1, "", styles[style])
                sheet.set_row(row, 15 * math.ceil(len(cells[0]) / sum(_SUMMARY_WIDTHS) + 0.05))
            for column, cell in enumerate(cells):
                sheet.write_string(row, column, str(cell), styles[style])
            row += 1
        row += 1


def _entries(cash: Cash) -> Iterator[tuple[str, dict[str, Estimate], Dated]]:
    """Each row's label, its streams of cash, and their sum with its date."""
    if cash.dated:
        for line in cash.dated:
            yield f"{line['year']}, {line['kind']}", {}, Dated(line["date"], line["cash"], 0)
    else:
        for row, timed in zip(cash.by_year, dated(cash.by_year, cash.rate), strict=True):
            yield str(row["year"] or "Later"), streams_of(row), timed


def _model(sheet: Any, cash: Cash, styles: dict[str, Any]) -> None:
    """Each formula is stored with its value too, for viewers that do not calculate."""
    streams = named_streams(cash.by_year[0]) if cash.dated is None else {}
    heads = ["Year", *streams.values(), "Net cash", "Timing adjustment", "Date"]
    sheet.write_row(_FIRST_ROW - 1, 0, [*heads, "Discount factor", "Present value"], styles["head"])
    first, total = len(streams) + 1, 0.0
    for row, (year, amounts, timed) in enumerate(_entries(cash), _FIRST_ROW):
        net, adjustment, date, factor, present = (
            xl_rowcol_to_cell(row, first + n) for n in range(5)
        )
        sheet.write_string(row, 0, year)
        sheet.write_row(row, 1, [amounts[key]["mean"] for key in streams], styles["money"])
        if streams:
            formula = f"=SUM(B{row + 1}:{xl_rowcol_to_cell(row, first - 1)})"
            sheet.write_formula(net, formula, styles["money"], timed.cash)
        else:
            sheet.write_number(net, timed.cash, styles["money"])
        sheet.write_number(adjustment, timed.adjustment, styles["money"])
        sheet.write_number(date, timed.date, styles["factor"])
        discount = (1 + cash.rate) ** -timed.date
        value = (timed.cash + timed.adjustment) * discount
        sheet.write_formula(factor, f"=(1+$B$3)^(-{date})", styles["factor"], discount)
        sheet.write_formula(present, f"=({net}+{adjustment})*{factor}", styles["money"], value)
        total += value
    sheet.write_string(0, 0, f"From expected cash to eNPV ({cash.unit})", styles["title"])
    labels = (
        "Discount rate",
        cash.name,
        "The run's figure",
        "Its standard error",
        "The run's rate",
    )
    sheet.write_column(2, 0, labels, styles["bold"])
    sheet.write_number("B3", cash.rate, styles["input"])
    span = f"{xl_rowcol_to_cell(_FIRST_ROW, first + 4)}:{present}"
    sheet.write_formula("B4", f"=SUM({span})", styles["total"], total)
    sheet.write_column("B5", [cash.enpv["mean"], cash.enpv["se"]], styles["money"])
    sheet.write_number("B7", cash.rate, styles["share"])
    sheet.write_column("A8", _HOW)
    sheet.set_column(0, 0, max(len(cash.name), 20))
    largest = max(abs(figure) for figure in (total, *(row["net"]["mean"] for row in cash.by_year)))
    sheet.set_column(1, first + 4, max(len(f"{-largest:,.0f}") + 4, 13))  # or Excel shows ####
    sheet.set_row(_FIRST_ROW - 1, 32)


def _tidy(sheet: Any, table: pd.DataFrame, styles: dict[str, Any]) -> None:
    for column, (name, cells) in enumerate(table.items()):
        sheet.write_string(0, column, str(name), styles["head"])
        widest = len(str(name))
        for row, cell in enumerate(cells.tolist(), 1):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, Real) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif not (cell is None or cell != cell):
                sheet.write_string(row, column, str(cell))
                widest = max(widest, len(str(cell)))
        sheet.set_column(column, column, min(max(widest + 4, 12), 60))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
