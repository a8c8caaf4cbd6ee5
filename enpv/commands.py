"""Each command as one Python call."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from enpv.funding.spec import PortfolioFile
from enpv.runs.progress import LOADING, Progress
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run, worker_count
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.loading import StudyLike, load_asset, load_programme, load_study
from enpv.study.spec import BaseStudy
from enpv.study.words import describe
from enpv.templates import DEFAULT_TEMPLATE, write_template

if TYPE_CHECKING:
    from enpv.funding.plans import Plan
    from enpv.runs.execution import Simulated

Overrides = Mapping[str, Any] | None
_MONEY = ("decision", "escalation_costs", "phase2_costs", "phase3", "market")


def _silent(label: str, share: float) -> None:
    pass


def _with(overrides: Overrides, seed: int | None, trials: int | None) -> dict[str, Any]:
    given = {"simulation.seed": seed, "simulation.trials": trials}
    return {**(overrides or {}), **{path: n for path, n in given.items() if n is not None}}


def _simulated(study: BaseStudy, run: Run, progress: Progress | None) -> "Simulated":
    from enpv.runs.execution import Simulated  # brings in SciPy, which `enpv check` does without

    return Simulated.run(study, run.workers, progress or _silent)


def _check_the_what_ifs(study: StudyFile) -> None:
    """Only where they matter, so that an override of the study cannot trip on an idle what-if."""
    if study.scenarios:
        study._source.refuse(flaw.within("scenarios") for flaw in study.scenarios.flaws_in(study))


def _planned(
    file: PortfolioFile,
) -> tuple[PortfolioFile, list[list["Plan"]], dict[str, Any] | None]:
    from enpv.funding.plans import plans_of
    from enpv.funding.sources import resolved

    whole, listing = resolved(file, Path(file._source.name).parent)
    return whole, plans_of(whole), listing


def init(
    template: str = DEFAULT_TEMPLATE, *, out: PathLike = "study.yaml", overwrite: bool = False
) -> Result:
    """Write a commented study. `out` is a .yaml file, or a folder to hold study.yaml."""
    path = Path(out)
    if path.suffix.lower() not in (".yaml", ".yml"):
        path /= "study.yaml"
    write_template(template, path, overwrite)
    result = Run("init", load_study(path)).finish({"template": template})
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
    loaded = load_study(study, _with(overrides, seed, trials))
    _check_the_what_ifs(loaded)
    if isinstance(loaded, PortfolioFile):
        loaded = _planned(loaded)[0]
    return Run("check", loaded).finish({"description": describe(loaded)})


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
) -> Result:
    """Operating characteristics of the study's design, by scenario.

    Nothing is written unless `out` names a run folder. `progress` is called with a label and the
    share that is finished.
    """
    loaded = load_programme(study, _with(overrides, seed, trials))
    run = Run("simulate", loaded, workers, out, overwrite)
    return run.finish(_simulated(loaded, run, progress).operating_figures())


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
) -> Result:
    """The eNPV of the study's design, and what lies behind it. Options are as for `simulate`."""
    loaded = load_asset(study, _with(overrides, seed, trials))
    if isinstance(loaded, BaseStudy):
        loaded.require("value a design", *_MONEY)
    run = Run("value", loaded, workers, out, overwrite)
    (progress or _silent)(LOADING, 0.0)
    from enpv.runs.governance.drivers import context_figures  # brings in numba
    from valuation.tree_summary import tree_figures

    if isinstance(loaded, TreeStudy):
        figures = tree_figures(loaded.tree)
    else:
        figures = _simulated(loaded, run, progress).value_figures()
    return run.finish(figures | context_figures(loaded, run.workers))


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
) -> Result:
    """The design with the highest eNPV within the constraints. Options are as for `simulate`."""
    loaded = load_programme(study, _with(overrides, seed, trials))
    loaded.require("search", *_MONEY, "search")
    run = Run("optimize", loaded, workers, out, overwrite)
    progress = progress or _silent
    progress(LOADING, 0.0)
    from enpv.runs.searching import run_search  # brings in numba and scikit-optimize

    return run.finish(*run_search(loaded, run.workers, progress, run.journal))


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
) -> Result:
    """What would have to be true for the programme to be worth doing, and what its trial adds.

    `trials` replaces `scenarios.trials`. Other options are as for `simulate`.
    """
    own_trials = {} if trials is None else {"scenarios.trials": trials}
    loaded = load_asset(study, _with(overrides, seed, trials) | own_trials)
    if isinstance(loaded, BaseStudy):
        loaded.require("analyse scenarios", *_MONEY)
    _check_the_what_ifs(loaded)
    run = Run("scenarios", loaded, workers, out, overwrite)
    from enpv.runs.governance.scenarios import scenario_figures  # brings in numba

    return run.finish(scenario_figures(loaded, run.workers, progress or _silent))


