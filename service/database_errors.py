"""SQLite's errors, each with its own cause and fix."""

import sqlite3
from typing import NamedTuple


class Diagnosis(NamedTuple):
    status: int  # the HTTP status code
    cause: str
    fix: str


FULL = Diagnosis(507, "the disk is full", "Free some space, or delete some runs or uploads.")
_UNWRITABLE = Diagnosis(
    507,
    "the database cannot be read or written",
    "Check the data folder's free space and permissions.",
)
_IN_USE = Diagnosis(429, "another program is using the database", "Close it, and try again.")
_DAMAGED = Diagnosis(
    500, "the database is damaged", "Restore it from a backup, or choose another --data."
)
_SQL = Diagnosis(
    500,
    f"SQLite {sqlite3.sqlite_version} refused one of enpv's own statements",
    "Report it, with this message.",
)
_BY_CODE = {
    sqlite3.SQLITE_FULL: FULL,
    sqlite3.SQLITE_IOERR: _UNWRITABLE,  # which is how an exhausted quota shows
    sqlite3.SQLITE_CANTOPEN: _UNWRITABLE,
    sqlite3.SQLITE_READONLY: _UNWRITABLE,
    sqlite3.SQLITE_PERM: _UNWRITABLE,
    sqlite3.SQLITE_BUSY: _IN_USE,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}


def _primary_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF


def may_lack_room(error: sqlite3.Error) -> bool:
    return _primary_code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


def diagnosis_of(error: sqlite3.Error) -> Diagnosis:
    found = _BY_CODE.get(_primary_code(error), _SQL)
    return found if found is FULL else found._replace(cause=f"{found.cause} ({error})")
