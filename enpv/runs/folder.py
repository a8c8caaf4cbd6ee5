"""The run folder, which is never overwritten unasked and has one writer at a time."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from enpv.errors import InputError

RUN_FORMAT = 1
# Written first, so that even an interrupted run's folder is known for one.
MARKER = "run.json"
STUDY, RESULT, REPORT, JOURNAL = "study.yaml", "result.json", "report.html", "journal.jsonl"
REPORTS = {"html": REPORT, "pdf": "report.pdf", "xlsx": "report.xlsx", "csv": "tables.zip"}
BEST, NEAREST = "best-design.yaml", "nearest-design.yaml"
MOST_FRONTIER_POINTS = 10
_LOCK, _PARTIAL = ".enpv-lock", ".enpv-partial"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class DiskFull(InputError):
    pass


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in DISK_FULL:
            fix = "Free some space and try again. A search can be resumed where it stopped."
            raise DiskFull.at(path, "the disk is full", fix) from None
        raise InputError.at(
            path,
            f"cannot write here ({error.strerror})",
            "Check the path, its permissions and the free space, or choose another with --out.",
        ) from None


def frontier_file(number: int) -> str:
    """The study file of a point on a search's frontier. The points count from 1."""
    return f"frontier-{number}.yaml"


def fresh_name(study: str, command: str) -> Path:
    stem = f"{Path(study).stem[:60]}-{command}-{datetime.now():%Y%m%d-%H%M%S}"
    path, copy = Path("runs", stem), 1
    while os.path.lexists(path):
        copy += 1
        path = Path("runs", f"{stem}-{copy}")
    return path


def holds_a_run(path: Path) -> bool:
    try:
        return b'"product": "enpv"' in (path / MARKER).read_bytes()
    except (OSError, ValueError):
        return False


def is_finished(path: Path) -> bool:
    """Whether the run in this folder has its result. Its report may not have been written yet."""
    return (path / RESULT).exists()


def write_whole(path: Path, content: bytes) -> None:
    """Writes a file so that, even after a power cut, it is either complete or as it was before."""
    partial = path.parent / f".{os.urandom(6).hex()}{_PARTIAL}"
    with writing(path):
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def locked(path: Path, seconds: float = 2, user: str = "run") -> Any:
    """A lock on a folder, which the system frees if this process dies."""
    from filelock import FileLock, Timeout  # brings in asyncio, which `enpv check` does without

    lock = FileLock(path / _LOCK, thread_local=False)
    with writing(path):
        try:
            lock.acquire(timeout=seconds)
        except Timeout:
            message, fix = f"another {user} is using this folder", "Stop it, or choose another."
            raise InputError.at(path, message, fix) from None
    return lock


class RunFolder:
    def __init__(self, path: Path, command: str, overwrite: bool, resume: bool = False) -> None:
        self.path = path
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            self._check(command, overwrite, resume)  # before a lock is left among others' files
            self._lock = locked(path)
            try:
                self._check(command, overwrite, resume)
                self._claim(command, resume)
            except BaseException:
                self.release()
                raise

    def _check(self, command: str, overwrite: bool, resume: bool) -> None:
        if all(each.name.endswith((_LOCK, _PARTIAL)) for each in self.path.iterdir()):
            return
        if not holds_a_run(self.path):
            raise InputError.at(
                self.path, "this folder holds other files", "Choose a new or empty one with --out."
            )
        if resume and (self.path / MARKER).read_bytes() != _marker(command):
            message = "this folder holds another kind of run, or one from a newer enpv"
            raise InputError.at(self.path, message, "Name the search's own folder with --out.")
        if not (overwrite or resume):
            fix = "Choose another with --out, or add --overwrite to replace the run."
            if command == "optimize" and not is_finished(self.path):
                fix += " Add --resume to continue it."
            raise InputError.at(self.path, "this folder already holds a run", fix)

    def _claim(self, command: str, resume: bool) -> None:
        for leftover in self.path.glob(f".*{_PARTIAL}"):
            leftover.unlink(missing_ok=True)
        if not (resume and (self.path / STUDY).exists()):
            for name in (RESULT, *REPORTS.values(), JOURNAL, BEST, NEAREST, STUDY):
                (self.path / name).unlink(missing_ok=True)
            for number in range(1, MOST_FRONTIER_POINTS + 1):
                (self.path / frontier_file(number)).unlink(missing_ok=True)
            write_whole(self.path / MARKER, _marker(command))

    def write(self, name: str, text: str) -> None:
        write_whole(self.path / name, text.encode())

    def release(self) -> None:
        if is_finished(self.path):
            with suppress(OSError):
                (self.path / _LOCK).unlink()
        self._lock.release()


def _marker(command: str) -> bytes:
    return json.dumps({"product": "enpv", "format": RUN_FORMAT, "command": command}).encode()
