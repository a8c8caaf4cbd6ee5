"""The SQLite file: its connections, its schema and the steps from each version to the next."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from enpv.errors import InputError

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
        self._turn = threading.RLock()
        try:
            self._connection = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            self._connection.row_factory = sqlite3.Row
            self._migrate(path, migrations)
        except sqlite3.Error as error:
            fix = "Check the free space, restore it from a backup, or choose another --data."
            raise InputError.at(path, f"cannot open the database ({error})", fix) from None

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
        # FULL: a run that was accepted must outlast a power cut.
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        for reached, steps in enumerate(migrations[version:], version + 1):
            marks = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {reached}"
            with connection:
                connection.executescript(f"BEGIN; {steps}; {marks}; COMMIT")
        connection.execute("PRAGMA foreign_keys = ON")

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """One within another is part of it."""
        with self._turn:
            if self._connection.in_transaction:
                yield self._connection
                return
            with self._connection:
                self._connection.execute("BEGIN")
                yield self._connection

    def close(self) -> None:
        with self._turn:
            self._connection.close()
