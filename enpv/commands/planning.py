"""The commands that plan a programme by simulating it."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from enpv.runs import jobs
from enpv.runs.connecting import workers_for
from enpv.runs.journal import Journal
from enpv.runs.own_functions import refuse_unusable_options, with_function_errors
from enpv.runs.progress import LOADING, Progress, silent, telling_of_compiling
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.runs.workers import Workers
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.functions import Function, Functions
from enpv.study.loading import StudyLike
from enpv.study.purposes import Overrides, load_for

_Study = TypeVar("_Study", bound=StudyFile)
_Answer = TypeVar("_Answer")


def _computed(
    job: Callable[[_Study, Workers, Progress, Journal], _Answer],
    study: _Study,
    workers: Workers,
    progress: Progress | None,
    journal: Journal | None = None,
) -> _Answer:
    progress = progress or silent
    progress(LOADING, 0.0)
    return workers.suited_to(study).direct(partial(job, study), progress, journal or Journal())


@with_function_errors
@telling_of_compiling
def simulate(
    study: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    scheduler: str | None = None,
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Result:
    """Simulate the study's design, and give its operating characteristics by scenario.

    These include the type I error and power, the chance of stopping early, the sample size and the
    dose that is selected. The study needs no costs or market.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    seed : int, optional
        Replaces the study's `simulation.seed`. The same seed gives the same result.
    trials : int, optional
        Replaces the study's `simulation.trials`, the number of trials to simulate.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"design.patients": 240}``. None removes a key.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.
    progress : callable, optional
        Is called with a label and the share of the work that is finished.
    scheduler : str, optional
        The address of a Dask cluster to simulate on.
    analysis : callable, optional
        Your own analysis of Phase 2's data, in place of the study's model.
    interim_rule : callable, optional
        Your own rule for stopping at an interim analysis, in place of the study's futility and
        success rules.
    decision_rule : callable, optional
        Your own go/no-go, in place of the study's `decision.rule`.
    revenue : callable, optional
        Your own fifth-year revenue, in place of the market's table. docs/own-python.md says what
        each of these functions is given and must return.

    Returns
    -------
    Result
        `result` has the figures under "overall", "efficacy_curves" and "scenarios", each as a mean
        with its Monte Carlo standard error. `tables` has them as DataFrames.

    Raises
    ------
    InputError
        If the study or an argument is wrong. It lists every mistake, each with its fix.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> run = enpv.simulate("pain.yaml", trials=500)
    >>> sorted(run.result["overall"]["prob_go"])
    ['mean', 'se']
    """
    functions = Functions(analysis, interim_rule, decision_rule, revenue)
    loaded = load_for("simulate", study, overrides, seed, trials, functions)
    refuse_unusable_options(loaded, scheduler)
    with (
        workers_for(workers, scheduler) as crew,
        Run("simulate", loaded, crew.threads, out, overwrite) as run,
    ):
        return run.finish(_computed(jobs.simulation, loaded, crew, progress))


@with_function_errors
@telling_of_compiling
def value(
    study: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    scheduler: str | None = None,
    match_benchmark: bool = False,
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Result:
    """Give the expected net present value (eNPV) of the study's design, and what lies behind it.

    The eNPV is the mean, over simulated programmes, of all cash from today onwards, each amount
    weighted by its probability and discounted to today.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    seed : int, optional
        Replaces the study's `simulation.seed`. The same seed gives the same result.
    trials : int, optional
        Replaces the study's `simulation.trials`, the number of trials to simulate.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"design.patients": 240}``. None removes a key.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.
    progress : callable, optional
        Is called with a label and the share of the work that is finished.
    scheduler : str, optional
        The address of a Dask cluster to simulate on.
    match_benchmark : bool, default False
        Whether to replace the chance that the drug is inert with the one at which a conventional
        programme succeeds as often as the study's `area` does. ``result["benchmarks"]["inert"]``
        then has that chance, and the weights to set.
    analysis : callable, optional
        Your own analysis of Phase 2's data, in place of the study's model.
    interim_rule : callable, optional
        Your own rule for stopping at an interim analysis, in place of the study's futility and
        success rules.
    decision_rule : callable, optional
        Your own go/no-go, in place of the study's `decision.rule`.
    revenue : callable, optional
        Your own fifth-year revenue, in place of the market's table. docs/own-python.md says what
        each of these functions is given and must return.

    Returns
    -------
    Result
        `result` has all that `simulate` gives, with "enpv", "prob_launch", "cash_by_year" and
        "tornado" among the figures of money. "doubt" has the range over any uncertain inputs.

    Raises
    ------
    InputError
        If the study or an argument is wrong. It lists every mistake, each with its fix.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> run = enpv.value("pain.yaml", trials=500, overrides={"market.discount_rate": 0.08})
    >>> run.result["enpv"]["mean"] > 0
    True
    """
    functions = Functions(analysis, interim_rule, decision_rule, revenue)
    loaded = load_for("value", study, overrides, seed, trials, functions)
    refuse_unusable_options(loaded, scheduler)
    match = None
    if match_benchmark:
        from enpv.runs.benchmarks import matched_to_benchmark

        loaded, match = matched_to_benchmark(loaded)
    with (
        workers_for(workers, scheduler) as crew,
        Run("value", loaded, crew.threads, out, overwrite) as run,
    ):
        if isinstance(loaded, TreeStudy):
            return run.finish(jobs.tree_valuation(loaded, crew))
        figures = _computed(jobs.valuation, loaded, crew, progress)
        if match and figures["benchmarks"]:
            figures["benchmarks"]["inert"] = match
        return run.finish(figures)


@with_function_errors
@telling_of_compiling
def optimize(
    study: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Result:
    """Search for the design with the highest eNPV among those that meet the constraints.

    The study's `search` section says what may vary. The finalists are valued again on fresh trials,
    so the eNPV that is reported is not flattered by the search. They are also compared under the
    study's what-ifs and uncertain inputs, and with ``search.choose: worst_regret`` the one that is
    never far behind is chosen.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    seed : int, optional
        Replaces the study's `simulation.seed`. The same seed gives the same result.
    trials : int, optional
        Replaces the study's `simulation.trials`, the number of trials to simulate.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"design.patients": 240}``. None removes a key.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.
    progress : callable, optional
        Is called with a label and the share of the work that is finished.
    scheduler : str, optional
        The address of a Dask cluster to simulate on.
    resume : bool, default False
        Whether to continue the search in `out`, to the result that it would have had unbroken. A
        search that uses your own functions cannot be resumed.
    analysis : callable, optional
        Your own analysis of Phase 2's data, in place of the study's model.
    interim_rule : callable, optional
        Your own rule for stopping at an interim analysis, in place of the study's futility and
        success rules.
    decision_rule : callable, optional
        Your own go/no-go, in place of the study's `decision.rule`.
    revenue : callable, optional
        Your own fifth-year revenue, in place of the market's table. docs/own-python.md says what
        each of these functions is given and must return.

    Returns
    -------
    Result
        `best` is the study with the chosen design, ready for the other commands. `result` has
        "feasible", "enpv", "best", "runners_up", "regret", "frontier" and the chosen design's
        "valuation".

    Raises
    ------
    InputError
        If the study or an argument is wrong. It lists every mistake, each with its fix.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> search = enpv.optimize("pain.yaml", out="search")  # doctest: +SKIP
    >>> enpv.simulate(search.best)  # doctest: +SKIP
    """
    functions = Functions(analysis, interim_rule, decision_rule, revenue)
    loaded = load_for("optimize", study, overrides, seed, trials, functions)
    refuse_unusable_options(loaded, scheduler, resume)
    with (
        workers_for(workers, scheduler) as crew,
        Run("optimize", loaded, crew.threads, out, overwrite, resume) as run,
    ):
        if finished := run.finished_before():
            return finished
        progress, journal = progress or silent, run.journal()
        if journal.ignored:
            progress(f"Repeating {journal.ignored} simulations: damaged, or by another enpv", 0.0)
        figures, best, frontier = _computed(jobs.search, loaded, crew, progress, journal)
        for name, design in frontier.items():
            run.save_design(name, design, "A design on the search's frontier.")
        return run.finish(figures, best, simulations_reused=journal.reused)


@with_function_errors
@telling_of_compiling
def scenarios(
    study: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    scheduler: str | None = None,
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Result:
    """Show what would have to be true for the programme to be worth doing.

    It values the study's what-ifs, finds where each main input breaks even, and gives the value of
    the trial's information.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    seed : int, optional
        Replaces the study's `simulation.seed`. The same seed gives the same result.
    trials : int, optional
        Replaces the study's `scenarios.trials`, the number behind each case.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"design.patients": 240}``. None removes a key.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.
    progress : callable, optional
        Is called with a label and the share of the work that is finished.
    scheduler : str, optional
        The address of a Dask cluster to simulate on.
    analysis : callable, optional
        Your own analysis of Phase 2's data, in place of the study's model.
    interim_rule : callable, optional
        Your own rule for stopping at an interim analysis, in place of the study's futility and
        success rules.
    decision_rule : callable, optional
        Your own go/no-go, in place of the study's `decision.rule`.
    revenue : callable, optional
        Your own fifth-year revenue, in place of the market's table. docs/own-python.md says what
        each of these functions is given and must return.

    Returns
    -------
    Result
        `result` has "enpv", "what_ifs", "tornado", "maps" and "information".

    Raises
    ------
    InputError
        If the study or an argument is wrong. It lists every mistake, each with its fix.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> enpv.scenarios("pain.yaml", trials=1000).tables["what_ifs"]  # doctest: +SKIP
    """
    functions = Functions(analysis, interim_rule, decision_rule, revenue)
    loaded = load_for("scenarios", study, overrides, seed, trials, functions)
    refuse_unusable_options(loaded, scheduler)
    with (
        workers_for(workers, scheduler) as crew,
        Run("scenarios", loaded, crew.threads, out, overwrite) as run,
    ):
        return run.finish(_computed(jobs.scenarios, loaded, crew, progress))
