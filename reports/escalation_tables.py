"""Tables with a column for each dose, of which a grid may have dozens."""

import math
from dataclasses import replace

from reports.document import Table

_FITS = 10  # columns of figures


def by_dose(table: Table) -> list[Table]:
    """With a row for each dose instead, if there are many doses and few rows."""
    if len(table.columns) - 1 <= _FITS or len(table.rows) > _FITS:
        return in_parts(table)
    names, *rows = zip(table.columns, *table.rows, strict=True)
    return [replace(table, columns=["Dose", *map(str, names[1:])], rows=rows)]


def in_parts(table: Table, fits: int = _FITS) -> list[Table]:
    """A table too wide to read, as several that each repeat its text columns."""
    fixed, count = table.text_columns, len(table.columns) - table.text_columns
    if count <= fits:
        return [table]
    width, parts = math.ceil(count / math.ceil(count / (fits - 2))), []
    for first in range(fixed, len(table.columns), width):
        own = slice(first, first + width)
        names = table.columns[own]
        parts.append(
            replace(
                table,
                title=table.title and f"{table.title}: {names[0]} to {names[-1]}",
                columns=[*table.columns[:fixed], *names],
                rows=[[*row[:fixed], *row[own]] for row in table.rows],
                note=table.note if own.stop >= len(table.columns) else "",
            )
        )
    return parts
