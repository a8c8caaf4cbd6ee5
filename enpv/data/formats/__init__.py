"""Each kind of file as grids of cells, before anything is known of what they mean."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from enpv.data.formats.delimited import splittings
from enpv.data.formats.frame import frame_grid
from enpv.data.formats.sas import is_sas, sas_grid
from enpv.data.formats.workbook import worksheets
from enpv.data.grid import Grid
from enpv.data.spec import SheetSettings
from enpv.errors import InputError
from enpv.text_files import decode, encoding_note, read_bytes

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 20_000_000
DataSource: TypeAlias = "Path | pd.DataFrame"


def grids_in(data: DataSource, settings: SheetSettings, section: str) -> list[Grid]:
    """A workbook's sheets, or a text file split at each separator that it might use.

    A file is known by its contents, whatever its name. `section` is where `settings` stand.
    """
    if not isinstance(data, Path):
        return [frame_grid(data)]
    raw = read_bytes(data, MAX_BYTES, "Check the path.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        message = "this is an old or a password-protected workbook"
        raise InputError.at(data, message, "Save it as .xlsx with no password, or as CSV.")
    if raw.startswith(b"PK\x03\x04"):
        return worksheets(data, raw, settings.sheet)
    if is_sas(raw):
        return [sas_grid(data, raw, settings.encoding, section)]
    fix = f"Save the file as UTF-8, or name its encoding with {section}.encoding."
    text = decode(data, raw, settings.encoding, fix)
    note = None if settings.encoding else encoding_note(data, raw, fix)
    return [grid._replace(notes=(note,) if note else ()) for grid in splittings(data, text)]
