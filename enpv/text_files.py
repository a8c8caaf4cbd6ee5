"""Users' text files, in whatever encoding their editor chose."""

import codecs
import errno
import re
from pathlib import Path

from enpv.errors import InputError, printable

_LEGACY, _AS_UTF8 = "cp1252", "Save the file as UTF-8."
_BETWEEN_WORDS = r'[ \t\n,;|"]'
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


def read_text(path: Path, most_bytes: int) -> tuple[str, str | None]:
    """Its text, and a warning if its encoding had to be guessed."""
    raw = read_bytes(path, most_bytes, "Check the path. `enpv init` writes a study to start from.")
    return decode(path, raw), encoding_note(path, raw)


def decode(path: Path, raw: bytes, named: str | None = None, fix: str = _AS_UTF8) -> str:
    """With every kind of line ending turned into a line feed.

    A `named` encoding replaces only a guess, so that it can stay when the file is saved as UTF-8.
    """
    encoding = _encoding(raw)
    if named and encoding in ("utf-8", _LEGACY) and not _is_utf8(raw):
        encoding = named
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        line = raw[: getattr(error, "start", 0)].count(b"\n") + 1
        message = f"this is not {named or 'UTF-8, UTF-16 or Windows-1252'} text"
        raise InputError.at(path, message, fix, line) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_note(path: Path, raw: bytes, fix: str = _AS_UTF8) -> str | None:
    """A warning for a file that `decode` could only guess at, with a word to check it by."""
    if _encoding(raw) != _LEGACY:
        return None
    text = decode(path, raw)
    first = next(place for place, char in enumerate(text) if not char.isascii())
    before = re.split(_BETWEEN_WORDS, text[max(first - 20, 0) : first])[-1]
    word = before + re.split(_BETWEEN_WORDS, text[first : first + 20])[0]
    line = text.count("\n", 0, first) + 1
    return (
        f"{printable(path.name)} is not UTF-8, so its encoding was guessed to be Windows-1252. "
        f"Line {line} then has '{printable(word)}'. If that is wrong: {fix[0].lower()}{fix[1:]}"
    )


def _is_utf8(raw: bytes) -> bool:
    return raw.decode("utf-8", "ignore").encode() == raw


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
    return "utf-8" if has_utf8 or raw.isascii() else _LEGACY
