"""A programme's early trials, run one after the other on the same truths."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array
from trialsim.readout import Escalated, Readout, Stop, Truths
from trialsim.setting import Setting
from trialsim.trial import Trial

Advance = Callable[[int], None]
_BY_ARM = ("assigned", "effect", "non_tolerability")
_BY_DOSE = ("effect_sd", "rate_weight", "utility", "prob_csmu", "closed")


class Stages(NamedTuple):
    drawn: Truths
    truths: Truths  # as stages after escalation meet them: a dosing rule changes what is true
    escalated: Escalated | None
    readout: Readout | None  # what the go/no-go reads; None if the study has no such decision

    def changed_truths(self) -> dict[str, Array]:
        """The fields of `truths` that are not `drawn`'s own."""
        drawn = vars(self.drawn)
        return {key: each for key, each in vars(self.truths).items() if each is not drawn[key]}


def run_stages(
    setting: Setting, truths: Truths, workers: int, decides: bool, advance: Advance | None = None
) -> Stages:
    """`advance` is told how many trials' worth of the work is done."""
    # Each loop is imported only if it is run, and numba with it: `enpv check` needs neither.
    if isinstance(setting, Trial) and setting.escalation is None:
        from trialsim.parallel.simulate import simulate_trials

        return Stages(truths, truths, None, simulate_trials(setting, truths, workers, advance))
    from trialsim.escalation.dosing.exposures import Exposures
    from trialsim.escalation.dosing.population import band_shares, linked
    from trialsim.escalation.simulate import simulate_escalation

    tell, drawn, trials = advance or (lambda done: None), truths, len(truths.keys)
    escalated = simulate_escalation(setting, drawn, workers, lambda done: tell(done // 2))
    if (exposure := setting.truth.exposure) and (dosing := setting.acting_escalation().dosing):
        exposures = Exposures.of(exposure, drawn.keys)
        truths = linked(drawn, exposures, band_shares(exposures, dosing, escalated.line))
    readout = None
    if isinstance(setting, Trial):
        readout = _phase2(
            setting, truths, escalated, workers, lambda done: tell((trials + done) // 2)
        )
    elif decides:
        from trialsim.escalation.verdict import direct_readout

        readout = direct_readout(setting, escalated, workers)
    return Stages(drawn, truths, escalated, readout)


def _phase2(
    trial: Trial, truths: Truths, escalated: Escalated, workers: int, advance: Advance
) -> Readout:
    """Programmes that were handed the same doses run together. Columns are all of the design's."""
    from trialsim.parallel.simulate import simulate_trials

    doses, handed, done = trial.design.doses, trial.handed_over(), 0
    readout = Readout.empty(len(truths.keys), np.array(trial.columns(), np.int64), len(doses))
    readout.stop[:] = Stop.NO_DOSE
    for given in filter(None, dict.fromkeys(handed)):
        leading_there = [chosen for chosen, each in enumerate(handed) if each == given]
        rows = np.flatnonzero(np.isin(escalated.selected, leading_there))
        if len(rows):
            part = simulate_trials(trial.with_doses(given), truths.only(rows), workers)
            _place(part, rows, doses.index(given[0]), readout)
            escalated.handed_over[rows] = len(given)
            advance(done := done + len(rows))
    readout.months[:] += escalated.months
    return readout


def _place(part: Readout, rows: Array, first_dose: int, whole: Readout) -> None:
    columns = dict.fromkeys(_BY_ARM, np.searchsorted(whole.arms, part.arms))
    columns |= dict.fromkeys(_BY_DOSE, first_dose + np.arange(part.dose_count))
    for name in Readout._fields[1:]:
        place = np.ix_(rows, columns[name]) if name in columns else rows
        getattr(whole, name)[place] = getattr(part, name)
    whole.selected[rows] += first_dose
