"""Users' text files, in whatever encoding their editor chose."""

import codecs
import errno
from pathlib import Path

from enpv.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_bytes: int, if_absent: str) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError.at(path, "there is no such file", if_absent) from None
    except OSError as error:
        is_folder = error.errno in (errno.EISDIR, errno.EACCES) and path.is_dir()
        message = "this is a folder" if is_folder else f"cannot read it ({error.strerror})"
        raise InputError.at(path, message, "Name a file that you can read.") from None
    if len(raw) > most_bytes:
        raise InputError.at(
            path,
            f"the file is over the limit of {most_bytes:,} bytes",
            "Check that it is the right file.",
        )
    return raw


def read_text(path: Path, most_bytes: int) -> str:
    return decode(
        path,
        read_bytes(path, most_bytes, "Check the path. `enpv init` writes a study to start from."),
    )


def decode(path: Path, raw: bytes) -> str:
    """With every kind of line ending turned into a line feed."""
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        message = "this is not UTF-8, UTF-16 or Windows-1252 text"
        raise InputError.at(path, message, "Save the file as UTF-8.", line) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:1] == b"\0":
        return "utf-16-be"
    if raw[1:2] == b"\0":
        return "utf-16-le"
    # A file with any sound UTF-8 beyond ASCII is UTF-8, even if it is damaged elsewhere.
    has_utf8 = not raw.decode("utf-8", "ignore").isascii()
    return "utf-8" if has_utf8 or raw.isascii() else "cp1252"
