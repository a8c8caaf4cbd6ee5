"""Phase 2 as figures: its behaviour, its estimates of doses, and one of its trials."""

from typing import Any

from enpv.study.spec import Study
from trialsim.characteristics import characteristics, effective_doses, target_doses
from trialsim.estimates import Array
from trialsim.parallel.simulate import retell
from trialsim.readout import Readout, Stop, Truths
from trialsim.stages import Stages
from trialsim.truth.draw import true_effective_doses


def example_trial(truths: Truths, readout: Readout, go: Array) -> int | None:
    """In the scenario behind most go decisions, the first trial with the most looks."""
    strata, held = truths.strata, readout.stop != Stop.NO_DOSE
    share = strata.by_scenario(go).means + 1e-9 * strata.by_scenario(held).means
    scenario = int((strata.weights * share).argmax())
    rows = strata.slices()[scenario]
    trial = int(rows.start + (readout.looks[rows] + held[rows]).argmax())
    return trial if held[trial] else None


def phase2_figures(study: Study, stages: Stages, go: Array, trial: int | None) -> dict[str, Any]:
    truths, readout = stages.truths, stages.readout
    assert readout is not None
    return {
        "arms": study.arm_labels(),
        "doses": list(study.design.doses),
        **characteristics(study.truth, truths, readout, go, same_doses=study.escalation is None),
        **_dose_estimates(study, truths, readout),
        "one_trial": None if trial is None else _one_trial(study, stages, go, trial),
    }


def _dose_estimates(study: Study, truths: Truths, readout: Readout) -> dict[str, Any]:
    analysis, truth = study.analysis, study.truth
    figures: dict[str, Any] = {"target_dose": None, "effective_dose": None}
    if study.escalation:
        return figures
    if not analysis.bayesian and analysis.mcp_mod and analysis.mcp_mod.target_effect:
        curves = target_doses(truth, truths, readout)
        figures["target_dose"] = {"effect": analysis.mcp_mod.target_effect, "curves": curves}
    if aim := analysis.effective_dose:
        true = true_effective_doses(truth, truths, aim.fraction)
        # The estimate is of a curve on the link scale, so one on another has no true value.
        true *= study.endpoint.family.is_the_link_scale(truth.effect_scale)
        curves = effective_doses(truth, truths, readout, true)
        figures["effective_dose"] = {"fraction": aim.fraction, "curves": curves}
    return figures


def _one_trial(study: Study, stages: Stages, go: Array, trial: int) -> dict[str, Any]:
    truths, readout, own = stages.truths, stages.readout, study
    assert readout is not None
    if stages.escalated is not None:
        own = study.with_doses(study.handed_over()[stages.escalated.selected[trial]])
    doses = own.design.doses
    return {
        "scenario": study.truth.scenarios()[truths.strata.scenario_of(trial)].name,
        "doses": list(doses),
        "true_effect": truths.effect[trial, own.columns()[1 : 1 + len(doses)]].tolist(),
        "analyses": retell(own, truths, trial),
        "selected": study.design.doses[readout.selected[trial]],
        "signal": bool(readout.signal[trial]),
        "go": bool(go[trial]),
    }
