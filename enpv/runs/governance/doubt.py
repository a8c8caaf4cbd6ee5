"""The range of the eNPV over a study's uncertain inputs, and which are worth most to learn."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from enpv.runs.governance.drawn_programmes import DrawnProgrammes, actions_of
from enpv.runs.governance.valuer import changes_the_trials
from enpv.runs.progress import Progress, silent
from enpv.runs.run_figures import Programmes
from enpv.runs.workers import Workers
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.paths import dotted
from enpv.study.spec import BaseStudy
from enpv.study.uncertain import drawn_probabilities, settings_at, study_at, truth_parameters
from enpv.study.uncertain_input import TAIL
from enpv.study.words.uncertain import name_of, name_of_place
from trialsim.estimates import Array, Estimate, estimate
from trialsim.randomness import trial_uniforms
from trialsim.spec import Location
from trialsim.truth.distributions import Distribution
from valuation.doubt.control import DrawnValue
from valuation.doubt.draws import as_midpoints, widened
from valuation.doubt.enpv_range import ValuedDraws, analyse
from valuation.doubt.learning import HIGH, LOW
from valuation.doubt.regression import Points
from valuation.doubt.results import (
    Action,
    Doubt,
    DoubtFigures,
    InputInDoubt,
    TruthParameterFigures,
    UncertainInputFigures,
)
from valuation.doubt.truth_parameters import ParameterRegression
from valuation.worth import Worth

_File = TypeVar("_File", bound=StudyFile)

_POPULATION = 8192  # draws at which only the regression is read
_TREE_DRAWS = 1024
_LEAST_DRAWS, _MOST_DRAWS = 128, 1024
_DRAWS_PER_INPUT = 12
_TRIALS_PER_DRAW = 800  # a run with more trials also gets more draws
_PER_BATCH = 4  # draws that share one simulation
_VALUING = "Valuing draws of the uncertain inputs"
# What each set of Sobol points is for. Those of 0 are the draws of `drawn_studies`.
_DRAWS, _SIMULATIONS, _UNVALUED = range(3)


def tree_doubt(study: TreeStudy) -> DoubtFigures:
    doubt = _direct_doubt(study, lambda drawn: estimate(drawn.tree.solved()["value"]), _TREE_DRAWS)
    return {"doubt": doubt, "truth_parameters": None}


def doubt_ahead(study: BaseStudy, enpv_of: Callable[[BaseStudy], Estimate]) -> Doubt | None:
    """Of going on from a real readout, over the inputs of Phase 3 and the market."""
    ahead = tuple(
        each
        for each in study.uncertain or ()
        if any(path.startswith(("phase3.", "market.")) for path in each.all_paths)
    )
    return _direct_doubt(study.model_copy(update={"uncertain": ahead}), enpv_of, _LEAST_DRAWS)


def _direct_doubt(study: _File, enpv_of: Callable[[_File], Estimate], draws: int) -> Doubt | None:
    """For an eNPV that needs no simulated trials. Any error that it has is common to all draws."""
    if not study.uncertain:
        return None
    points = _points(study, drawn_probabilities(study, _draw_count(study, draws), _DRAWS))
    found = [enpv_of(study_at(study, row)) for row in points.settings.tolist()]
    values = [[DrawnValue(each["mean"], 0.0, each["se"])] for each in found]
    return _doubt(study, ValuedDraws(points, values, 1), ["run"], None)


def programme_doubt(run: Programmes, workers: Workers, progress: Progress = silent) -> DoubtFigures:
    """The design and its go threshold stay as they are in `run`, whatever the inputs are."""
    study = run.study
    if not (study.uncertain or any(truth_parameters(study))):
        return {"doubt": None, "truth_parameters": []}
    actions = actions_of(run)
    worths = [action.worth for action in actions]
    parameters = sorted(_truth_parameters(run, worths), key=_importance, reverse=True)
    if not study.uncertain:
        return {"doubt": None, "truth_parameters": parameters}
    count = _draw_count(study, run.strata.trials // _TRIALS_PER_DRAW)
    probabilities, batches = drawn_probabilities(study, count, _DRAWS), count // _PER_BATCH
    simulated = [changes_the_trials(study, each) for each in study.uncertain]
    shared = widened(drawn_probabilities(study, batches, _SIMULATIONS)).repeat(_PER_BATCH, 0)
    shared = np.clip(shared, TAIL, 1 - TAIL)
    points = _points(study, np.where(simulated, shared, probabilities))
    programmes, values = DrawnProgrammes(run, actions, workers, batches, any(simulated)), []
    progress(_VALUING, 0.0)
    for batch in programmes.valued(np.split(points.settings, batches)):
        values += batch
        progress(_VALUING, len(values) / count)
    draws = ValuedDraws(points, values, _PER_BATCH)
    doubt = _doubt(study, draws, [action.name for action in actions], programmes.trials)
    return {"doubt": doubt, "truth_parameters": parameters}


def _draw_count(study: StudyFile, wanted: int) -> int:
    """A power of 2, for which Sobol points are most even."""
    count = max(wanted, _DRAWS_PER_INPUT * len(study.uncertain or ()), _LEAST_DRAWS)
    return min(1 << (count - 1).bit_length(), _MOST_DRAWS)


def _points(study: StudyFile, probabilities: Array) -> Points:
    return Points(settings_at(study.uncertain or (), probabilities), probabilities)


def _doubt(study: StudyFile, draws: ValuedDraws, names: list[Action], trials: int | None) -> Doubt:
    given = study.uncertain or ()
    population = _points(study, as_midpoints(drawn_probabilities(study, _POPULATION, _UNVALUED)))
    found = analyse(draws, population, _points(study, np.outer([LOW, HIGH], np.ones(len(given)))))
    inputs: list[UncertainInputFigures] = [
        {
            **_about(name_of(study, each), each.all_paths[0], each.distribution, bool(each.times)),
            **effect,
        }
        for each, effect in zip(given, found.inputs, strict=True)
    ]
    actions: list[Action] = [*names, "stop"]
    return {
        **found.range,
        "actions": actions,
        "best_action": actions[found.best_action],
        "inputs": sorted(inputs, key=_importance, reverse=True),
        "draws": len(draws.values),
        "trials_per_draw": trials,
    }


def _about(name: str, path: str, distribution: Distribution, is_factor: bool) -> InputInDoubt:
    low, high = (distribution.law().quantile(probability) for probability in (LOW, HIGH))
    return {"name": name, "path": path, "is_factor": is_factor, "low": low, "high": high}


def _importance(each: UncertainInputFigures | TruthParameterFigures) -> tuple[float, float]:
    swing = abs(each["enpv_if_high"]["mean"] - each["enpv_if_low"]["mean"])
    return each["evppi"]["mean"], swing


def _truth_parameters(run: Programmes, worths: list[Worth]) -> Iterator[TruthParameterFigures]:
    study, regression = run.study, ParameterRegression(worths)
    for location, distribution in truth_parameters(study):
        rows = _trials_with(run, location)
        owner = "shared" if len(location) == 2 else location[1]  # as `draw_truths` names it
        probabilities = trial_uniforms(run.keys[rows], "truth", owner, location[-1])
        yield {
            **_about(name_of_place(study, location), dotted(location), distribution, False),
            **regression.worth_learning(rows, probabilities),
        }


def _trials_with(run: Programmes, location: Location) -> Array:
    """The trials whose scenario has the parameter at that place in the truth."""
    truth, strata = run.study.truth, run.strata
    if (side := str(location[1])) not in ("efficacy", "safety"):
        return np.arange(strata.trials)
    name = getattr(truth, side)[location[2]].name
    has_it = [getattr(scenario, side).name == name for scenario in truth.scenarios()]
    return np.flatnonzero(np.repeat(has_it, strata.counts))
