"""How an escalation design behaves in each scenario and over the prior."""

import numpy as np

from trialsim.arms import CONTROL, DOSE_COLUMNS, FIRST_DOSE
from trialsim.escalation.dosing.exposures import BANDS, Exposures
from trialsim.escalation.dosing.population import (
    band_shares,
    ideal_lines,
    log_doses,
    squared_errors,
)
from trialsim.escalation.dosing.recursion import fixed_line
from trialsim.escalation.rules.spec import TOO_TOXIC
from trialsim.escalation.rules.trade_off import TradeOff, utility_of
from trialsim.estimates import Array, Estimate, Strata
from trialsim.readout import Ending, Escalated, Fallback, Truths
from trialsim.results.escalation import (
    DosingCharacteristics,
    DosingRule,
    EscalationBehaviour,
    EscalationCharacteristics,
    ExposureBands,
)
from trialsim.results.groups import efficacy_groups, safety_groups, scenario_groups
from trialsim.setting import Setting
from trialsim.stages.running import Stages
from trialsim.tally import Tallied, Tally
from trialsim.truth.scenarios import Truth
from trialsim.utility import Utility

_TIE = 1e-9
_RULE_POINTS = np.linspace(-2, 2, 9)  # in standard deviations of log clearance


def overdosed(utility: Utility, truths: Truths, escalated: Escalated) -> Array:
    """Patients given a truly unsafe dose, or if dosed individually, exposed above the window."""
    if escalated.exposed.size:
        return escalated.exposed[:, BANDS.index("above")]
    return (
        escalated.assigned[:, FIRST_DOSE:]
        * utility.is_unsafe(truths.non_tolerability[:, DOSE_COLUMNS])
    ).sum(1)


def chose_unsafe(utility: Utility, truths: Truths, escalated: Escalated) -> Array:
    chosen = truths.non_tolerability[np.arange(len(truths.keys)), escalated.selected + 1]
    return (escalated.selected >= 0) & utility.is_unsafe(chosen)


def _true_target(setting: Setting, truths: Truths) -> Array | None:
    escalation = setting.acting_escalation()
    if escalation.placebo_crm:
        return truths.non_tolerability[:, CONTROL] + escalation.placebo_crm.excess
    return None if escalation.target is None else np.full(len(truths.keys), escalation.target)


def chose_right(setting: Setting, truths: Truths, selected: Array) -> Array | None:
    """Whether it is what the design would choose if it knew the truth. None if it has no aim."""
    toxicity, efftox = truths.non_tolerability[:, DOSE_COLUMNS], setting.acting_escalation().efftox
    if efftox:
        efficacy = truths.placebo[:, None] + truths.effect[:, DOSE_COLUMNS]
        acceptable = (efficacy >= efftox.eff_limit - _TIE) & (toxicity <= efftox.tox_limit + _TIE)
        utility = utility_of(TradeOff.of(efftox.contour), efficacy, toxicity)
        merit, none_will_do = np.where(acceptable, utility, -np.inf), ~acceptable.any(1)
    elif (target := _true_target(setting, truths)) is not None:
        merit = -abs(toxicity - target[:, None])
        none_will_do = toxicity.min(1) > TOO_TOXIC * target + _TIE
    else:
        return None
    is_best = merit[np.arange(len(merit)), selected] >= merit.max(1) - _TIE
    return np.where(selected < 0, none_will_do, is_best & ~none_will_do)


