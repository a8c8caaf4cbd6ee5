"""Users' text files, in whatever encoding their editor chose."""

import codecs
from pathlib import Path

from enpv.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int) -> str:
    """With every kind of line ending turned into a line feed."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError.at(
            path,
            "there is no such file",
            "Check the path. `enpv init` writes a study to start from.",
        ) from None
    except OSError as error:
        message = "this is a folder" if path.is_dir() else f"cannot read it ({error.strerror})"
        raise InputError.at(path, message, "Name a file that you can read.") from None
    if len(raw) > most_bytes:
        raise InputError.at(
            path,
            f"the file is over the limit of {most_bytes:,} bytes",
            "Check that it is the right file.",
        )
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        # A guess at a legacy code page could turn µg or € into something else, unnoticed.
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError.at(
            path, "this is not UTF-8 or UTF-16 text", "Save the file as UTF-8.", line
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if raw[1:2] == b"\0" else "utf-8"
