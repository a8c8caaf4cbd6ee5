"""Phase 2 as figures: its behaviour, its estimates of doses, and one of its trials."""

from typing import NamedTuple

from enpv.runs.appraised import Example
from enpv.runs.go_reason import go_reason
from enpv.study.spec import Study
from reports.results.simulate import OneTrial, Phase2Figures
from trialsim.arms import FIRST_DOSE
from trialsim.characteristics import (
    EffectiveDoseSums,
    Phase2Sums,
    TargetDoseSums,
    characteristics,
    effective_dose_sums,
    effective_doses,
    phase2_sums,
    target_dose_sums,
    target_doses,
)
from trialsim.estimates import Array, Strata
from trialsim.parallel.simulate import retell
from trialsim.stages.running import Stages
from trialsim.truth.draw import true_effective_doses


class Phase2AndDoseSums(NamedTuple):
    """Of a block of trials."""

    behaviour: Phase2Sums
    target_dose: TargetDoseSums | None
    effective_dose: EffectiveDoseSums | None

    @classmethod
    def of(cls, study: Study, stages: Stages, go: Array) -> "Phase2AndDoseSums":
        truths, readout = stages.truths, stages.runs["phase2"].readout
        assert readout is not None
        # After another stage, some programmes have other doses, or no Phase 2 at all.
        same_doses, target, effective = next(iter(stages.runs)) == "phase2", None, None
        if same_doses and _target_effect(study):
            target = target_dose_sums(truths.strata, readout)
        if same_doses and (aim := study.analysis.effective_dose):
            true = true_effective_doses(study.truth, truths, aim.fraction)
            # The estimate is of a curve on the link scale, so one on another has no true value.
            true *= study.endpoint.family.is_the_link_scale(study.truth.effect_scale)
            effective = effective_dose_sums(truths.strata, readout, true)
        return cls(phase2_sums(truths, readout, go, same_doses), target, effective)


def phase2_figures(
    study: Study, strata: Strata, sums: Phase2AndDoseSums, example: OneTrial | None
) -> Phase2Figures:
    figures: Phase2Figures = {
        "arms": study.arms().names,
        "doses": list(study.design.doses),
        **characteristics(study.truth, strata, sums.behaviour),
        "target_dose": None,
        "effective_dose": None,
        "one_trial": example,
    }
    if sums.target_dose and (effect := _target_effect(study)):
        curves = target_doses(study.truth, sums.target_dose)
        figures["target_dose"] = {"effect": effect, "curves": curves}
    if sums.effective_dose and (aim := study.analysis.effective_dose):
        by_curve = effective_doses(study.truth, sums.effective_dose)
        figures["effective_dose"] = {"fraction": aim.fraction, "curves": by_curve}
    return figures


def _target_effect(study: Study) -> float | None:
    settings = None if study.analysis.bayesian else study.analysis.mcp_mod
    return settings.target_effect if settings else None


def one_trial(study: Study, example: Example) -> OneTrial:
    stages, posterior_value = example.trial.stages, example.trial.posterior_value
    truths, readout, own = stages.truths, stages.runs["phase2"].readout, study
    assert readout is not None
    if (selected := stages.selected_before("phase2")) is not None:
        own = study.with_doses(study.handed_over()[selected[0]])
    doses, verdicts = own.design.doses, posterior_value.verdicts(study.decision, example.threshold)
    return {
        "scenario": example.scenario,
        "doses": list(doses),
        "true_effect": truths.effect[0, own.columns()[FIRST_DOSE:][: len(doses)]].tolist(),
        "analyses": retell(own, truths, 0),
        "selected": study.design.doses[readout.selected[0]],
        "signal": bool(readout.signal[0]),
        "go": bool(example.go),
        "verdict": next(name for name, holds in verdicts.items() if holds[0]),
        "because": go_reason(study.decision, posterior_value, 0),
    }
