"""What going on is worth under the study's `truth`, once that is updated by the real data."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from enpv.data.escalation import EscalationData
from enpv.data.phase2 import Phase2Data
from enpv.runs.calibrator import posterior_value_of
from enpv.runs.governance.doubt import doubt_ahead
from enpv.study.spec import BaseStudy, Study
from reports.numbers import plural
from reports.results.under_truth import NuisanceConflict, UnderTruth, UpdatedWeight
from trialsim.arms import FIRST_DOSE
from trialsim.escalation.history import TOXIC
from trialsim.estimates import Estimate
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.truth import evidence
from trialsim.truth.draw import draw_truths
from trialsim.truth.evidence import Evidence, Nuisance
from trialsim.truth.updating import DRAWS, Updated, update_truth
from valuation.going_on import true_value_today
from valuation.posterior_value import PosteriorValue

_ENOUGH_EFFECTIVE_DRAWS = 1000
_PRIOR_DRAWS = 4000


class RealTrials(NamedTuple):
    """The programme's patients so far. The last trial is the one that the go/no-go reads."""

    trials: Sequence[Evidence]
    left_out: Sequence[str] = ()


def after_escalation(study: BaseStudy, data: EscalationData) -> RealTrials:
    patients = [patient for cohort in data.cohorts for patient in cohort]
    arm = np.array([each.arm for each in patients], np.int64)
    toxic = np.array([each.outcome >= TOXIC if each.finished else np.nan for each in patients])
    responses, left_out = data.responses, []
    if responses is None:
        responses = np.full(len(patients), np.nan)
        left_out.append("From escalation, the update counts only the DLTs.")
    if waiting := int(np.isnan(toxic).sum()):
        left_out.append(f"The update leaves out {plural(waiting, 'patient')} still in follow-up.")
    return RealTrials([Evidence.of(len(study.doses), arm, responses, toxic)], left_out)


def after_phase2(study: Study, data: Phase2Data, escalation: EscalationData | None) -> RealTrials:
    column, final = np.array(study.columns())[data.arm], data.response[:, -1]
    trial = Evidence.of(
        len(study.doses), column, study.endpoint.oriented(final), data.event, data.error
    )
    earlier = after_escalation(study, escalation) if escalation else RealTrials([])
    left_out = list(earlier.left_out)
    if study.escalation and not escalation:
        left_out.append("The update leaves out escalation's patients. Give them with --escalation.")
    if part_seen := int((np.isfinite(data.response).any(1) & np.isnan(final)).sum()):
        who = plural(part_seen, "patient")
        left_out.append(f"The update leaves out the responses of {who} with only earlier visits.")
    return RealTrials([*earlier.trials, trial], left_out)


def under_truth(
    study: BaseStudy, posterior_value: PosteriorValue, real: RealTrials
) -> UnderTruth | None:
    """None for individualised dosing, where the truth at the dose turns on the dosing rule."""
    if study.truth.exposure:
        return None
    bridge, seed = posterior_value.phase3.bridge, study.simulation.seed
    # An uncertain input may give the bridge a noise that it lacks at the central values.
    has_noise = bool(bridge and (bridge.noise_sd or study.uncertain))
    update = partial(_update, real.trials, seed, has_noise)
    prior = draw_truths(study, max(_PRIOR_DRAWS, study.least_trials), seed, "prior")
    vague_study, nuisances = evidence.with_vague_nuisances(study, real.trials[-1])
    stated, vague = update(study), update(vague_study) if nuisances else None
    conflicts = _conflicts(study, nuisances, prior, vague) if vague else []
    # A placebo response that is higher than stated would otherwise pass for the drug's effect.
    updated = vague if vague and conflicts else stated
    assert study.utility is not None
    today = partial(true_value_today, posterior_value, study.utility)

    def value(each: Updated) -> Estimate:
        return each.mean(today(each.truths, each.spare_normals).value)

    def value_under(other: BaseStudy) -> Estimate:
        assert other.utility is not None
        chosen = posterior_value_of(other, posterior_value.readout)
        found = true_value_today(chosen, other.utility, updated.truths, updated.spare_normals)
        return updated.mean(found.value)

    going_on, truths = today(updated.truths, updated.spare_normals), updated.truths
    selected = posterior_value.readout.arms[FIRST_DOSE + posterior_value.readout.selected[0]]
    left_out = list(real.left_out)
    if study.truth.tolerability_correlation:
        left_out.append("The update leaves out truth.tolerability_correlation.")
    return {
        "value": updated.mean(going_on.value),
        "doubt": doubt_ahead(study, value_under),
        "assurance": updated.mean(going_on.prob_success),
        "prob_launch": updated.mean(going_on.prob_launch),
        "effect": updated.mean(truths.effect[:, selected]),
        "prob_inert": updated.mean(truths.is_inert),
        "prior_prob_inert": prior.strata.mean(prior.is_inert)["mean"],
        "efficacy_curves": _weights(study, updated, "efficacy"),
        "safety_profiles": _weights(study, updated, "safety"),
        "scenarios": _weights(study, updated),
        "conflicts": conflicts,
        "value_as_stated": value(stated),
        "value_with_nuisances_estimated": value(vague) if vague else None,
        "misfits": evidence.misfits(real.trials, updated),
        "efficacy_is_certain": not np.ptp(prior.effect[prior.strata.trial_weights() > 0, selected]),
        "effective_draws": None if updated.is_exact else updated.effective_draws,
        "left_out": left_out,
    }


def _update(trials: Sequence[Evidence], seed: int, has_noise: bool, setting: Setting) -> Updated:
    """With eight times the draws, if few of the usual number carry any weight."""
    for draws in (DRAWS, 8 * DRAWS):
        likelihood = partial(evidence.log_likelihood, trials)
        updated = update_truth(setting, likelihood, seed, has_noise, draws)
        if updated.is_exact or updated.effective_draws >= _ENOUGH_EFFECTIVE_DRAWS:
            break
    return updated


def _conflicts(
    study: BaseStudy, nuisances: Sequence[Nuisance], prior: Truths, vague: Updated
) -> list[NuisanceConflict]:
    conflicts: list[NuisanceConflict] = []
    for key in nuisances:
        if evidence.tail_probability(key, prior, vague) < evidence.CONFLICT_BELOW:
            stated = prior.strata.mean(evidence.nuisance_of(prior, key))["mean"]
            estimated = vague.mean(evidence.nuisance_of(vague.truths, key))["mean"]
            if key == "placebo":
                stated, estimated = map(study.endpoint.oriented, (stated, estimated))
            conflicts.append({"key": key, "stated": stated, "estimated": estimated})
    return conflicts


def _weights(study: BaseStudy, updated: Updated, side: str | None = None) -> list[UpdatedWeight]:
    """Of the scenarios, or of the curves on one of their sides."""
    names = [(getattr(each, side) if side else each).name for each in study.truth.scenarios()]
    prior, weights = study.truth.weights(), list[UpdatedWeight]()
    for name in dict.fromkeys(names):
        members = np.array([each == name for each in names])
        before, after = float(prior[members].sum()), updated.probability(members)
        weights.append({"name": name, "prior": before, "updated": after})
    return weights
