"""One run of a command, from claiming its folder to writing its report."""

import os
import platform
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from enpv.errors import InputError
from enpv.runs import folder
from enpv.runs.engine import NUMERICAL, version
from enpv.runs.journal import Journal
from enpv.runs.result import Result
from enpv.runs.stored import design_file, stored_run, write_report
from enpv.study.cautions import cautions
from enpv.study.differences import differences
from enpv.study.file import StudyFile
from enpv.study.loading import load_study
from enpv.study.spec import BaseStudy
from enpv.study.writing import AS_RUN, study_yaml
from reports.numbers import listed

_PACKAGES = ("enpv", *NUMERICAL, "scikit-optimize", "scikit-learn")
_MOST_NAMED = 5

PathLike = str | os.PathLike[str]


class Run:
    """With a folder, use it in a `with` block, which holds the folder's lock."""

    def __init__(
        self,
        command: str,
        study: StudyFile | None = None,
        threads: int = 1,
        out: PathLike | None = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        if resume and (out is None or overwrite):
            message = "--resume continues the search in --out, and replaces nothing"
            raise InputError.at("resume", message, "Give --out, and leave out --overwrite.")
        self._command, self._study, self._threads = command, study, threads
        self._started, self._clock = datetime.now(UTC), time.perf_counter()
        self._folder = None
        if out is not None:
            self._folder = folder.RunFolder(Path(out), command, overwrite, resume)

    def __enter__(self) -> Self:
        try:
            if self._folder and self._study:
                self._store(self._folder, self._study)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder:
            self._folder.release()

    def _store(self, place: folder.RunFolder, study: StudyFile) -> None:
        path = place.path / folder.STUDY
        if not path.exists():
            place.write(folder.STUDY, study_yaml(study, AS_RUN))
        elif changed := [each.path for each in differences(load_study(path), study)]:
            named = changed[:_MOST_NAMED] + ["more"] * (len(changed) > _MOST_NAMED)
            raise InputError.at(
                place.path,
                f"the study is not the one that this search began with: {listed(named)} changed",
                f"Resume with {path} as the study, or start a new search in another --out.",
            )

    def finished_before(self) -> Result | None:
        if not (self._folder and (self._folder.path / folder.RESULT).exists()):
            return None
        path = self._folder.path
        if not (path / folder.REPORT).exists():
            write_report(path, "html")
        stored = stored_run(path)
        design = design_file(stored)
        facts = stored.run | {"report": str(path / folder.REPORT), "design": str(design)}
        return Result(stored.result, facts, stored.study, load_study(design))

    def journal(self) -> Journal:
        return Journal(self._folder.path / folder.JOURNAL if self._folder else None)

    def finish(self, figures: dict[str, Any], best: BaseStudy | None = None, **more: Any) -> Result:
        study = self._study
        if isinstance(study, BaseStudy):
            is_exact = self._command in ("decide", "pathways") and not figures.get("calibration")
            notes = cautions(study, 0 if is_exact else figures.get("trials"))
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
            "workers": self._threads,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            **more,
        }
        if study and study._source.encoding_note:
            facts["notes"] = [study._source.encoding_note]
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
