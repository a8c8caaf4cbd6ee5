"""The run folder, which is never overwritten unasked."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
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


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError.at(
            path,
            f"cannot write here ({error.strerror})",
            "Check the path, its permissions and the free space, or choose another with --out.",
        ) from None


def fresh_name(study: str, command: str) -> Path:
    stem = f"{Path(study).stem}-{command}-{datetime.now():%Y%m%d-%H%M%S}"
    path, copy = Path("runs", stem), 1
    while path.exists():
        copy += 1
        path = Path("runs", f"{stem}-{copy}")
    return path


def holds_a_run(path: Path) -> bool:
    try:
        return b'"product": "enpv"' in (path / MARKER).read_bytes()
    except (OSError, ValueError):
        return False


def write_whole(path: Path, content: bytes) -> None:
    """Or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        partial.write_bytes(content)
        partial.replace(path)


class RunFolder:
    def __init__(self, path: Path, command: str, overwrite: bool) -> None:
        self.path = path
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            if any(path.iterdir()):
                self._clear(overwrite)
            with (path / MARKER).open("x", encoding="utf-8") as file:
                json.dump({"product": "enpv", "format": RUN_FORMAT, "command": command}, file)

    def _clear(self, overwrite: bool) -> None:
        if not holds_a_run(self.path):
            raise InputError.at(
                self.path, "this folder holds other files", "Choose a new or empty one with --out."
            )
        if not overwrite:
            raise InputError.at(
                self.path,
                "this folder already holds a run",
                "Choose another with --out, or add --overwrite to replace the run.",
            )
        for name in (RESULT, *REPORTS.values(), JOURNAL, BEST, NEAREST, STUDY, MARKER):
            (self.path / name).unlink(missing_ok=True)

    def write(self, name: str, text: str) -> None:
        write_whole(self.path / name, text.encode())

    def append_to_journal(self, entry: dict[str, Any]) -> None:
        path = self.path / JOURNAL
        with writing(path), path.open("a", encoding="utf-8", newline="\n") as file:
            file.write(json.dumps({"format": RUN_FORMAT, **entry}, allow_nan=False) + "\n")
