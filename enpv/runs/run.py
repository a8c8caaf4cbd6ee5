"""One run of a command, from claiming its folder to writing its report."""

import os
import platform
import time
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from enpv.errors import InputError
from enpv.runs import folder
from enpv.runs.result import Result
from enpv.study.cautions import cautions
from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.writing import AS_RUN, study_yaml

MAX_WORKERS = 256
_PACKAGES = ("enpv", "numpy", "scipy", "numba", "scikit-optimize", "scikit-learn")

PathLike = str | os.PathLike[str]


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(workers: int | None) -> int:
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError.at("workers", f"{workers} is out of range", f"Use 1 to {MAX_WORKERS}.")
    return workers or min(all_cores(), MAX_WORKERS)


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


class Run:
    def __init__(
        self,
        command: str,
        study: StudyFile | None = None,
        workers: int | None = None,
        out: PathLike | None = None,
        overwrite: bool = False,
    ) -> None:
        self.workers = worker_count(workers)
        self._command, self._study = command, study
        self._started, self._clock = datetime.now(UTC), time.perf_counter()
        self._folder = None if out is None else folder.RunFolder(Path(out), command, overwrite)
        if self._folder and study:
            self._folder.write(folder.STUDY, study_yaml(study, AS_RUN))

    def journal(self, entry: dict[str, Any]) -> None:
        if self._folder:
            self._folder.append_to_journal(entry)

    def finish(self, figures: dict[str, Any], best: BaseStudy | None = None, **more: Any) -> Result:
        study = self._study
        if isinstance(study, BaseStudy):
            notes = cautions(study)
            if best:
                new = [note for note in cautions(best) if note not in notes]
                notes += [f"Of the design found: {note}" for note in new]
            about = {"name": study.name, "seed": study.simulation.seed, "cautions": notes}
            figures = about | figures
        elif study:
            figures = {"name": study.name, "seed": None, "cautions": []} | figures
        facts = {
            "format": folder.RUN_FORMAT,
            "command": self._command,
            "started": self._started.isoformat(timespec="seconds"),
            "seconds": round(time.perf_counter() - self._clock, 3),
            "workers": self.workers,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            **more,
        }
        result = Result(figures, facts, study, best)
        if self._folder:
            facts["folder"] = str(self._folder.path)
            facts["report"] = str(self._folder.path / folder.REPORT)
            if best:
                name, comment = folder.BEST, "The best design found. `enpv value` runs this file."
                if not figures["feasible"]:
                    name, comment = folder.NEAREST, "NOT FEASIBLE: the design nearest the limits."
                facts["design"] = str(self._folder.path / name)
                self._folder.write(name, study_yaml(best, comment))
            self._folder.write(folder.RESULT, result.to_json() + "\n")
            self._folder.write(folder.REPORT, result.to_html())
        return result
