"""Each command as one Python call."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from enpv.runs.execution import LOADING, Progress, Simulated
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.study.loading import StudyLike, load_study
from enpv.study.words import describe
from enpv.templates import DEFAULT_TEMPLATE, write_template

Overrides = Mapping[str, Any] | None
_MONEY = ("decision", "escalation_costs", "phase2_costs", "phase3", "market")


def _silent(label: str, share: float) -> None:
    pass


def _with(overrides: Overrides, seed: int | None, trials: int | None) -> dict[str, Any]:
    given = {"simulation.seed": seed, "simulation.trials": trials}
    return {**(overrides or {}), **{path: n for path, n in given.items() if n is not None}}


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
    loaded = load_study(study, _with(overrides, seed, trials))
    run = Run("simulate", loaded, workers, out, overwrite)
    return run.finish(Simulated.run(loaded, run.workers, progress or _silent).operating_figures())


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
    loaded = load_study(study, _with(overrides, seed, trials))
    loaded.require("value a design", *_MONEY)
    run = Run("value", loaded, workers, out, overwrite)
    return run.finish(Simulated.run(loaded, run.workers, progress or _silent).value_figures())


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
    loaded = load_study(study, _with(overrides, seed, trials))
    loaded.require("search", *_MONEY, "search")
    run = Run("optimize", loaded, workers, out, overwrite)
    progress = progress or _silent
    progress(LOADING, 0.0)
    from enpv.runs.searching import run_search  # brings in numba and scikit-optimize

    return run.finish(*run_search(loaded, run.workers, progress, run.journal))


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
    loaded = load_study(study, overrides)
    loaded.require("list dose-transition pathways", "escalation")
    from enpv.runs.escalation_figures import pathway_figures  # brings in numba

    figures = pathway_figures(loaded, after, cohorts)
    return Run("pathways", loaded, 1, out, overwrite).finish(figures)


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
