"""A search's simulations, one a line, from which a broken search continues."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from enpv.runs.engine import engine
from enpv.runs.folder import RUN_FORMAT, writing

Entry = dict[str, Any]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _check(entry: Entry) -> str:
    """A checksum, which fails if the line is damaged or another version of enpv wrote it."""
    return _digest(engine() + json.dumps(entry))


def entries_in(path: Path) -> list[Entry]:
    """The entries that can be read, in order. The search may still be writing the file."""
    entries = []
    for line in path.read_bytes().split(b"\n")[:-1] if path.exists() else ():
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            continue
        if isinstance(entry, dict):
            entries.append(entry)
    return entries


class Journal:
    """Recalls what an earlier search recorded at `path`. With no path it keeps nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self._path, self._is_kept = path, path is not None
        self._known: dict[str, Entry] = {}
        self.ignored = self.reused = 0
        if path and path.exists():
            with writing(path):
                os.truncate(path, path.read_bytes().rfind(b"\n") + 1)  # a torn last line
                for entry in entries_in(path):
                    if entry.pop("check", None) == _check(entry):
                        self._known[entry["key"]] = entry
                    else:
                        self.ignored += 1

    def recall(self, stage: str, key: str) -> Entry | None:
        entry = self._known.get(_digest(stage + key))
        self.reused += entry is not None
        return entry

    def record(self, stage: str, key: str, figures: Entry) -> None:
        if not self._is_kept or _digest(stage + key) in self._known:
            return
        entry = {
            "format": RUN_FORMAT,
            "stage": stage.split()[0],
            "key": _digest(stage + key),
            **figures,
        }
        self.append(json.dumps(entry | {"check": _check(entry)}, allow_nan=False) + "\n")

    def append(self, lines: str) -> None:
        if not (self._path and lines):
            return
        with writing(self._path), self._path.open("ab") as file:
            file.write(lines.encode())
            file.flush()
            os.fsync(file.fileno())

    def entries(self) -> dict[str, Entry] | None:
        """All that is on disk by now, for a `RelayedJournal`. None if nothing is kept."""
        return Journal(self._path)._known if self._path else None


class RelayedJournal(Journal):
    """Stands in for a journal that is on another machine."""

    def __init__(self, entries: dict[str, Entry] | None, send: Callable[[str], None]) -> None:
        super().__init__()
        self._known, self._is_kept, self._send = entries or {}, entries is not None, send

    def append(self, lines: str) -> None:
        self._send(lines)
