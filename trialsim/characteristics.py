"""Operating characteristics: how a design behaves in each scenario and over the prior."""

import numpy as np

from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array, Strata, square_root
from trialsim.readout import Fallback, Readout, Stop, Truths
from trialsim.results.groups import efficacy_groups, scenario_groups
from trialsim.results.phase2 import (
    EffectiveDoseOnCurve,
    Phase2Behaviour,
    Phase2Characteristics,
    TargetDoseOnCurve,
)
from trialsim.truth.scenarios import Truth


def characteristics(
    truth: Truth, truths: Truths, readout: Readout, go: Array, same_doses: bool = True
) -> Phase2Characteristics:
    """`prob_go` is the type I error in a scenario with no effect, and power in one with an effect.

    Bias and RMSE are None unless every trial has the same doses.
    """
    strata, doses = truths.strata, range(readout.dose_count)
    mean = strata.by_scenario
    true_effects = [truths.effect[:, column] for column in readout.arms[FIRST_DOSE:]]
    futile = np.isin(readout.stop, (Stop.FUTILITY, Stop.NO_DOSE))
    kinds = {kind.name.lower(): kind for kind in Fallback}

    # The trials are read once, for each scenario's means. Any group is then a mixture of those.
    patients, completers = mean(readout.patients), mean(readout.completers)
    months, goes, signals = mean(readout.months), mean(go), mean(readout.signal)
    stops = {reason: mean(readout.stop == reason) for reason in Stop}
    fallbacks = {name: mean(readout.fallbacks & kind > 0) for name, kind in kinds.items()}
    final = {name: mean(readout.final_fallbacks & kind > 0) for name, kind in kinds.items()}
    closed, assigned = [*map(mean, readout.closed.T)], [*map(mean, readout.assigned.T)]
    selected = [mean((readout.selected == dose) & ~futile) for dose in doses]
    goes_with = [mean((readout.selected == dose) & go) for dose in doses]
    effects = [mean(true_effects[dose]) for dose in doses]
    errors, squared_errors = (
        [mean((readout.effect[:, dose + 1] - true_effects[dose]) ** power) for dose in doses]
        if same_doses
        else []
        for power in (1, 2)
    )

    def given(name: str | None) -> Phase2Behaviour:
        weights = truth.weights(name)
        return {
            "patients": patients.mix(weights),
            "completers": completers.mix(weights),
            "months": months.mix(weights),
            "prob_go": goes.mix(weights),
            "prob_stop": {
                "completed": stops[Stop.COMPLETED].mix(weights),
                "futility": stops[Stop.FUTILITY].mix(weights),
                "success": stops[Stop.SUCCESS].mix(weights),
                "no_dose": stops[Stop.NO_DOSE].mix(weights),
            },
            "prob_signal": signals.mix(weights),
            "prob_fallback": {kind: each.mix(weights) for kind, each in fallbacks.items()},
            "prob_final_fallback": {kind: each.mix(weights) for kind, each in final.items()},
            "prob_closed": [each.mix(weights) for each in closed],
            "patients_by_arm": [each.mix(weights) for each in assigned],
            "prob_selected": [each.mix(weights) for each in selected],
            "prob_go_with": [each.mix(weights) for each in goes_with],
            "true_effect": [each.mix(weights) for each in effects],
            "bias": [each.mix(weights) for each in errors] or None,
            "rmse": [square_root(each.mix(weights)) for each in squared_errors] or None,
        }

    return {
        "overall": given(None),
        "efficacy_curves": [{**g, **given(g["name"])} for g in efficacy_groups(truth, strata)],
        "scenarios": [{**g, **given(g["name"])} for g in scenario_groups(truth, strata)],
        "fallback_trials": {
            name: int((readout.fallbacks & kind > 0).sum()) for name, kind in kinds.items()
        },
    }


def target_doses(truth: Truth, truths: Truths, readout: Readout) -> list[TargetDoseOnCurve]:
    """MCP-Mod's estimate, for each efficacy curve. Its mean is over the trials that have one."""
    found = readout.target_dose > 0
    return [
        {
            "name": name,
            "prob_found": strata.mean(found),
            "estimate": strata.weighted_mean(readout.target_dose.astype(float), found),
        }
        for name, strata in _by_curve(truth, truths)
    ]


def effective_doses(
    truth: Truth, truths: Truths, readout: Readout, true_doses: Array
) -> list[EffectiveDoseOnCurve]:
    """The estimate of EDx, for each efficacy curve. Only Emax shapes have a true one."""
    mean = truths.strata.by_scenario
    estimates, trues = mean(readout.effective_dose), mean(true_doses)
    losses = mean((readout.effective_dose - true_doses) ** 2)
    rows: list[EffectiveDoseOnCurve] = []
    for name, strata in _by_curve(truth, truths):
        true = trues.mix(strata.weights)
        rows.append(
            {
                "name": name,
                "estimate": estimates.mix(strata.weights),
                "true": true if true["mean"] else None,
                "loss": losses.mix(strata.weights) if true["mean"] else None,
            }
        )
    return rows


def _by_curve(truth: Truth, truths: Truths) -> list[tuple[str, Strata]]:
    names = dict.fromkeys(scenario.efficacy.name for scenario in truth.scenarios())
    return [(name, Strata(truth.weights(name), truths.strata.counts)) for name in names]
