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
        marker = self.path / MARKER
        if not (marker.is_file() and b'"product": "enpv"' in marker.read_bytes()):
            raise InputError.at(
                self.path, "this folder holds other files", "Choose a new or empty one with --out."
            )
        if not overwrite:
            raise InputError.at(
                self.path,
                "this folder already holds a run",
                "Choose another with --out, or add --overwrite to replace the run.",
            )
        for name in (RESULT, REPORT, JOURNAL, BEST, NEAREST, STUDY, MARKER):
            (self.path / name).unlink(missing_ok=True)

    def write(self, name: str, text: str) -> None:
        """Whole or not at all."""
        partial = self.path / f".{name}.partial"
        with writing(self.path / name):
            partial.write_text(text, encoding="utf-8", newline="\n")
            partial.replace(self.path / name)

    def append_to_journal(self, entry: dict[str, Any]) -> None:
        path = self.path / JOURNAL
        with writing(path), path.open("a", encoding="utf-8", newline="\n") as file:
            file.write(json.dumps({"format": RUN_FORMAT, **entry}, allow_nan=False) + "\n")
