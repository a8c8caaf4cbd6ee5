"""A document's summary as plain text, for a terminal."""

import io
import shutil
import sys
import textwrap

from reports.document import Block, Document, Figures, Paragraph, Points, Table
from reports.formats.narrow_encodings import fitted_to

_WIDEST = 100
_LONGEST_WORD = 12


def render_text(document: Document) -> str:
    width = max(min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST), 60)
    parts = [_shown(document.title), *(_block(block, width) for block in document.summary)]
    return "\n\n".join(part for part in parts if part)


def _shown(text: object) -> str:
    """Stand-ins such as +/- are longer than their signs, so they go in before the layout."""
    return fitted_to(sys.stdout, str(text))


def _block(block: Block, width: int) -> str:
    match block:
        case Paragraph():
            lead = "Note: " if block.tone == "warning" else ""
            has_flag = " --" in block.text  # which must stay whole, to be copied
            return textwrap.fill(lead + _shown(block.text), width, break_on_hyphens=not has_flag)
        case Points():
            items = [
                textwrap.fill(_shown(item), width, initial_indent="  - ", subsequent_indent="    ")
                for item in block.items
            ]
            return "\n".join([_shown(block.title), *items] if block.title else items)
        case Figures():
            figures = [(_shown(label), _shown(figure)) for label, figure in block.items]
            widest = max(len(label) for label, _ in figures)
            return "\n".join(f"  {label:<{widest}}   {figure}" for label, figure in figures)
        case Table():
            return _table(block, width)
    return ""


def _table(block: Table, width: int) -> str:
    # Imported here, since `enpv check` prints no table.
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    rows = [[_shown(cell) for cell in row] for row in block.rows]
    least = []  # a narrower terminal must wrap the lines itself, or labels would vanish
    for index, column in enumerate(map(_shown, block.columns)):
        is_text, cells = index < block.text_columns, [row[index] for row in rows]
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
    for row in rows:
        table.add_row(*map(Text, row))
    text = io.StringIO()
    texts = least[: block.text_columns]
    needed = sum(least) + sum(max(texts) - each for each in texts) + 3 * len(least)
    Console(file=text, width=max(width, needed), color_system=None, force_jupyter=False).print(
        table
    )
    lines = [_shown(line.rstrip()) for line in text.getvalue().splitlines()]
    return "\n".join([*lines, *textwrap.wrap(_shown(block.note), width)])
