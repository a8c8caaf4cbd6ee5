"""The readout of a programme with no Phase 2: the study's analysis, on escalation's patients."""

from typing import Any

import numpy as np

from trialsim.analysis.model import ArmData, Fit, fit
from trialsim.analysis.posterior import new_model
from trialsim.analysis.recording import record_posterior
from trialsim.analysis.scores import Scores, new_scores, score_doses
from trialsim.arms import Arms
from trialsim.chunks import CHUNK, Chunks, run_in_chunks
from trialsim.compiled import aligned, entry_kernel
from trialsim.readout import Escalated, Readout, Stop
from trialsim.setting import Setting


def direct_readout(setting: Setting, escalated: Escalated, workers: int) -> Readout:
    analysis, utility, doses = setting.analysis, setting.utility, len(setting.doses)
    assert analysis is not None and utility is not None
    arms = Arms.of(setting.doses, False, setting.endpoint, setting.dose_unit)
    readout = Readout.empty(len(escalated.months), np.arange(arms.size), doses)
    readout.months[:], readout.assigned[:] = escalated.months, escalated.assigned
    readout.selected[:], readout.signal[:] = (
        np.maximum(escalated.selected, 0),
        escalated.selected >= 0,
    )
    readout.closed[:] = np.arange(doses) > readout.selected[:, None]  # none of these was cleared
    readout.stop[~readout.signal] = Stop.NO_DOSE

    def new_parts() -> tuple[Any, ArmData, Fit, Scores]:
        model, scores = new_model(analysis, arms), new_scores(analysis, utility, doses)
        result = Fit.empty(arms, analysis.draws, [])
        return aligned(model), ArmData.empty(arms.size), aligned(result), aligned(scores)

    run_in_chunks(
        new_parts,
        lambda parts, span: _analyse(*parts, escalated, span, readout),
        Chunks(len(readout.months), CHUNK, workers),
    )
    return readout


@entry_kernel
def _analyse(
    model: Any,
    data: ArmData,
    result: Fit,
    scores: Scores,
    escalated: Escalated,
    trials: tuple[int, int],
    readout: Readout,
) -> None:
    for trial in range(trials[0], trials[1]):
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
        fit(model, data, result)
        score_doses(scores, data, result)
        readout.fallbacks[trial] = data.fallbacks[0]
        record_posterior(data, result, scores, trial, readout)
