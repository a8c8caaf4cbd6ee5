"""A document's summary as plain text, for a terminal."""

import io
import shutil
import textwrap

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from reports.document import Block, Document, Figures, Paragraph, Points, Table

_WIDEST = 100
_LONGEST_WORD = 12


def render_text(document: Document) -> str:
    width = max(min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST), 60)
    parts = [document.title, *(_block(block, width) for block in document.summary)]
    return "\n\n".join(part for part in parts if part)


def _block(block: Block, width: int) -> str:
    match block:
        case Paragraph():
            return textwrap.fill(("Note: " if block.tone == "warning" else "") + block.text, width)
        case Points():
            items = [
                textwrap.fill(item, width, initial_indent="  - ", subsequent_indent="    ")
                for item in block.items
            ]
            return "\n".join([block.title, *items] if block.title else items)
        case Figures():
            widest = max(len(label) for label, _ in block.items)
            return "\n".join(f"  {label:<{widest}}   {shown}" for label, shown in block.items)
        case Table():
            return _table(block, width)
    return ""


def _table(block: Table, width: int) -> str:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least = []  # a narrower terminal must wrap the lines itself, or labels would vanish
    for index, column in enumerate(block.columns):
        is_text, cells = index < block.text_columns, [str(row[index]) for row in block.rows]
        words = (
            [word[:_LONGEST_WORD] for cell in cells for word in cell.split()] if is_text else cells
        )
        least.append(max(map(len, [*words, *column.split()]), default=0))
        table.add_column(
            Text(column),
            justify="left" if is_text else "right",
            overflow="fold",
            width=None if is_text else least[-1],
        )
    for row in block.rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    text = io.StringIO()
    texts = least[: block.text_columns]
    needed = sum(least) + sum(max(texts) - each for each in texts) + 3 * len(least)
    Console(file=text, width=max(width, needed), color_system=None, force_jupyter=False).print(
        table
    )
    lines = [line.rstrip() for line in text.getvalue().splitlines()]
    return "\n".join([*lines, *textwrap.wrap(block.note, width)])
