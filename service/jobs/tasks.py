"""What child processes do. They work in the data folder, so results name no path outside it."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import enpv
from enpv.runs import folder
from enpv.runs.kept_trials import keeping_trials
from enpv.runs.progress import Progress
from enpv.runs.stored import finished_run
from enpv.runs.workers import Workers, worker_count
from enpv.study.source import StudyText
from reports.document import Paragraph
from reports.numbers import money
from reports.results.value import Revaluation

if TYPE_CHECKING:
    from enpv.runs.revaluing import Revaluer

_RUNS_IN_MEMORY = 3
_LOCK_WAIT_SECONDS = 600


def run_command(
    kind: str,
    study: StudyText | None,
    options: Mapping[str, Any],
    out: Path,
    kept: Path,
    progress: Progress,
) -> dict[str, str | None]:
    """Do what is left of a run, and return what lists show of it."""
    if out.exists():  # a dead server's child process may still hold the folder for a moment
        folder.locked(out, _LOCK_WAIT_SECONDS).release()
    if finished := finished_run(out):  # the server died before it could record that
        return _in_brief(finished)
    again = {"resume" if kind == "optimize" else "overwrite": True}
    reporting = {} if kind == "pathways" else {"progress": progress}
    with keeping_trials(kept):
        return _in_brief(
            getattr(enpv, kind)(*filter(None, [study]), out=out, **options, **again, **reporting)
        )


def _in_brief(result: enpv.Result) -> dict[str, str | None]:
    said = (block.text for block in result._document().first_page if isinstance(block, Paragraph))
    worth = result.result.get("enpv") if result.result.get("feasible", True) else None
    return {
        "headline": next(said, None),
        "worth": worth and str(money(worth, result.result["unit"])),
    }


def set_report(run: Path, form: str, _: Progress) -> None:
    enpv.report(run, format=form)


@lru_cache(_RUNS_IN_MEMORY)
def _revaluer(run: Path, kept: Path, workers: int | None) -> "Revaluer":
    from enpv.runs.revaluing import Revaluer

    return Revaluer(run, kept, Workers(worker_count(workers)))


def revalue(
    run: Path, kept: Path, workers: int | None, levers: Mapping[str, float | None], _: Progress
) -> Revaluation:
    from enpv.runs.revaluing import Levers

    return _revaluer(run, kept, workers).figures(Levers(**levers))
