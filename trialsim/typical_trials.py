"""Which of a run's simulated trials to show as an example."""

import numpy as np

from trialsim.estimates import Array, Strata
from trialsim.readout import Readout, Stop

_TIE_BREAK = 1e-9  # decides among the scenarios when no trial goes on


def analyses_held(readout: Readout) -> Array:
    """By trial, with the final one. It is 0 if escalation never handed Phase 2 a dose."""
    return readout.looks + (readout.stop != Stop.NO_DOSE)


def typical_phase2(strata: Strata, analyses: Array, go: Array) -> int | None:
    """In the scenario behind most go decisions, the first trial with the most interim analyses.

    None if escalation never handed Phase 2 a dose in that scenario.
    """
    share = _shares(strata, go) + _TIE_BREAK * _shares(strata, analyses > 0)
    rows = strata.slices()[int((strata.weights * share).argmax())]
    trial = int(rows.start + analyses[rows].argmax())
    return trial if analyses[trial] else None


def typical_escalation(strata: Strata, selected: Array, go: Array | None) -> int:
    """In the scenario behind most go decisions, the first trial to select the commonest dose.

    In a study with no go rule, selecting any dose counts as a go.
    """
    share = _shares(strata, selected >= 0 if go is None else go)
    rows = strata.slices()[int((strata.weights * (share + _TIE_BREAK)).argmax())]
    choices = selected[rows] + 1
    return int(rows.start + np.bincount(choices)[choices].argmax())


def _shares(strata: Strata, holds: Array) -> Array:
    return np.add.reduceat(holds, strata.starts, dtype=np.int64) / strata.counts
