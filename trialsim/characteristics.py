"""Operating characteristics: how a design behaves in each scenario and over the prior."""

from typing import Any

import numpy as np

from trialsim.estimates import Array, Strata, StratumMeans, square_root
from trialsim.readout import Fallback, Readout, Stop, Truths
from trialsim.truth.scenarios import Truth


def characteristics(
    truth: Truth, truths: Truths, readout: Readout, go: Array, same_doses: bool = True
) -> dict[str, Any]:
    """Lists run over the design's doses, except `patients_by_arm`.

    Bias and its kin are None unless every trial has the same doses.
    """
    mean = truths.strata.by_scenario
    doses = range(readout.dose_count)
    true_effects = [truths.effect[:, column] for column in readout.arms[1:]]
    futile = np.isin(readout.stop, (Stop.FUTILITY, Stop.NO_DOSE))
    figures: dict[str, Any] = {
        "patients": mean(readout.patients),
        "completers": mean(readout.completers),
        "months": mean(readout.months),
        "prob_go": mean(go),
        "prob_stop": {reason.name.lower(): mean(readout.stop == reason) for reason in Stop},
        "prob_signal": mean(readout.signal),
        "prob_fallback": {
            kind.name.lower(): mean(readout.fallbacks & kind > 0) for kind in Fallback
        },
        "prob_final_fallback": {
            kind.name.lower(): mean(readout.final_fallbacks & kind > 0) for kind in Fallback
        },
        "prob_closed": [mean(closed) for closed in readout.closed.T],
        "patients_by_arm": [mean(assigned) for assigned in readout.assigned.T],
        "prob_selected": [mean((readout.selected == dose) & ~futile) for dose in doses],
        "prob_go_with": [mean((readout.selected == dose) & go) for dose in doses],
        "true_effect": [mean(true_effects[dose]) for dose in doses],
        "bias": None,
        "rmse": None,
    }
    for key, power in (("bias", 1), ("rmse", 2)) if same_doses else ():
        figures[key] = [mean((readout.effect[:, d + 1] - true_effects[d]) ** power) for d in doses]
    groups = by_group(truth, truths, figures)
    for group in (groups["overall"], *groups["efficacy_curves"], *groups["scenarios"]):
        group["rmse"] = group["rmse"] and [square_root(square) for square in group["rmse"]]
    counts = {kind.name.lower(): int((readout.fallbacks & kind > 0).sum()) for kind in Fallback}
    return groups | {"fallback_trials": counts}


def by_group(
    truth: Truth, truths: Truths, figures: dict[str, Any], with_profiles: bool = False
) -> dict[str, Any]:
    """Means by scenario, as estimates over the prior, given each curve, and in each scenario."""

    def under(name: str | None) -> dict[str, Any]:
        return _mix(figures, truth.weights(name))

    scenarios, weights = truth.scenarios(), truths.strata.weights

    def by_curve(side: str) -> list[dict[str, Any]]:
        totals = {getattr(scenario, side).name: 0.0 for scenario in scenarios}
        for scenario, weight in zip(scenarios, weights, strict=True):
            totals[getattr(scenario, side).name] += float(weight)
        return [{"name": name, "weight": weight, **under(name)} for name, weight in totals.items()]

    return {
        "overall": under(None),
        "efficacy_curves": by_curve("efficacy"),
        **({"safety_profiles": by_curve("safety")} if with_profiles else {}),
        "scenarios": [
            {"name": s.name, "weight": float(weight), "trials": int(count), **under(s.name)}
            for s, weight, count in zip(scenarios, weights, truths.strata.counts, strict=True)
        ],
    }


def target_doses(truth: Truth, truths: Truths, readout: Readout) -> list[dict[str, Any]]:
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
) -> list[dict[str, Any]]:
    """The estimate of EDx, for each efficacy curve. Only Emax shapes have a true one."""
    mean = truths.strata.by_scenario
    estimates, trues = mean(readout.effective_dose), mean(true_doses)
    losses, rows = mean((readout.effective_dose - true_doses) ** 2), []
    for name, strata in _by_curve(truth, truths):
        true, loss = trues.mix(strata.weights), losses.mix(strata.weights)
        scored = {"true": true, "loss": loss} if true["mean"] else {"true": None, "loss": None}
        rows.append({"name": name, "estimate": estimates.mix(strata.weights), **scored})
    return rows


def _by_curve(truth: Truth, truths: Truths) -> list[tuple[str, Strata]]:
    names = dict.fromkeys(scenario.efficacy.name for scenario in truth.scenarios())
    return [(name, Strata(truth.weights(name), truths.strata.counts)) for name in names]


def _mix(figures: Any, weights: Array) -> Any:
    if figures is None:
        return None
    if isinstance(figures, StratumMeans):
        return figures.mix(weights)
    if isinstance(figures, list):
        return [_mix(figure, weights) for figure in figures]
    return {key: _mix(figure, weights) for key, figure in figures.items()}
