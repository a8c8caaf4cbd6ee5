"""The readout of a programme with no Phase 2: the study's analysis, on escalation's patients."""

import numpy as np

from trialsim.analysis.model import ArmData, Fit
from trialsim.analysis.posterior import fit_part, new_model
from trialsim.analysis.recording import record_posterior
from trialsim.analysis.scores import Scores, new_scores, score_doses
from trialsim.arms import Arms
from trialsim.chunks import CHUNK, Chunks, run_in_chunks
from trialsim.compiled import Part, aligned, kernel, part
from trialsim.readout import Escalated, Readout, Stop
from trialsim.setting import Setting


def direct_readout(setting: Setting, escalated: Escalated, workers: int) -> Readout:
    doses = len(setting.doses)
    readout = Readout.empty(len(escalated.months), np.arange(doses + 1), doses)
    readout.months[:], readout.assigned[:] = escalated.months, escalated.assigned
    readout.selected[:], readout.signal[:] = (
        np.maximum(escalated.selected, 0),
        escalated.selected >= 0,
    )
    readout.closed[:] = np.arange(doses) > readout.selected[:, None]  # none of these was cleared
    readout.stop[~readout.signal] = Stop.NO_DOSE
    run_in_chunks(
        lambda: analysis_part(setting, escalated, readout),
        Chunks(len(readout.months), CHUNK, workers),
    )
    return readout


def analysis_part(setting: Setting, escalated: Escalated, readout: Readout) -> Part:
    """It takes the first trial to analyse, and one past the last."""
    analysis, utility = setting.analysis, setting.utility
    assert analysis is not None and utility is not None
    arms = Arms.of(setting.doses, False, setting.endpoint, setting.dose_unit)
    model, data = aligned(new_model(analysis, arms)), ArmData.empty(arms.size)
    result = aligned(Fit.empty(arms, analysis.draws, []))
    scores = aligned(new_scores(analysis, utility, len(setting.doses)))
    arguments = fit_part(model, data, result), data, result, scores, escalated, readout
    return part("the escalation's final analysis", _analyse, *arguments, int, int)


@kernel
def _analyse(
    fit: Part,
    data: ArmData,
    result: Fit,
    scores: Scores,
    escalated: Escalated,
    readout: Readout,
    first: int,
    last: int,
) -> None:
    for trial in range(first, last):
        if not readout.signal[trial]:
            continue
        data.sum_of_squares[0], data.df[0], data.fallbacks[0] = (
            escalated.sum_of_squares[trial],
            0.0,
            0,
        )
        for arm in range(len(data.mean)):
            data.patients[arm] = data.judged[arm] = escalated.assigned[trial, arm]
            data.mean[arm] = escalated.response[trial, arm]
            data.events[arm] = escalated.toxicities[trial, arm]
            data.df[0] += max(data.patients[arm] - 1, 0.0)
        fit()
        score_doses(scores, data, result)
        readout.fallbacks[trial] = data.fallbacks[0]
        record_posterior(data, result, scores, trial, readout)
