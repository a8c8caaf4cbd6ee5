"""The data folder: studies, uploads and runs."""

import hashlib
import json
import re
import secrets
import shutil
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from enpv.runs.folder import locked, write_whole, writing
from enpv.study.source import StudyText
from service.database import Database
from service.refusals import Busy, Conflict, NotFound, TooLarge
from service.settings import MAX_STORED_UPLOAD_BYTES

Row = dict[str, Any]
Table = Literal["studies", "revisions", "uploads", "runs"]
UNFINISHED = ("queued", "running")
_NOUNS = {"studies": "study", "uploads": "upload", "runs": "run"}
_RUN_ID = re.compile(r"run-[0-9a-f]{12}")
_MOST_KEPT_BYTES = 1_000_000_000


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _new_id(table: Table) -> str:
    return f"{_NOUNS[table]}-{secrets.token_hex(6)}"


def _decoded(row: sqlite3.Row) -> Row:
    return {
        key: json.loads(each) if key in ("request", "mistakes") else each
        for key, each in dict(row).items()
    }


def _remove(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


class Store:
    """Paths are made only from ids that the database holds, never from a request's text."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        with writing(folder):
            for name in ("uploads", "runs", "cache"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
        self._lock = locked(self.folder, user="server")
        try:
            self._database = Database(self.folder / "enpv.sqlite")
        except BaseException:
            self._lock.release()
            raise

    def close(self) -> None:
        self._database.close()
        self._lock.release()

    def _rows(self, query: str, *values: Any) -> list[Row]:
        with self._database.transaction() as connection:
            return [_decoded(row) for row in connection.execute(query, values)]

    def _insert(self, table: str, **values: Any) -> Row:
        marks = ", ".join("?" * len(values))
        query = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({marks})"
        with self._database.adding():
            self._rows(query, *values.values())
            return self._rows(f"SELECT * FROM {table} WHERE rowid = last_insert_rowid()")[0]

    def get(self, table: Table, identifier: str) -> Row:
        for row in self._rows(f"SELECT * FROM {table} WHERE id = ?", identifier):
            return row
        raise NotFound.at(
            identifier[:100], f"there is no such {_NOUNS[table]}", "Choose one from the list."
        )

    def page(self, table: Table, limit: int, cursor: int | None, **equal: str | None) -> Row:
        """One page of rows, newest first. A cursor stays valid as rows are added and deleted."""
        tests = {f"{column} = ?": each for column, each in equal.items()} | {"seq < ?": cursor}
        given = {"1 = ?": 1} | {test: each for test, each in tests.items() if each is not None}
        query = f"SELECT * FROM {table} WHERE {' AND '.join(given)} ORDER BY seq DESC LIMIT ?"
        rows = self._rows(query, *given.values(), limit + 1)
        return {
            "items": rows[:limit],
            "next": rows[limit - 1]["seq"] if len(rows) > limit else None,
        }

    def _delete(
        self,
        table: Table,
        identifier: str,
        must_be_unused: Callable[[str], None],
        files: Sequence[Path] = (),
    ) -> None:
        """Deletes a row and then its files, so that no row is left naming files that have gone.

        If the disk is too full even to delete the row, the files go first to make room.
        """

        def remove_row() -> None:
            self.get(table, identifier)
            must_be_unused(identifier)
            self._rows(f"DELETE FROM {table} WHERE id = ?", identifier)

        def remove_files_early() -> None:
            must_be_unused(identifier)
            _remove(files)

        self._database.even_if_full(remove_row, last_resort=remove_files_early)
        _remove(files)

    # Uploads

    def add_upload(self, name: str, content: bytes) -> Row:
        (used,) = self._rows("SELECT total(bytes) AS bytes FROM uploads")
        if used["bytes"] + len(content) > MAX_STORED_UPLOAD_BYTES:
            message = f"uploads would pass the limit of {MAX_STORED_UPLOAD_BYTES:,} bytes in all"
            raise TooLarge.at(name, message, "Delete some.")
        identifier = _new_id("uploads")
        file = f"{identifier}-{re.sub(r'[^A-Za-z0-9_.-]', '_', name)[-100:].rstrip('.')}"
        write_whole(self.folder / "uploads" / file, content)
        sha256 = hashlib.sha256(content).hexdigest()
        try:
            return self._insert(
                "uploads",
                id=identifier,
                name=name,
                file=file,
                bytes=len(content),
                sha256=sha256,
                created=now(),
            )
        except Exception:
            (self.folder / "uploads" / file).unlink()
            raise

    def upload_path(self, identifier: str) -> Path:
        return self.folder / "uploads" / self.get("uploads", identifier)["file"]

    def delete_upload(self, identifier: str) -> None:
        self._delete(
            "uploads", identifier, self._refuse_used_upload, [self.upload_path(identifier)]
        )

    def _refuse_used_upload(self, identifier: str) -> None:
        if any(run["request"].get("upload") == identifier for run in self.unfinished()):
            raise Conflict.at(identifier, "a run is about to read it", "Wait, or cancel the run.")
        if self._rows("SELECT 1 FROM attachments WHERE upload = ? LIMIT 1", identifier):
            raise Conflict.at(identifier, "it is attached to a study", "Delete that first.")

    # Studies

    def add_study(self, name: str, text: str, files: Mapping[str, str]) -> Row:
        with self._database.transaction():
            study = self._insert(
                "studies",
                id=_new_id("studies"),
                name=name,
                revision=0,
                created=now(),
                changed=now(),
            )
            return self.add_revision(study["id"], None, name, text, files)

    def add_revision(
        self, study: str, after: int | None, name: str, text: str, files: Mapping[str, str]
    ) -> Row:
        with self._database.transaction():
            latest = self.get("studies", study)["revision"]
            if after not in (None, latest):
                message = f"it was saved as revision {latest} while you edited revision {after}"
                raise Conflict.at(
                    "study", message, "Save yours as a new study, or start again from that one."
                )
            row = self._insert(
                "revisions", study=study, revision=latest + 1, name=name, text=text, created=now()
            )
            for file, upload in files.items():
                self._insert(
                    "attachments",
                    revision=row["seq"],
                    name=file,
                    upload=self.get("uploads", upload)["id"],
                )
            query = "UPDATE studies SET name = ?, revision = ?, changed = ? WHERE id = ?"
            self._rows(query, name, latest + 1, row["created"], study)
            return self.revision(study, None)

    def revision(self, study: str, number: int | None) -> Row:
        """The study's revision with that number, or its latest if the number is None."""
        number = number or self.get("studies", study)["revision"]
        for row in self._rows(
            "SELECT * FROM revisions WHERE study = ? AND revision = ?", study, number
        ):
            attached = self._rows("SELECT * FROM attachments WHERE revision = ?", row["seq"])
            return row | {"id": study, "files": {each["name"]: each["upload"] for each in attached}}
        raise NotFound.at(
            study[:100],
            f"there is no such study, or no revision {number}",
            "Choose one from the list.",
        )

    def delete_study(self, identifier: str) -> None:
        self._delete("studies", identifier, self._refuse_used_study)

    def _refuse_used_study(self, identifier: str) -> None:
        if self._rows("SELECT 1 FROM runs WHERE study = ? LIMIT 1", identifier):
            raise Conflict.at(identifier, "this study has runs", "Delete them first.")

    def study_text(self, text: str, files: Mapping[str, str], overrides: Any = None) -> StudyText:
        """A study with all that it may read: its attachments, and finished runs that it names."""
        readable = {name: self.upload_path(upload) for name, upload in files.items()}
        named = set(_RUN_ID.findall(f"{text} {overrides}"))
        finished = self._rows("SELECT id FROM runs WHERE state = 'finished'") if named else []
        runs = {run["id"]: self.run_folder(run) for run in finished if run["id"] in named}
        return StudyText(text, "study", readable | runs)

    # Runs

    def run_folder(self, run: Row) -> Path:
        return self.folder / "runs" / run["id"]

    def kept_trials(self, run: Row) -> Path:
        return self.folder / "cache" / f"{run['id']}.npz"

    def trim_cache(self) -> None:
        """Deletes the oldest kept trials until the rest fit. They can be simulated again."""
        with suppress(OSError):
            files = [(each.stat(), each) for each in (self.folder / "cache").iterdir()]
            room = _MOST_KEPT_BYTES
            for about, file in sorted(files, key=lambda each: -each[0].st_mtime):
                if (room := room - about.st_size) < 0:
                    file.unlink()

    def unfinished(self) -> list[Row]:
        return self._rows("SELECT * FROM runs WHERE state IN (?, ?) ORDER BY seq", *UNFINISHED)

    def repeated(self, key: str | None, request: Row) -> Row | None:
        """The run that was submitted before with this idempotency key, if there is one."""
        for run in self._rows("SELECT * FROM runs WHERE idempotency_key = ?", key):
            if run["request"] != request:
                raise Conflict.at(
                    "Idempotency-Key", "it was used for another request", "Use a new key."
                )
            return run
        return None

    def must_have_room(self, most: int) -> None:
        if len(self.unfinished()) >= most:
            message = f"it has its limit of {most} unfinished runs"
            raise Busy.at("the queue", message, "Wait for some to finish, or cancel some.")

    def add_run(
        self, key: str | None, request: Row, revision: Row | None, most: int
    ) -> tuple[Row, bool]:
        """The run, and whether it is new."""
        with self._database.transaction():
            if known := self.repeated(key, request):
                return known, False
            self.must_have_room(most)
            run = self._insert(
                "runs",
                id=_new_id("runs"),
                idempotency_key=key,
                kind=request["kind"],
                study=revision and self.get("studies", revision["study"])["id"],
                revision=revision and revision["revision"],
                name=revision["name"] if revision else "Reference cases",
                request=json.dumps(request),
                state="queued",
                submitted=now(),
            )
            return run, True

    def move(self, run: Row, among: tuple[str, ...], state: str, **changes: Any) -> Row | None:
        """Changes a run's state only if it is still one of `among`, so that it ends only once."""
        values = {"state": state, "ended": None if state in UNFINISHED else now(), **changes}
        columns, marks = ", ".join(f"{key} = ?" for key in values), ", ".join("?" * len(among))
        query = f"UPDATE runs SET {columns} WHERE id = ? AND state IN ({marks})"

        def update() -> Row | None:
            self._rows(query, *values.values(), run["id"], *among)
            moved = self._rows("SELECT * FROM runs WHERE id = ? AND changes() > 0", run["id"])
            return next(iter(moved), None)

        return self._database.even_if_full(update)

    def delete_run(self, identifier: str) -> None:
        run = self.get("runs", identifier)
        files = [self.run_folder(run), self.kept_trials(run)]
        self._delete("runs", identifier, self._refuse_used_run, files)

    def _refuse_used_run(self, identifier: str) -> None:
        if self.get("runs", identifier)["state"] in UNFINISHED:
            raise Conflict.at(identifier, "this run has not ended", "Cancel it first.")
        for other in (each for each in self.unfinished() if each["kind"] == "portfolio"):
            text = self.revision(other["study"], other["revision"])["text"]
            if identifier in f"{text} {other['request']}":
                raise Conflict.at(
                    identifier, "a portfolio is about to read it", "Wait, or cancel that run."
                )
