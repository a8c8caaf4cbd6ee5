"""SAS transport files, in which ADaM data sets are sent, and SAS's own sas7bdat files."""

import io
import warnings
from pathlib import Path

from enpv.data.formats.frame import plain_cell
from enpv.data.grid import MAX_COLUMNS, MAX_ROWS, Grid, filled
from enpv.errors import InputError

_TRANSPORT, _CPORT = b"HEADER RECORD*******LIB", b"**COMPRESSED**"
_MEMBER = b"HEADER RECORD*******MEMB"
_NATIVE = bytes(12) + b"\xc2\xea\x81\x60"
_CARD = 80  # a transport file is made of records of this many bytes


def is_sas(raw: bytes) -> bool:
    return raw.startswith((_TRANSPORT, _CPORT, _NATIVE))


def sas_grid(path: Path, raw: bytes, encoding: str | None, section: str) -> Grid:
    # pandas reads a transport file's 0 as 5e-79, can lose its last row, and lacks version 8.
    import pyreadstat

    is_transport = raw.startswith(_TRANSPORT)
    if raw.startswith(_CPORT):
        fix = "Write it with SAS's XPORT engine, or as CSV."
        raise InputError.at(path, "this is a CPORT file, which only SAS can read", fix)
    if is_transport and len(raw) % _CARD:
        raise InputError.at(path, "this transport file is cut short", "Copy it again.")
    if is_transport and raw.count(_MEMBER) > 1:
        fix = "Write the one to be read to a file of its own."
        raise InputError.at(path, "this transport file holds several data sets", fix)
    notes: tuple[str, ...] = ()
    read = pyreadstat.read_xport if is_transport else pyreadstat.read_sas7bdat
    for tried in (encoding, "WINDOWS-1252") if is_transport and not encoding else (encoding,):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of repeated names, which it tells apart
                columns, _ = read(
                    io.BytesIO(raw),
                    encoding=tried,
                    output_format="dict",
                    disable_datetime_conversion=True,
                    row_limit=MAX_ROWS + 1,
                )
            break
        except Exception as error:  # it raises several kinds for a damaged file
            failure = error
            notes = (
                f"The text in {path.name} is not UTF-8, so it was read as Windows-1252. If that "
                f"is wrong, name its encoding with {section}.encoding.",
            )
    else:
        message = f"this SAS file cannot be read ({failure})"
        raise InputError.at(path, message, "Export it again, or save it as CSV.")
    if len(columns) > MAX_COLUMNS:
        message = f"there are over {MAX_COLUMNS:,} columns"
        raise InputError.at(path, message, "Keep those that the analysis needs.")
    rows = (list(map(plain_cell, row)) for row in zip(*columns.values(), strict=True))
    return Grid(str(path), filled(enumerate([list(columns), *rows])), notes=notes)
