"""Operating characteristics: how a design behaves in each scenario and over the prior."""

from typing import Any

from trialsim.estimates import Array, Strata, StratumMeans, square_root
from trialsim.readout import Fallback, Readout, Stop, Truths
from trialsim.truth.scenarios import Truth


def characteristics(truth: Truth, truths: Truths, readout: Readout, go: Array) -> dict[str, Any]:
    """Lists run over the trial's doses, except `patients_by_arm`."""
    mean = truths.strata.by_scenario
    doses = range(readout.dose_count)
    true_effects = [truths.effect[:, column] for column in readout.arms[1:]]
    futile = readout.stop == Stop.FUTILITY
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
        "prob_closed": [mean(closed) for closed in readout.closed.T],
        "patients_by_arm": [mean(assigned) for assigned in readout.assigned.T],
        "prob_selected": [mean((readout.selected == dose) & ~futile) for dose in doses],
        "prob_go_with": [mean((readout.selected == dose) & go) for dose in doses],
        "true_effect": [mean(true_effects[dose]) for dose in doses],
        "bias": [mean(readout.effect[:, dose + 1] - true_effects[dose]) for dose in doses],
        "rmse": [mean((readout.effect[:, dose + 1] - true_effects[dose]) ** 2) for dose in doses],
    }

    def under(name: str | None) -> dict[str, Any]:
        mixed = _mix(figures, truth.weights(name))
        return mixed | {"rmse": [square_root(square) for square in mixed["rmse"]]}

    scenarios, weights = truth.scenarios(), truths.strata.weights
    curves = {scenario.efficacy.name: 0.0 for scenario in scenarios}
    for scenario, weight in zip(scenarios, weights, strict=True):
        curves[scenario.efficacy.name] += float(weight)
    return {
        "overall": under(None),
        "fallback_trials": {
            kind.name.lower(): int((readout.fallbacks & kind > 0).sum()) for kind in Fallback
        },
        "efficacy_curves": [
            {"name": name, "weight": weight, **under(name)} for name, weight in curves.items()
        ],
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
    if isinstance(figures, StratumMeans):
        return figures.mix(weights)
    if isinstance(figures, list):
        return [_mix(figure, weights) for figure in figures]
    return {key: _mix(figure, weights) for key, figure in figures.items()}
