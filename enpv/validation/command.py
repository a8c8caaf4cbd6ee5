"""`enpv validate` as one Python call. It stands apart from the commands, since it calls them."""

from pathlib import Path

from enpv.runs.progress import Progress, silent
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.runs.workers import worker_count
from enpv.study.purposes import Overrides, with_options


def validate(
    *files: PathLike,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run reference cases: those in `files`, or with none, those that ship with enpv."""
    from enpv.validation.cases import read_cases, run_cases  # slow to import

    cases = read_cases([Path(file) for file in files])
    threads, changes = worker_count(workers), with_options(overrides, seed, trials)
    with Run("validate", None, threads, out, overwrite) as run:
        return run.finish(run_cases(cases, changes, threads, progress or silent))
