"""A run read back from its folder, and its report set again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from enpv.errors import InputError
from enpv.runs import folder
from enpv.runs.result import Result
from enpv.runs.upgrading import upgrade
from enpv.study.loading import load_study
from enpv.text_files import decode, read_bytes

_MOST_BYTES = 500_000_000


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """A stored result is not validated, so damage to it shows only when a figure is used."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        message = f"this is not a result as enpv wrote it ({type(error).__name__}: {error})"
        raise InputError.at(path / folder.RESULT, message, "Restore it, or run it again.") from None


def stored_run(path: Path) -> Result:
    """The run in a folder, with today's keys, and with the folder where it now is."""
    stored = read_run(path)
    stored.run["folder"] = str(path)
    return stored


def read_run(path: Path) -> Result:
    """The run in a folder, with today's keys, and with its paths as they were stored."""
    if not folder.holds_a_run(path):
        fix = "Name the folder that a command wrote, such as one under runs/."
        raise InputError.at(path, "this is not a run folder", fix)
    file = path / folder.RESULT
    raw = read_bytes(file, _MOST_BYTES, "The run did not finish. Run it again.")
    with reading(path):
        stored = json.loads(decode(file, raw))
        result, run = stored["result"], stored["run"]
        if run["format"] > folder.RUN_FORMAT:
            message = f"this run has format {run['format']}, and this enpv reads up to "
            raise InputError.at(path, f"{message}{folder.RUN_FORMAT}", "Install a newer enpv.")
        study = None if run["command"] == "validate" else load_study(path / folder.STUDY)
        upgrade(result, run, study)
    return Result(result, run, study)


def finished_run(path: Path) -> Result | None:
    """The folder's run if it finished, with its report written now if it stopped short of that."""
    if not folder.is_finished(path):
        return None
    if not (path / folder.REPORT).exists():
        write_report(path, "html")
    return stored_run(path)


def design_file(stored: Result) -> Path:
    """The study file with the design that a stored search chose."""
    return Path(stored.run["folder"], folder.BEST if stored.result["feasible"] else folder.NEAREST)


def valued_study(stored: Result) -> Any:
    """The study that a run's figures are of: after a search, the one with the chosen design."""
    return load_study(design_file(stored)) if stored.run["command"] == "optimize" else stored.study


def write_report(path: Path, form: str) -> Result:
    if form not in folder.REPORTS:
        raise InputError.at("format", f"there is no format '{form}'", "Use html, pdf, xlsx or csv.")
    stored = stored_run(path)
    with reading(path):
        content, notes = _set(stored, form)
    folder.write_whole(path / folder.REPORTS[form], content)
    stored.run.update(report=str(path / folder.REPORTS[form]), report_notes=notes)
    return stored


def _set(stored: Result, form: str) -> tuple[bytes, list[str]]:
    # Each brings in a library that the others do without.
    if form == "pdf":
        from reports.formats.pdf import render_pdf

        return render_pdf(stored._document())
    if form == "xlsx":
        from reports.formats.workbook import render_workbook

        return render_workbook(stored._document(), stored.tables), []
    if form == "csv":
        from reports.formats.csv_files import render_csv

        return render_csv(stored.tables), []
    return stored.to_html().encode(), []
