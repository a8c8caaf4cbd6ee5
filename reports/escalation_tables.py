"""Tables with a column for each dose, of which a grid may have dozens."""

import math
from dataclasses import replace

from reports.document import Table

_FITS, _PER_PART = 10, 8


def in_parts(table: Table) -> list[Table]:
    """A table too wide to read, as several that each repeat its text columns."""
    fixed, count = table.text_columns, len(table.columns) - table.text_columns
    if count <= _FITS:
        return [table]
    width, parts = math.ceil(count / math.ceil(count / _PER_PART)), []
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
