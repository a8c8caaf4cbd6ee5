"""`enpv validate` as one Python call. It stands apart from the commands, since it calls them."""

from pathlib import Path

from enpv.runs.progress import Progress, silent, telling_of_compiling
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.runs.workers import worker_count
from enpv.study.purposes import Overrides, with_options


@telling_of_compiling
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
    """Compare this installation's results with reference cases that have known answers.

    Parameters
    ----------
    *files : path
        Files of reference cases. With none, the cases that ship with enpv are run.
    seed : int, optional
        The seed of the cases that simulate.
    trials : int, optional
        The number of trials in those cases.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.
    overrides : mapping, optional
        Values to set by dotted path in the studies of those cases.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.
    progress : callable, optional
        Is called with a label and the share of the work that is finished.

    Returns
    -------
    Result
        ``result["passed"]`` says whether every case agreed, and ``result["cases"]`` gives each
        comparison.

    Raises
    ------
    InputError
        If a file of cases cannot be read.

    Examples
    --------
    >>> enpv.validate().result["passed"]  # doctest: +SKIP
    True
    """
    from enpv.validation.cases import read_cases, run_cases  # slow to import

    cases = read_cases([Path(file) for file in files])
    threads, changes = worker_count(workers), with_options(overrides, seed, trials)
    with Run("validate", None, threads, out, overwrite) as run:
        return run.finish(run_cases(cases, changes, threads, progress or silent))
