"""One run of a command, from claiming its folder to writing its report."""

import os
import platform
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, Unpack

from enpv.errors import InputError
from enpv.runs import folder
from enpv.runs.early_answer import tell_the_answer
from enpv.runs.engine import NUMERICAL, version
from enpv.runs.journal import Journal
from enpv.runs.own_functions import uncalled_functions
from enpv.runs.result import Result
from enpv.runs.stored import design_file, finished_run
from enpv.study.cautions import cautions
from enpv.study.differences import differences
from enpv.study.file import StudyFile
from enpv.study.functions import function_names
from enpv.study.loading import load_study
from enpv.study.spec import BaseStudy
from enpv.study.words.uncertain import uncertain_cautions
from enpv.study.writing import AS_RUN, study_yaml
from reports.numbers import listed
from reports.results.run import About, CommandFacts, RunRecord

_PACKAGES = ("enpv", *NUMERICAL, "scikit-optimize", "scikit-learn")
_MOST_NAMED = 5

PathLike = str | os.PathLike[str]


def _how_to_run(study: BaseStudy) -> str:
    if functions := function_names(study):
        given = listed([f"{keyword}={name}" for keyword, name in functions.items()])
        return f"It runs only from Python: pass this file to enpv.value, with {given}."
    return "`enpv value` runs this file."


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
        if self._folder is None or (stored := finished_run(self._folder.path)) is None:
            return None
        path, design = self._folder.path, design_file(stored)
        facts = stored.run | {"report": str(path / folder.REPORT), "design": str(design)}
        return Result(stored.result, facts, stored.study, load_study(design))

    def journal(self) -> Journal:
        return Journal(self._folder.path / folder.JOURNAL if self._folder else None)

    def save_design(self, name: str, study: BaseStudy, what: str) -> None:
        """Writes a study file to the run's folder, if it has one."""
        if self._folder:
            self._folder.write(name, study_yaml(study, f"{what} {_how_to_run(study)}"))

    def finish(
        self,
        figures: Mapping[str, object],
        best: BaseStudy | None = None,
        **more: Unpack[CommandFacts],
    ) -> Result:
        """`figures` is one of the types in `reports.results.commands`."""
        study, data = self._study, dict[str, Any](figures)
        if study:
            data = {**self._about(study, data, best), **data}
        record: RunRecord = {
            "format": folder.RUN_FORMAT,
            "command": self._command,
            "started": self._started.isoformat(timespec="seconds"),
            "seconds": round(time.perf_counter() - self._clock, 3),
            "workers": self._threads,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            **more,
        }
        if study and study._source.encoding_note:
            record["notes"] = [study._source.encoding_note]
        if not self._folder:
            return Result(data, dict(record), study, best)
        record["folder"] = str(self._folder.path)
        record["report"] = str(self._folder.path / folder.REPORT)
        if best:
            name, comment = folder.BEST, f"The best design found. {_how_to_run(best)}"
            if not data["feasible"]:
                name, comment = folder.NEAREST, "NOT FEASIBLE: the design nearest the limits."
            record["design"] = str(self._folder.path / name)
            self._folder.write(name, study_yaml(best, comment))
        result = Result(data, dict(record), study, best)
        self._folder.write(folder.RESULT, result.to_json() + "\n")
        try:
            tell_the_answer(result)
        finally:  # a closed pipe, as after `| head`, must not cost the run its report
            self._folder.write(folder.REPORT, result.to_html())
        return result

    def _about(self, study: StudyFile, figures: Mapping[str, Any], best: BaseStudy | None) -> About:
        if not isinstance(study, BaseStudy):
            return {"name": study.name, "seed": None, "cautions": [*uncertain_cautions(study)]}
        is_exact = self._command in ("decide", "pathways") and not figures.get("calibration")
        notes = cautions(study, 0 if is_exact else figures.get("trials"))
        if best:
            new = [note for note in cautions(best) if note not in notes]
            notes += [f"Of the design found: {note}" for note in new]
        about: About = {"name": study.name, "seed": study.simulation.seed, "cautions": notes}
        if functions := function_names(study):
            about["functions"] = functions
            if self._command not in ("check", "pathways"):
                notes += uncalled_functions(study)
        return about