def escalation_sums(
    setting: Setting, stages: Stages, go: Array | None
) -> Tallied[EscalationBehaviour]:
    """Of a block of trials. A figure that the study gives no meaning to is None."""
    truths, escalated, utility = stages.truths, stages.escalated, setting.utility
    assert escalated is not None
    tally, none = Tally(truths.strata), escalated.selected < 0
    mean = tally.mean

    def mean_if_any(values: Array | None) -> Estimate | None:
        return None if values is None else mean(values)

    fallbacks = {"few_draws": mean(escalated.poor_sample)}
    if stages.readout is not None and setting.decides_on_escalation():
        for kind in (Fallback.POOR_SAMPLE, Fallback.COARSE_GRID):
            fallbacks[kind.name.lower()] = mean(stages.readout.fallbacks & kind > 0)
    behaviour: EscalationBehaviour = {
        "patients": mean(escalated.patients),
        "controls": mean(escalated.assigned[:, CONTROL]),
        "cohorts": mean(escalated.cohorts),
        "months": mean(escalated.months),
        "toxicities": mean(escalated.toxicities[:, FIRST_DOSE:].sum(1)),
        "overdosed_patients": mean(overdosed(utility, truths, escalated)) if utility else None,
        "prob_unsafe_selection": mean(chose_unsafe(utility, truths, escalated))
        if utility
        else None,
        "prob_right": mean_if_any(chose_right(setting, truths, escalated.selected)),
        "prob_no_dose": mean(none),
        "prob_early_stop": mean(none & (escalated.patients < setting.acting_escalation().patients)),
        "prob_ending": {each.name.lower(): mean(escalated.ending == each) for each in Ending},
        "prob_fallback": fallbacks,
        "prob_go": mean_if_any(go),
        "prob_selected": [mean(escalated.selected == dose) for dose in range(len(setting.doses))],
        "patients_by_dose": [*map(mean, escalated.assigned.T[FIRST_DOSE:])],
        "toxicities_by_dose": [*map(mean, escalated.toxicities.T[FIRST_DOSE:])],
        "true_toxicity": [*map(mean, truths.non_tolerability.T[DOSE_COLUMNS])],
        "true_effect": [*map(mean, truths.effect.T[DOSE_COLUMNS])],
        "true_placebo": mean(truths.placebo),
        "true_target": mean_if_any(_true_target(setting, truths)),
    }
    return tally.of(behaviour)


def escalation_characteristics(
    truth: Truth, strata: Strata, sums: Tallied[EscalationBehaviour]
) -> EscalationCharacteristics:
    def given(name: str | None) -> EscalationBehaviour:
        return sums.figures(truth.weights(name))

    return {
        "overall": given(None),
        "efficacy_curves": [{**g, **given(g["name"])} for g in efficacy_groups(truth, strata)],
        "safety_profiles": [{**g, **given(g["name"])} for g in safety_groups(truth, strata)],
        "scenarios": [{**g, **given(g["name"])} for g in scenario_groups(truth, strata)],
    }


def dosing_sums(setting: Setting, stages: Stages) -> Tallied[DosingCharacteristics] | None:
    """The trial's patients, and future ones under its final rule and under the yardsticks."""
    exposure, dosing = setting.truth.exposure, setting.acting_escalation().dosing
    if not (exposure and dosing and stages.escalated):
        return None
    exposures, target = Exposures.of(exposure, stages.drawn.keys), setting.doses[0]
    tally, exposed = Tally(stages.drawn.strata), stages.escalated.exposed
    lines = {"final": stages.escalated.line, "ideal": ideal_lines(exposures, target)}
    for kind in ("clearance_equation", "body_surface")[: 1 + bool(dosing.per_body_surface)]:
        lines[kind] = np.broadcast_to(fixed_line(dosing, kind, target), lines["final"].shape)

    def by_band(shares: Array) -> ExposureBands:
        below, within, above = map(tally.mean, shares.T)
        return {"below": below, "within": within, "above": above}

    def rule(line: Array) -> DosingRule:
        # The body-surface rule is drawn at the mean log surface of patients of each clearance.
        by_body = exposures.body[0] + exposures.body[1] * exposure.correlation * _RULE_POINTS
        given = np.exp(log_doses(dosing, line, by_body if line[0, 2] else clearances))
        return {
            **by_band(band_shares(exposures, dosing, line)),
            "error": tally.root_mean(squared_errors(exposures, dosing, line, target)),
            "dose": [*map(tally.mean, given.T)],
            "dose_sd": [*map(tally.sd, given.T)],
        }

    clearances = exposures.clearance[0] + exposures.clearance[1] * _RULE_POINTS
    figures: DosingCharacteristics = {
        "unit": dosing.unit,
        "window": list(exposure.window),
        "clearance": np.exp(clearances).tolist(),
        "in_trial": by_band(exposed / exposed.sum(1, keepdims=True)),
        "rules": {name: rule(line) for name, line in lines.items()},
    }
    return tally.of(figures)
