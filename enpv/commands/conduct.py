"""The commands that guide a trial while it runs."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from enpv.runs.connecting import workers_for
from enpv.runs.own_functions import refuse_unusable_options, with_function_errors
from enpv.runs.progress import LOADING, Progress, silent, telling_of_compiling
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.study.functions import Function, Functions
from enpv.study.loading import StudyLike, load_study
from enpv.study.purposes import Overrides, load_for

if TYPE_CHECKING:
    import pandas as pd


@with_function_errors
@telling_of_compiling
def decide(
    study: StudyLike,
    data: "PathLike | pd.DataFrame",
    *,
    look: int | str | None = None,
    dropped: Sequence[float] = (),
    closed: Sequence[float] = (),
    elapsed_months: float | None = None,
    escalation: PathLike | None = None,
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
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Result:
    """Apply the study's analysis and rules to a real trial's data.

    The data go through the same code as a simulated trial's, at an interim analysis, at the end of
    Phase 2, or after a cohort of dose escalation.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    data : path, DataFrame or str
        A CSV, xlsx or SAS file, a pandas DataFrame, or escalation's outcomes written as "1NNN
        2NTN".
    look : int or "final", optional
        Which interim analysis this is, from 1. By default it is inferred from the number of
        patients.
    dropped : sequence of float, optional
        Doses that earlier interim analyses dropped, so that they cannot be selected.
    closed : sequence of float, optional
        Doses that no longer enrol patients, but can still be selected.
    elapsed_months : float, optional
        Today, counted from the study's first day. By default the trial is taken to have run to
        plan.
    escalation : path or str, optional
        With Phase 2's data, those of the dose escalation that came before it, as a file or as "1NNN
        2NTN". They count towards the value under the study's `truth`, and not towards the go rule.
    columns : mapping, optional
        The header of each column by its role, such as ``{"response": "CHG"}``.
    where : mapping, optional
        Keeps only the rows that have the given value, or one of a list of values, under each
        header.
    seed : int, optional
        Replaces the study's `simulation.seed`. It acts only on a calibrated threshold, on the draws
        of the updated truth, and on the random numbers of your own functions.
    trials : int, optional
        Replaces the study's `simulation.trials`. It acts only on a calibrated threshold.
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
        ``result["decision"]`` has the "action", the reason for it and the rule. At the end of a
        trial, "phase3" and "enpv" say what going on is worth from today under the analysis's
        priors, and "under_truth" what it is worth under the study's `truth` updated by the data.

    Raises
    ------
    InputError
        If the study, the data or an argument is wrong. A mistake in the data is told by its row and
        column.

    Examples
    --------
    >>> _ = enpv.init("stroke-crm", out="stroke.yaml")
    >>> enpv.decide("stroke.yaml", "1NNN").result["decision"]["action"]
    'next_cohort'
    """
    functions = Functions(analysis, interim_rule, decision_rule, revenue)
    headers = {f"data.columns.{role}": header for role, header in (columns or {}).items()}
    loaded = load_for("decide", study, {**(overrides or {}), **headers}, seed, trials, functions)
    refuse_unusable_options(loaded, scheduler)
    if where:
        own = loaded.data.where if loaded.data else None
        loaded = load_study(loaded, {"data.where": {**(own or {}), **where}})
    (progress or silent)(LOADING, 0.0)
    from enpv.runs.governance.deciders import Moment
    from enpv.runs.governance.deciding import decision_figures, earlier_escalation

    earlier = None if escalation is None else earlier_escalation(loaded, escalation)
    moment = Moment(look, tuple(dropped), tuple(closed), elapsed_months, earlier)
    name = str(data) if isinstance(data, str | os.PathLike) else "DATA"
    arguments = [name, *moment.as_options(), *([f"--escalation={escalation}"] if earlier else [])]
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
    """List what a dose-escalation design would do after each outcome of its next cohorts.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    after : str, optional
        The cohorts so far, such as "1NNN 2NTN": a dose level, then T for each patient with a
        dose-limiting toxicity (DLT) and N for each without.
    cohorts : int, optional
        How many cohorts to look ahead.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"design.patients": 240}``. None removes a key.
    out : path, optional
        A run folder for the result and its report. Nothing is written without it.
    overwrite : bool, default False
        Whether to replace a run that `out` already holds.

    Returns
    -------
    Result
        ``result["pathways"]`` has the advice on the cohorts so far, under "now", and the
        dose-transition pathways, under "steps".

    Raises
    ------
    InputError
        If the study or an argument is wrong. It lists every mistake, each with its fix.

    Examples
    --------
    >>> _ = enpv.init("stroke-crm", out="stroke.yaml")
    >>> run = enpv.pathways("stroke.yaml", after="1NNN", cohorts=1)
    >>> len(run.tables["pathways"])  # 0 to 3 DLTs on the drug, with 0 to 3 on placebo
    16
    """
    loaded = load_for("pathways", study, overrides)
    from enpv.runs.escalation_figures import pathway_figures

    figures = pathway_figures(loaded, after, cohorts)
    arguments = ["--after", after] * bool(after) + [f"--cohorts={cohorts}"] * bool(cohorts)
    with Run("pathways", loaded, 1, out, overwrite) as run:
        return run.finish(figures, arguments=arguments)
