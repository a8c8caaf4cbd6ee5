"""Operating characteristics: how a design behaves in each scenario and over the prior."""

from typing import NamedTuple

import numpy as np

from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array, Estimate, Strata
from trialsim.readout import Fallback, Readout, Stop, Truths
from trialsim.results.groups import efficacy_groups, scenario_groups
from trialsim.results.phase2 import (
    EffectiveDoseOnCurve,
    Phase2Behaviour,
    Phase2Characteristics,
    TargetDoseOnCurve,
)
from trialsim.tally import Tallied, Tally
from trialsim.truth.scenarios import Truth

_KINDS = {str(kind.name).lower(): kind.value for kind in Fallback}


class Phase2Sums(NamedTuple):
    """Of a block of trials. Any group of scenarios is a mixture of the scenarios' means."""

    behaviour: Tallied[Phase2Behaviour]
    fallback_trials: Array  # [kind, block]


def phase2_sums(truths: Truths, readout: Readout, go: Array, same_doses: bool) -> Phase2Sums:
    """`prob_go` is the type I error in a scenario with no effect, and power in one with an effect.

    Bias and RMSE are None unless every trial has the same doses.
    """
    tally, doses = Tally(truths.strata), range(readout.dose_count)
    mean = tally.mean
    true_effects = [truths.effect[:, readout.arms[FIRST_DOSE + dose]] for dose in doses]
    errors = [readout.effect[:, FIRST_DOSE + dose] - true_effects[dose] for dose in doses]
    futile = (readout.stop == Stop.FUTILITY) | (readout.stop == Stop.NO_DOSE)
    fallbacks = {name: readout.fallbacks & kind > 0 for name, kind in _KINDS.items()}
    behaviour: Phase2Behaviour = {
        "patients": mean(readout.patients),
        "completers": mean(readout.completers),
        "months": mean(readout.months),
        "prob_go": mean(go),
        "prob_stop": {
            "completed": mean(readout.stop == Stop.COMPLETED),
            "futility": mean(readout.stop == Stop.FUTILITY),
            "success": mean(readout.stop == Stop.SUCCESS),
            "no_dose": mean(readout.stop == Stop.NO_DOSE),
        },
        "prob_signal": mean(readout.signal),
        "prob_fallback": {name: mean(each) for name, each in fallbacks.items()},
        "prob_final_fallback": {
            name: mean(readout.final_fallbacks & kind > 0) for name, kind in _KINDS.items()
        },
        "prob_closed": [*map(mean, readout.closed.T)],
        "patients_by_arm": [*map(mean, readout.assigned.T)],
        "prob_selected": [mean((readout.selected == dose) & ~futile) for dose in doses],
        "prob_go_with": [mean((readout.selected == dose) & go) for dose in doses],
        "true_effect": [*map(mean, true_effects)],
        "bias": [*map(mean, errors)] if same_doses else None,
        "rmse": [tally.root_mean(each**2) for each in errors] if same_doses else None,
    }
    counts = np.array([[np.count_nonzero(each)] for each in fallbacks.values()])
    return Phase2Sums(tally.of(behaviour), counts)


def characteristics(truth: Truth, strata: Strata, sums: Phase2Sums) -> Phase2Characteristics:
    def given(name: str | None) -> Phase2Behaviour:
        return sums.behaviour.figures(truth.weights(name))

    return {
        "overall": given(None),
        "efficacy_curves": [{**g, **given(g["name"])} for g in efficacy_groups(truth, strata)],
        "scenarios": [{**g, **given(g["name"])} for g in scenario_groups(truth, strata)],
        "fallback_trials": dict(zip(_KINDS, sums.fallback_trials.sum(1).tolist(), strict=True)),
    }


TargetDoseSums = Tallied[tuple[Estimate, Estimate | None]]
EffectiveDoseSums = Tallied[tuple[Estimate, Estimate, Estimate]]


def target_dose_sums(strata: Strata, readout: Readout) -> TargetDoseSums:
    tally, found = Tally(strata), readout.target_dose > 0
    return tally.of(
        (tally.mean(found), tally.weighted_mean(readout.target_dose.astype(float), found))
    )


def target_doses(truth: Truth, sums: TargetDoseSums) -> list[TargetDoseOnCurve]:
    """MCP-Mod's estimate, for each efficacy curve. Its mean is over the trials that have one."""
    return [
        {"name": name, "prob_found": found, "estimate": dose}
        for name in _curves(truth)
        for found, dose in [sums.figures(truth.weights(name))]
    ]


def effective_dose_sums(strata: Strata, readout: Readout, true_doses: Array) -> EffectiveDoseSums:
    tally, doses = Tally(strata), readout.effective_dose
    return tally.of(
        (tally.mean(doses), tally.mean(true_doses), tally.mean((doses - true_doses) ** 2))
    )


def effective_doses(truth: Truth, sums: EffectiveDoseSums) -> list[EffectiveDoseOnCurve]:
    """The estimate of EDx, for each efficacy curve. Only Emax shapes have a true one."""
    return [
        {
            "name": name,
            "estimate": dose,
            "true": true if true["mean"] else None,
            "loss": loss if true["mean"] else None,
        }
        for name in _curves(truth)
        for dose, true, loss in [sums.figures(truth.weights(name))]
    ]


def _curves(truth: Truth) -> list[str]:
    return list(dict.fromkeys(scenario.efficacy.name for scenario in truth.scenarios()))
