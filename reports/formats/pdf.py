"""A document as PDF. typst gets it as JSON, so no text of a user's is ever read as markup."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib
import typst
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from reports.document import Block, Cell, Chart, Document, Figures, Section, Table
from reports.formats.svg import svg_of
from reports.numbers import Shown

_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
_LONGEST_WORD = 18
# In points: the page's width within its margins, and a table's usual type.
_WIDTH, _TYPE = 505, 8.0
_LETTER, _PADDING = 0.6, 1.1  # in ems


def render_pdf(document: Document) -> tuple[bytes, list[str]]:
    """Also any warning about the result."""
    content = {
        "title": document.title,
        "kind": document.kind,
        "first": list(map(_block, document.first_page)),
        "stands_alone": document.cash is not None,
        "sections": [section for section in map(_section, document.sections) if section["blocks"]],
    }
    text = json.dumps(content, ensure_ascii=False)
    template = Path(__file__).with_name("report.typ")
    pdf = typst.compile(str(template), font_paths=[str(_FONTS)], sys_inputs={"document": text})
    missing = "".join(sorted(_without_a_font(set(text))))
    note = (
        f"No installed font has {missing[:20]}. Install one, such as Noto, and set the PDF again."
    )
    return pdf, [note] * bool(missing)


def _without_a_font(letters: set[str]) -> set[str]:
    def lacking(file: Any) -> set[str]:
        font = FT2Font(str(file))
        return {c for c in letters if c.isprintable() and not font.get_char_index(ord(c))}

    letters = lacking(_FONTS / "DejaVuSans.ttf")
    for file in font_manager.findSystemFonts() if letters else ():
        with suppress(OSError, RuntimeError):  # a font that cannot be read has no letters
            letters = lacking(file)
    return letters


def _section(section: Section) -> dict[str, Any]:
    """Without the long tables that a browser folds away."""
    shown = [each for each in section.blocks if not (isinstance(each, Table) and each.folded)]
    return {"title": section.title, "blocks": list(map(_block, shown))}


def _cell(cell: Cell) -> dict[str, str]:
    return (cell if isinstance(cell, Shown) else Shown(cell))._asdict()


def _block(block: Block) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    match block:
        case Chart():
            return kind | {"title": block.title, "svg": svg_of(block), "note": block.note}
        case Figures():
            return kind | {"items": [{"label": label} | _cell(c) for label, c in block.items]}
        case Table():
            return kind | {"title": block.title, "note": block.note} | _table(block)
    return kind | asdict(block)


def _letters(cell: Cell) -> float:
    return len(cell) if isinstance(cell, str) else len(cell.mean) + 0.8 * len(cell.error) + 1


def _longest_word(cell: Cell) -> float:
    if isinstance(cell, Shown):
        return _letters(cell)
    return min(max(map(len, cell.split()), default=0), _LONGEST_WORD)


def _table(table: Table) -> dict[str, Any]:
    """Type small enough for the longest words, with the spare room going to wrapped text."""
    columns: list[Sequence[Cell]] = list(zip(table.columns, *table.rows, strict=True))
    least = [_LETTER * max(map(_longest_word, cells)) * 1.05 + _PADDING for cells in columns]
    size = min(_TYPE, _WIDTH / sum(least))
    # A heading may well take two lines.
    whole = [max(_letters(cells[0]) / 2, *map(_letters, cells[1:]), 0) for cells in columns]
    wanted = [
        max(_LETTER * min(letters, 70) + _PADDING - own, 0) + 1
        for letters, own in zip(whole, least, strict=True)
    ]
    spare = max(_WIDTH / size - sum(least), 0) / sum(wanted)
    return {
        "size": size,
        "widths": [own + spare * more for own, more in zip(least, wanted, strict=True)],
        "text_columns": table.text_columns,
        "columns": list(table.columns),
        "rows": [list(map(_cell, row)) for row in table.rows],
    }
