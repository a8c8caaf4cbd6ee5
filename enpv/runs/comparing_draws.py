"""Designs valued side by side under each draw of a study's uncertain inputs."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from enpv.errors import InputError
from enpv.runs.comparing import CommonTrials, Comparison, Contender, Plan
from enpv.runs.governance.valuer import simulation_key
from enpv.runs.recalling import KnownTrials, Recalling
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from enpv.study.uncertain import drawn_probabilities, settings_at, study_at
from optimizer.regret import Draw, with_stopping
from trialsim.estimates import Estimate

_Settings = list[float]  # one for each uncertain input


class InDraws(NamedTuple):
    invalid: dict[int, str]  # by a design's position, the reason why some draw cannot run it
    # These leave out the invalid designs.
    draws: list[Draw]
    figures: list[list[list[Estimate]]]  # [draw][design]: the eNPV, and each constraint's measure
    shares_trials: bool


class _Valued(NamedTuple):
    """Some of the draws."""

    invalid: dict[int, str]
    draws: list[Draw]
    figures: list[list[list[Estimate]]]


def compared_in_draws(designs: Sequence[Contender], comparison: Comparison, count: int) -> InDraws:
    study = comparison.common.reseeded(comparison.study)
    settings = settings_at(study.uncertain or (), drawn_probabilities(study, count)).tolist()
    invalid: dict[int, str] = {}
    while valid := {row: each for row, each in enumerate(designs) if row not in invalid}:
        plans = {row: design.plan for row, design in valid.items()}
        first_two, found = _drawn_studies(plans, settings[:2])
        if not found:
            # If only money and weights are in doubt, every draw re-values the trials of the plan.
            shares_trials = all(
                simulation_key(drawn) == simulation_key(plans[row].study)
                for row, studies in first_two.items()
                for drawn in studies
            )
            known = {row: comparison.known_trials(design) for row, design in valid.items()}
            parts = _in_workers(plans, settings, comparison, known if shares_trials else None)
            found = {row: reason for part in parts[::-1] for row, reason in part.invalid.items()}
            if not found:
                draws = [draw for part in parts for draw in part.draws]
                figures = [draw for part in parts for draw in part.figures]
                return InDraws(invalid, draws, figures, shares_trials)
        invalid |= found  # and the other designs are compared again without these
    return InDraws(invalid, [], [], False)


def _drawn_studies(
    plans: dict[int, Plan], settings: Sequence[_Settings]
) -> tuple[dict[int, list[BaseStudy]], dict[int, str]]:
    """Each design's studies, and the reasons why any of the designs has none."""
    studies, invalid = {}, {}
    for row, plan in plans.items():
        try:
            studies[row] = [study_at(plan.study, each) for each in settings]
        except InputError as error:
            invalid[row] = error.mistakes[0].message
    return studies, invalid


def _in_workers(
    plans: dict[int, Plan],
    settings: Sequence[_Settings],
    comparison: Comparison,
    shared: dict[int, KnownTrials | None] | None,
) -> list[_Valued]:
    """`shared` is None if each draw has trials of its own."""
    count, workers = len(settings), comparison.workers
    if shared is None:
        each = max(2 * comparison.trials // count, 1)
        trials = [comparison.trials_apart(f"draw {number}", each) for number in range(count)]
        tasks = min(4 * workers.threads, count)
    else:
        trials = [comparison.common] * count
        # Trials that were too many to keep are simulated again by every task.
        tasks = min(workers.threads, count) if all(shared.values()) else 1
    parts = np.array_split(np.arange(count), tasks)
    batches = [[(settings[number], trials[number]) for number in part] for part in parts]
    return list(workers.each([partial(_valued, plans, batch, shared) for batch in batches]))


def _valued(
    plans: dict[int, Plan],
    batch: Sequence[tuple[_Settings, CommonTrials]],
    shared: dict[int, KnownTrials | None] | None,
    workers: Workers,
) -> _Valued:
    studies, invalid = _drawn_studies(plans, [settings for settings, _ in batch])
    valued = _Valued(invalid, [], [])
    if invalid:
        return valued
    valuers = {
        row: batch[0][1].valuer(Recalling(workers, known)) for row, known in (shared or {}).items()
    }
    for number, (_, trials) in enumerate(batch):
        if shared is None:
            valuers = dict.fromkeys(plans, trials.valuer(workers))
        found = [trials.appraised(valuers[row], plans[row], studies[row][number]) for row in plans]
        worths = with_stopping([each.worth for each in found])
        valued.draws.append(Draw.of(worths, shares_trials=shared is not None))
        valued.figures.append([[each.worth.enpv, *each.measures] for each in found])
    return valued
