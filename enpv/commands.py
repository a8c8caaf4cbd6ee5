"""Each command as one Python call."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from enpv.funding.spec import PortfolioFile
from enpv.runs.connecting import workers_for
from enpv.runs.progress import LOADING, Progress, silent
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.study.file import TreeStudy
from enpv.study.loading import StudyLike, load_study
from enpv.study.purposes import Overrides, load_for
from enpv.study.words import describe
from enpv.templates import DEFAULT_TEMPLATE, write_template
from reports.results.check import Checked, Initialised
from reports.results.run import CommandFacts
from reports.results.value import TreeValuation, Valuation

if TYPE_CHECKING:
    import pandas as pd

# Each command imports its own machinery: numba and SciPy take longer than all of `enpv check`.


def init(
    template: str = DEFAULT_TEMPLATE, *, out: PathLike = "study.yaml", overwrite: bool = False
) -> Result:
    """Write a commented study. `out` is a .yaml file, or a folder to hold study.yaml."""
    path = Path(out)
    if path.suffix.lower() not in (".yaml", ".yml"):
        path /= "study.yaml"
    write_template(template, path, overwrite)
    result = Run("init", load_study(path)).finish(Initialised(template=template))
    result.run["path"] = str(path)
    return result


def check(
    study: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    overrides: Overrides = None,
) -> Result:
    """Validate a study and say in words what it describes."""
    loaded = load_for("check", study, overrides, seed, trials)
    facts: CommandFacts = {}
    if isinstance(loaded, PortfolioFile):
        from enpv.funding.plans import planned

        loaded, _, facts["asset_list"] = planned(loaded)
    return Run("check", loaded).finish(Checked(description=describe(loaded)), **facts)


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
) -> Result:
    """Operating characteristics of the study's design, by scenario.

    Nothing is written unless `out` names a run folder. `progress` is called with a label and the
    share that is finished. `scheduler` is the address of a Dask cluster to simulate on.
    """
    loaded = load_for("simulate", study, overrides, seed, trials)
    with (
        workers_for(workers, scheduler) as crew,
        Run("simulate", loaded, crew.threads, out, overwrite) as run,
    ):
        from enpv.runs.execution import Simulated

        return run.finish(Simulated.run(loaded, crew, progress or silent).operating_figures())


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
) -> Result:
    """The eNPV of the study's design, and what lies behind it. Options are as for `simulate`."""
    loaded = load_for("value", study, overrides, seed, trials)
    with (
        workers_for(workers, scheduler) as crew,
        Run("value", loaded, crew.threads, out, overwrite) as run,
    ):
        (progress or silent)(LOADING, 0.0)
        from enpv.runs.execution import Simulated
        from enpv.runs.governance.drivers import context_figures
        from enpv.runs.kept_trials import keep
        from valuation.tree_summary import tree_figures

        if isinstance(loaded, TreeStudy):
            tree: TreeValuation = {**tree_figures(loaded.tree), **context_figures(loaded, crew)}
            return run.finish(tree)
        simulated = Simulated.run(loaded, crew, progress or silent)
        keep(simulated.stages)
        figures = simulated.value_figures()
        del simulated  # its memory is not needed for what follows
        valuation: Valuation = {**figures, **context_figures(loaded, crew)}
        return run.finish(valuation)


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
) -> Result:
    """The design with the highest eNPV within the constraints. Options are as for `simulate`.

    `resume` continues the search in `out`, to the result that it would have had unbroken.
    """
    loaded = load_for("optimize", study, overrides, seed, trials)
    with (
        workers_for(workers, scheduler) as crew,
        Run("optimize", loaded, crew.threads, out, overwrite, resume) as run,
    ):
        if finished := run.finished_before():
            return finished
        progress, journal = progress or silent, run.journal()
        if journal.ignored:
            progress(f"Repeating {journal.ignored} simulations: damaged, or by another enpv", 0.0)
        progress(LOADING, 0.0)
        from enpv.runs.searching import run_search

        figures, best = run_search(loaded, crew, progress, journal)
        return run.finish(figures, best, simulations_reused=journal.reused)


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
) -> Result:
    """What would have to be true for the programme to be worth doing, and what its trial adds.

    `trials` replaces `scenarios.trials`. Other options are as for `simulate`.
    """
    loaded = load_for("scenarios", study, overrides, seed, trials)
    with (
        workers_for(workers, scheduler) as crew,
        Run("scenarios", loaded, crew.threads, out, overwrite) as run,
    ):
        from enpv.runs.governance.scenarios import scenario_figures

        return run.finish(scenario_figures(loaded, crew, progress or silent))


def decide(
    study: StudyLike,
    data: "PathLike | pd.DataFrame",
    *,
    look: int | str | None = None,
    dropped: Sequence[float] = (),
    closed: Sequence[float] = (),
    elapsed_months: float | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Result:
    """The study's decision on a real trial's `data`.

    That is a CSV, xlsx or SAS file, a pandas DataFrame, or escalation's "1NNN 2NTN".
    `look` is a number or "final", and is inferred if left out. `dropped` and `closed` are doses
    that earlier looks ended. `elapsed_months` is today, counted from the study's first day.
    `columns` gives headers by role. `where` keeps only the rows that have the given value, or one
    of a list of values, under each header. `seed` and `trials` act only on a calibrated threshold.
    """
    headers = {f"data.columns.{role}": header for role, header in (columns or {}).items()}
    loaded = load_for("decide", study, {**(overrides or {}), **headers}, seed, trials)
    if where:
        own = loaded.data.where if loaded.data else None
        loaded = load_study(loaded, {"data.where": {**(own or {}), **where}})
    (progress or silent)(LOADING, 0.0)
    from enpv.runs.governance.deciding import decision_figures
    from enpv.runs.governance.phase2_decision import Moment

    moment = Moment(look, tuple(dropped), tuple(closed), elapsed_months)
    name = str(data) if isinstance(data, str | os.PathLike) else "DATA"
    arguments = [name, *moment.as_options()]
    # Bad data must leave no run folder behind, so that is claimed last.
    with workers_for(workers, scheduler) as crew:
        figures, facts = decision_figures(loaded, data, moment, crew)
    with Run("decide", loaded, crew.threads, out, overwrite) as run:
        return run.finish(figures, data=facts, arguments=arguments)


def pathways(
    study: StudyLike,
    *,
    after: str = "",
    cohorts: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> Result:
    """What the escalation design would do after each possible outcome of its next `cohorts`.

    `after` gives the cohorts so far, such as "1NNN 2NTN".
    """
    loaded = load_for("pathways", study, overrides)
    from enpv.runs.escalation_figures import pathway_figures

    figures = pathway_figures(loaded, after, cohorts)
    arguments = ["--after", after] * bool(after) + [f"--cohorts={cohorts}"] * bool(cohorts)
    with Run("pathways", loaded, 1, out, overwrite) as run:
        return run.finish(figures, arguments=arguments)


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
    """Which assets to fund, with which designs and when. Options are as for `simulate`."""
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


def report(run: PathLike, *, format: str = "html") -> Result:
    """Set a stored run's report as html, pdf, xlsx or csv, inside its folder, without simulating.

    Returns the stored run, with the new file's path at `run["report"]`.
    """
    from enpv.runs.stored import write_report

    return write_report(Path(run), format)
