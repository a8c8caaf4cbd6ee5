"""Operating characteristics: how a design behaves in each scenario and over the prior."""

from typing import Any

from trialsim.estimates import Array, StratumMeans, square_root
from trialsim.readout import Readout, Stop, Truths
from trialsim.truth.scenarios import Truth


def characteristics(truth: Truth, truths: Truths, readout: Readout, go: Array) -> dict[str, Any]:
    """Lists run over the trial's doses, except `patients_by_arm`."""
    mean = truths.strata.by_scenario
    doses = range(readout.dose_count)
    true_effects = [truths.effect[:, column] for column in readout.arms[1:]]
    futile = readout.stop == Stop.FUTILITY
    figures: dict[str, Any] = {
        "patients": mean(readout.patients),
        "months": mean(readout.months),
        "prob_go": mean(go),
        "prob_stop": {reason.name.lower(): mean(readout.stop == reason) for reason in Stop},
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
        "efficacy_curves": [
            {"name": name, "weight": weight, **under(name)} for name, weight in curves.items()
        ],
        "scenarios": [
            {"name": s.name, "weight": float(weight), "trials": int(count), **under(s.name)}
            for s, weight, count in zip(scenarios, weights, truths.strata.counts, strict=True)
        ],
    }


def _mix(figures: Any, weights: Array) -> Any:
    if isinstance(figures, StratumMeans):
        return figures.mix(weights)
    if isinstance(figures, list):
        return [_mix(figure, weights) for figure in figures]
    return {key: _mix(figure, weights) for key, figure in figures.items()}