def decide(
    study: StudyLike,
    data: PathLike,
    *,
    look: int | str | None = None,
    dropped: Sequence[float] = (),
    closed: Sequence[float] = (),
    elapsed_months: float | None = None,
    columns: Mapping[str, str] | None = None,
    seed: int | None = None,
    trials: int | None = None,
    workers: int | None = None,
    overrides: Overrides = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The study's decision on a real trial's `data`: a file, or escalation's "1NNN 2NTN".

    `look` is a number or "final", and is inferred if left out. `dropped` and `closed` are doses
    that earlier looks ended. `elapsed_months` is today, counted from the study's first day.
    `columns` gives headers by role. `seed` and `trials` act only on a calibrated threshold.
    """
    headers = {f"data.columns.{role}": header for role, header in (columns or {}).items()}
    loaded = load_programme(study, _with(overrides, seed, trials) | headers)
    (progress or _silent)(LOADING, 0.0)
    from enpv.runs.governance.deciding import decision_figures  # brings in numba
    from enpv.runs.governance.phase2_decision import Moment

    moment = Moment(look, tuple(dropped), tuple(closed), elapsed_months)
    arguments = [str(data), *moment.as_options()]
    # Bad data must leave no run folder behind, so that is claimed last.
    figures, facts = decision_figures(loaded, data, moment, worker_count(workers))
    return Run("decide", loaded, workers, out, overwrite).finish(
        figures, data=facts, arguments=arguments
    )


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
    loaded = load_programme(study, overrides)
    loaded.require("list dose-transition pathways", "escalation")
    from enpv.runs.escalation_figures import pathway_figures  # brings in numba

    figures = pathway_figures(loaded, after, cohorts)
    arguments = ["--after", after] * bool(after) + [f"--cohorts={cohorts}"] * bool(cohorts)
    return Run("pathways", loaded, 1, out, overwrite).finish(figures, arguments=arguments)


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
) -> Result:
    """Which assets to fund, with which designs and when. Options are as for `simulate`."""
    loaded = load_study(file, _with(overrides, seed, trials))
    if not isinstance(loaded, PortfolioFile):
        loaded.refuse((), "this is not a portfolio", "`enpv init portfolio` writes one.")
    whole, plans, listing = _planned(loaded)
    run = Run("portfolio", whole, workers, out, overwrite)
    (progress or _silent)(LOADING, 0.0)
    from enpv.funding.figures import portfolio_figures  # brings in numba

    figures = portfolio_figures(whole, plans, run.workers, progress or _silent)
    return run.finish(figures, asset_list=listing)


def report(run: PathLike, *, format: str = "html") -> Result:
    """Set a stored run's report as html, pdf, xlsx or csv, inside its folder, without simulating.

    Returns the stored run, with the new file's path at `run["report"]`.
    """
    from enpv.runs.stored import write_report

    return write_report(Path(run), format)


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
    from enpv.validation.cases import read_cases, run_cases  # it calls the commands above

    cases = read_cases([Path(file) for file in files])
    run = Run("validate", None, workers, out, overwrite)
    changes = _with(overrides, seed, trials)
    return run.finish(run_cases(cases, changes, run.workers, progress or _silent))
