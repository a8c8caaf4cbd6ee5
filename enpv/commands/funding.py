"""The command that chooses among assets."""

from enpv.runs.connecting import workers_for
from enpv.runs.progress import LOADING, Progress, silent, telling_of_compiling
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.study.loading import StudyLike
from enpv.study.purposes import Overrides, load_for


@telling_of_compiling
def portfolio(
    file: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Result:
    """Choose which assets to fund, with which designs and when, within yearly budgets.

    Parameters
    ----------
    file : path, mapping or portfolio
        A portfolio file, a mapping of the same form, or a portfolio from `load_study`.
    seed : int, optional
        Replaces the study's `simulation.seed`. The same seed gives the same result.
    trials : int, optional
        Replaces the study's `simulation.trials`, the number of trials to simulate.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"portfolio.discount_rate": 0.08}``.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.
    progress : callable, optional
        Is called with a label and the share of the work that is finished.
    scheduler : str, optional
        The address of a Dask cluster to simulate on.

    Returns
    -------
    Result
        `result` has "feasible" and, if it is true, "enpv", the choice for each of the "assets", the
        spending in each of the "years", and the risk.

    Raises
    ------
    InputError
        If the portfolio, one of its assets or an argument is wrong.

    Examples
    --------
    >>> _ = enpv.init("portfolio", out="portfolio.yaml")
    >>> enpv.portfolio("portfolio.yaml").tables["assets"]  # doctest: +SKIP
    """
    from enpv.funding.plans import planned

    loaded, plans, listing = planned(load_for("portfolio", file, overrides, seed, trials))
    with (
        workers_for(workers, scheduler) as crew,
        Run("portfolio", loaded, crew.threads, out, overwrite) as run,
    ):
        (progress or silent)(LOADING, 0.0)
        from enpv.funding.figures import portfolio_figures

        figures = portfolio_figures(loaded, plans, crew, progress or silent)
        return run.finish(figures, asset_list=listing)
