"""The parallel-arm Phase 2 trial as a stage: it hands its readout to the go/no-go."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from trialsim.estimates import Array
from trialsim.readout import Readout, Stop, Truths, Usage
from trialsim.setting import Setting
from trialsim.stages.stage import Advance, Handed, Stage, StageRun
from trialsim.trial import Trial

_BY_ARM = ("assigned", "effect", "response_sd", "non_tolerability")
_BY_DOSE = ("effect_sd", "rate_weight", "utility", "prob_csmu", "closed")


class Phase2Stage(Stage):
    name, title = "phase2", "Phase 2"
    gives_readout = True

    def is_in(self, setting: Setting) -> bool:
        return isinstance(setting, Trial)

    def planned(self, trial: Trial) -> Usage:
        design = trial.design.effective()
        return Usage(trial.planned_months(), design.patients, trial.most_doses(), design.look_count)

    def compiled_parts(self, trial: Trial, truths: Truths, needs_readout: bool) -> Iterable[Any]:
        from trialsim.parallel.warming import phase2_parts

        return phase2_parts(trial, truths)

    def simulate(self, trial: Trial, handed: Handed, workers: int, advance: Advance) -> StageRun:
        from trialsim.parallel.simulate import simulate_trials

        if handed.selected is None and handed.active.all():
            readout = simulate_trials(trial, handed.truths, workers, advance)
            doses = np.full(len(handed.active), readout.dose_count)
        else:
            readout, doses = _on_the_doses_handed_over(trial, handed, workers, advance)
        held = readout.stop != Stop.NO_DOSE
        return StageRun(
            usage=Usage(readout.months, readout.patients, doses, readout.looks, held),
            goes_on=held & (readout.stop != Stop.FUTILITY),
            readout=readout,
        )


def _programmes_by_doses(trial: Trial, handed: Handed) -> dict[tuple[float, ...], Array]:
    """The rows of the active programmes, grouped by the doses that their Phase 2 uses."""
    if handed.selected is None:
        return {trial.design.doses: np.flatnonzero(handed.active)}
    by_choice, groups = trial.handed_over(), {}
    for doses in filter(None, dict.fromkeys(by_choice)):
        choices = [choice for choice, each in enumerate(by_choice) if each == doses]
        groups[doses] = np.flatnonzero(handed.active & np.isin(handed.selected, choices))
    return groups


def _on_the_doses_handed_over(
    trial: Trial, handed: Handed, workers: int, advance: Advance
) -> tuple[Readout, Array]:
    """One readout with a column for each dose of the design, and how many each programme used."""
    from trialsim.parallel.simulate import simulate_trials

    design, trials, done = trial.design, len(handed.active), 0
    readout = Readout.empty(trials, np.array(trial.columns(), np.int64), len(design.doses))
    readout.stop[:], counts = Stop.NO_DOSE, np.zeros(trials, np.int8)
    for doses, rows in _programmes_by_doses(trial, handed).items():
        if len(rows):
            part = simulate_trials(trial.with_doses(doses), handed.truths.only(rows), workers)
            _place(part, rows, design.doses.index(doses[0]), readout)
            counts[rows] = len(doses)
            advance(done := done + len(rows))
    return readout, counts


def _place(part: Readout, rows: Array, first_dose: int, whole: Readout) -> None:
    columns = dict.fromkeys(_BY_ARM, np.searchsorted(whole.arms, part.arms))
    columns |= dict.fromkeys(_BY_DOSE, first_dose + np.arange(part.dose_count))
    for name in Readout._fields[1:]:
        place = np.ix_(rows, columns[name]) if name in columns else rows
        getattr(whole, name)[place] = getattr(part, name)
    whole.selected[rows] += first_dose


STAGE = Phase2Stage()
