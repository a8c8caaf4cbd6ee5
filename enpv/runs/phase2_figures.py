"""Phase 2 as figures: its behaviour, its estimates of doses, and one of its trials."""

from enpv.study.spec import Study
from reports.results.simulate import EffectiveDose, GoVerdict, OneTrial, Phase2Figures, TargetDose
from trialsim.arms import FIRST_DOSE
from trialsim.characteristics import characteristics, effective_doses, target_doses
from trialsim.estimates import Array
from trialsim.parallel.simulate import retell
from trialsim.readout import Readout, Truths
from trialsim.stages.running import Stages
from trialsim.truth.draw import true_effective_doses


def phase2_figures(
    study: Study, stages: Stages, go: Array, example: OneTrial | None
) -> Phase2Figures:
    truths, readout = stages.truths, stages.runs["phase2"].readout
    assert readout is not None
    # After another stage, some programmes have other doses, or no Phase 2 at all.
    same_doses = next(iter(stages.runs)) == "phase2"
    return {
        "arms": study.arms().names,
        "doses": list(study.design.doses),
        **characteristics(study.truth, truths, readout, go, same_doses),
        "target_dose": _target_dose(study, truths, readout) if same_doses else None,
        "effective_dose": _effective_dose(study, truths, readout) if same_doses else None,
        "one_trial": example,
    }


def _target_dose(study: Study, truths: Truths, readout: Readout) -> TargetDose | None:
    settings = None if study.analysis.bayesian else study.analysis.mcp_mod
    if not (settings and settings.target_effect):
        return None
    return {"effect": settings.target_effect, "curves": target_doses(study.truth, truths, readout)}


def _effective_dose(study: Study, truths: Truths, readout: Readout) -> EffectiveDose | None:
    if not (aim := study.analysis.effective_dose):
        return None
    true = true_effective_doses(study.truth, truths, aim.fraction)
    # The estimate is of a curve on the link scale, so one on another has no true value.
    true *= study.endpoint.family.is_the_link_scale(study.truth.effect_scale)
    return {"fraction": aim.fraction, "curves": effective_doses(study.truth, truths, readout, true)}


def one_trial(study: Study, stages: Stages, go: Array, trial: int, verdict: GoVerdict) -> OneTrial:
    truths, readout, own = stages.truths, stages.runs["phase2"].readout, study
    assert readout is not None
    if (selected := stages.selected_before("phase2")) is not None:
        own = study.with_doses(study.handed_over()[selected[trial]])
    doses = own.design.doses
    return {
        "scenario": study.truth.scenarios()[truths.strata.scenario_of(trial)].name,
        "doses": list(doses),
        "true_effect": truths.effect[trial, own.columns()[FIRST_DOSE:][: len(doses)]].tolist(),
        "analyses": retell(own, truths, trial),
        "selected": study.design.doses[readout.selected[trial]],
        "signal": bool(readout.signal[trial]),
        "go": bool(go[trial]),
        **verdict,
    }
