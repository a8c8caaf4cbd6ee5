"""Which of a run's simulated trials to show as an example."""

from collections import Counter

from trialsim.estimates import Array, Strata
from trialsim.readout import Readout, Stop

_TIE_BREAK = 1e-9  # decides among the scenarios when no trial goes on


def typical_phase2(strata: Strata, readout: Readout, go: Array) -> int | None:
    """In the scenario behind most go decisions, the first trial with the most interim analyses.

    None if escalation never handed Phase 2 a dose in that scenario.
    """
    was_held = readout.stop != Stop.NO_DOSE
    share = strata.by_scenario(go).means + _TIE_BREAK * strata.by_scenario(was_held).means
    rows = strata.slices()[int((strata.weights * share).argmax())]
    trial = int(rows.start + (readout.looks[rows] + was_held[rows]).argmax())
    return trial if was_held[trial] else None


def typical_escalation(strata: Strata, selected: Array, go: Array | None) -> int:
    """In the scenario behind most go decisions, the first trial to select the commonest dose.

    In a study with no go rule, selecting any dose counts as a go.
    """
    share = strata.by_scenario(selected >= 0 if go is None else go).means
    rows = strata.slices()[int((strata.weights * (share + _TIE_BREAK)).argmax())]
    commonest = Counter(selected[rows].tolist()).most_common(1)[0][0]
    return int(rows.start + (selected[rows] == commonest).argmax())
