"""The SQLite file: its connections, its schema and the steps from each version to the next."""

import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from enpv.errors import InputError
from enpv.runs.folder import DiskFull
from service.database_errors import FULL, diagnosis_of, may_lack_room
from service.reserve import Reserve

_Answer = TypeVar("_Answer")
# This is the first version with `PRAGMA application_id`. To run on it, the service's SQL uses no
# RETURNING, upsert or JSON function.
OLDEST_SQLITE = (3, 7, 17)
_APPLICATION = int.from_bytes(b"enpv")
# The nth takes a database from version n to n + 1. Add to the end; never edit one that has shipped.
MIGRATIONS = (
    """
    CREATE TABLE uploads (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL, file TEXT NOT NULL, bytes INTEGER NOT NULL, sha256 TEXT NOT NULL,
        created TEXT NOT NULL
    );
    CREATE TABLE studies (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL, revision INTEGER NOT NULL, created TEXT NOT NULL, changed TEXT NOT NULL
    );
    CREATE TABLE revisions (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        study TEXT NOT NULL REFERENCES studies (id) ON DELETE CASCADE, revision INTEGER NOT NULL,
        name TEXT NOT NULL, text TEXT NOT NULL, created TEXT NOT NULL,
        UNIQUE (study, revision)
    );
    CREATE TABLE attachments (
        revision INTEGER NOT NULL REFERENCES revisions (seq) ON DELETE CASCADE,
        name TEXT NOT NULL, upload TEXT NOT NULL REFERENCES uploads (id),
        PRIMARY KEY (revision, name)
    );
    CREATE TABLE runs (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, idempotency_key TEXT UNIQUE,
        kind TEXT NOT NULL, study TEXT REFERENCES studies (id), revision INTEGER,
        name TEXT NOT NULL, request TEXT NOT NULL,
        state TEXT NOT NULL, starts INTEGER NOT NULL DEFAULT 0,
        submitted TEXT NOT NULL, started TEXT, ended TEXT,
        mistakes TEXT NOT NULL DEFAULT '[]', headline TEXT, worth TEXT
    );
    CREATE INDEX runs_by_state ON runs (state);
    CREATE INDEX runs_by_study ON runs (study);
    """,
)


class Database:
    """One connection, which threads take in turn. Only the server's own process opens the file."""

    def __init__(self, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            oldest = ".".join(map(str, OLDEST_SQLITE))
            message = f"the service needs SQLite {oldest} or later"
            fix = "Install a Python that has a newer SQLite."
            raise InputError.at(f"SQLite {sqlite3.sqlite_version}", message, fix)
        self._lock = threading.RLock()
        self._reserve = Reserve(path.with_name("reserve"))
        self._reserve.release()  # opening a database takes room too
        try:
            self._connection = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            self._connection.row_factory = sqlite3.Row
            self._migrate(path, migrations)
        except sqlite3.Error as error:
            _, cause, fix = diagnosis_of(error)
            raise InputError.at(path, f"cannot open it: {cause}", fix) from None
        finally:
            self._reserve.refill()

    def _migrate(self, path: Path, migrations: Sequence[str]) -> None:
        connection = self._connection
        version, application, tables = (
            connection.execute(query).fetchone()[0]
            for query in (
                "PRAGMA user_version",
                "PRAGMA application_id",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if tables and application != _APPLICATION:
            raise InputError.at(path, "this is not enpv's database", "Choose another --data.")
        if version > len(migrations):
            message = (
                f"this database has version {version}, and this enpv reads up to {len(migrations)}"
            )
            raise InputError.at(path, message, "Install a newer enpv.")
        # Writes are fully synchronous, because a run that was accepted must outlast a power cut.
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        # These keep writes small, so that the reserve has room for a checkpoint or a deletion.
        connection.executescript("PRAGMA wal_autocheckpoint = 64; PRAGMA secure_delete = FAST")
        for reached, steps in enumerate(migrations[version:], version + 1):
            marks = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {reached}"
            with connection:
                connection.executescript(f"BEGIN; {steps}; {marks}; COMMIT")
        connection.execute("PRAGMA foreign_keys = ON")

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """A transaction that starts inside another becomes part of the outer one."""
        with self._lock:
            if self._connection.in_transaction:
                yield self._connection
                return
            with self._connection:
                self._connection.execute("BEGIN")
                yield self._connection

    @contextmanager
    def adding(self) -> Iterator[None]:
        """A transaction that stores something new. It is refused while the reserve is in use."""
        with self.transaction():
            if not self._reserve.refill():
                raise DiskFull.at("the server", FULL.cause, FULL.fix)
            yield

    def even_if_full(
        self, change: Callable[[], _Answer], last_resort: Callable[[], None] = lambda: None
    ) -> _Answer:
        """Make a small change in a transaction of its own, and find room for it if need be."""
        remedies = [self._reuse_log, self._spend_reserve, last_resort]
        with self._lock:
            try:
                while True:
                    try:
                        with self.transaction():
                            return change()
                    except sqlite3.OperationalError as error:
                        if not (remedies and may_lack_room(error)):
                            raise
                    remedies.pop(0)()
            finally:
                self._reserve.refill()  # before a run or another program takes what is left

    def _reuse_log(self) -> None:
        """Once the write-ahead log is copied into the database, SQLite writes over it."""
        with suppress(sqlite3.OperationalError):
            self._connection.execute("PRAGMA wal_checkpoint").fetchall()

    def _spend_reserve(self) -> None:
        self._reserve.release()
        self._reuse_log()

    def close(self) -> None:
        with self._lock:
            self._connection.close()
