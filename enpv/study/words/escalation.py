"""An escalation design, its rules and its timeline in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy
from enpv.study.words.phrases import cost_words, settings, unit_of
from reports.escalation_words import months
from reports.numbers import listed, percent, plural
from reports.vocabulary import DESIGN_NAMES
from trialsim.escalation.dosing.spec import Dosing
from trialsim.escalation.rules.efftox_spec import EffTox
from trialsim.escalation.rules.spec import Boin, Crm, ThreePlusThree
from trialsim.escalation.spec import Escalation


def _name(escalation: Escalation) -> str:
    name = DESIGN_NAMES[escalation.kind]
    return name.replace("CRM", "TITE-CRM") if escalation.time_to_event else name


def _cohorts(escalation: Escalation) -> str:
    controls = escalation.controls_per_cohort
    return str(escalation.treated) + f" with {plural(controls, 'control')}" * (controls > 0)


def short_escalation(study: BaseStudy) -> str:
    escalation = study.acting_escalation()
    size = (
        f"{'' if escalation.individualised else 'up to '}{plural(escalation.patients, 'patient')}"
    )
    text = f"{size} under {_name(escalation)}, in cohorts of {_cohorts(escalation)}"
    return text[0].upper() + text[1:]


def escalation_summary(study: BaseStudy) -> str:
    """Short enough for a row of a table."""
    escalation = study.acting_escalation()
    name = _name(escalation).removeprefix("the ")
    return f"{name}, {escalation.patients:,} patients in cohorts of {_cohorts(escalation)}"


def escalation_rules(study: BaseStudy) -> Iterator[str]:
    escalation = study.acting_escalation()
    start = f"Start at {study.dose_label(study.doses[escalation.start(study.doses)])}."
    if escalation.dosing:
        yield from _dosing(study, escalation.kind, escalation.dosing)
    elif escalation.efftox:
        yield from _efftox(start, escalation.efftox)
    elif escalation.crm:
        yield from _crm(start, escalation, escalation.crm)
    elif escalation.kind == "boin" and escalation.target:
        yield from _boin(start, escalation.boin or Boin(), escalation.target)
    else:
        six = (escalation.three_plus_three or ThreePlusThree()).de_escalate
        yield f"{start} Go up after toxicity in 0 of 3 or 1 of 6; after 1 of 3, treat three more."
        yield (
            "Two toxicities make a dose too toxic. Select the one below it"
            f"{', once that has at most 1 of 6' * six}."
        )


def _boin(start: str, boin: Boin, target: float) -> Iterator[str]:
    up, down = boin.boundaries(target)
    yield (
        f"{start} Go up if the dose's toxicity rate so far is at most {up:.1%}, and down if it is "
        f"above {down:.1%}. Select the dose nearest {percent(target)}."
    )
    if boin.elimination_cutoff < 1:
        yield (
            f"Close a dose, and all above it, if its chance of passing {percent(target)} is above "
            f"{percent(boin.elimination_cutoff)}. If that is the lowest dose, stop."
        )


def _crm(start: str, escalation: Escalation, crm: Crm) -> Iterator[str]:
    aim = percent(escalation.target or 0)
    if escalation.placebo_crm:
        aim = f"the controls' rate plus {100 * escalation.placebo_crm.excess:g} points"
    limits = ["skip a dose on the way up"] * crm.no_skipping
    limits += ["go up after a cohort whose own rate reached the target"] * crm.coherent
    never = f" Never {listed(limits, 'or')}." * bool(limits)
    yield f"{start} Give each cohort the dose whose estimated toxicity is nearest {aim}.{never}"
    if crm.time_to_event:
        yield "A patient who is still being watched counts by the share of the window so far."
    if crm.time_to_event and crm.wait_months:
        yield f"Wait until a cohort's last patient has had {months(crm.wait_months)} of follow-up."
    if crm.stop_above < 1:
        limit = f"{percent(crm.safety_limit)} toxicity" if crm.safety_limit else "the target"
        yield (
            f"Stop with no dose if the lowest dose's chance of passing {limit} is above "
            f"{percent(crm.stop_above)}."
        )


def _efftox(start: str, efftox: EffTox) -> Iterator[str]:
    yield f"{start} Give each cohort the most desirable admissible dose, skipping no untried one."
    yield (
        f"A dose is admissible if its chance of efficacy above {percent(efftox.eff_limit)} is over "
        f"{percent(efftox.eff_cutoff)}, and of toxicity below {percent(efftox.tox_limit)} over "
        f"{percent(efftox.tox_cutoff)}. With none in reach, stop."
    )


def _dosing(study: BaseStudy, kind: str, dosing: Dosing) -> Iterator[str]:
    limits = f"within {dosing.lowest:g} to {dosing.highest:g} {dosing.unit}"
    equation = f"{study.doses[0]:g} times their predicted clearance"
    if kind == "body_surface":
        yield f"Give each patient {dosing.per_body_surface:g} {dosing.unit} per m², {limits}."
    elif kind == "clearance_equation":
        yield f"Give each patient {equation}, {limits}."
    else:
        yield (
            f"Dose the first {dosing.start_up} patients either side of {equation}. Then give each "
            f"the dose, {limits}, that a least-squares fit aims at "
            f"{study.dose_label(study.doses[0])}."
        )
    if dosing.ratio_scale:
        yield (
            "Move a dose as little as will keep the eigenvalue ratio at n patients within "
            f"{dosing.ratio_scale:g} / n^{dosing.ratio_power:g}."
        )


def _model(study: BaseStudy, escalation: Escalation) -> Iterator[str]:
    if (crm := escalation.crm) and (target := escalation.first_target):
        guesses = listed([f"{guess:.3g}" for guess in crm.skeleton_for(target, study.doses)])
        intercept = f" with intercept {crm.intercept:g}" * (crm.model == "logistic")
        sd = f" (sd {crm.prior_sd:g})" * (crm.prior == "lognormal")
        yield (
            f"The model is {crm.model}{intercept}, the prior {crm.prior}{sd}, the estimate "
            f"{crm.estimate.replace('_', '-')} and the skeleton {guesses}."
        )
    if controlled := escalation.placebo_crm:
        prior = controlled.control_prior
        yield f"The controls' toxicity has a Beta({prior.alpha:g}, {prior.beta:g}) prior."
    if efftox := escalation.efftox:
        c = efftox.contour
        pairs = (c.eff_at_no_tox, 0), (c.eff_mid, c.tox_mid), (1, c.tox_at_full_eff)
        points = listed([f"({efficacy:g}, {toxicity:g})" for efficacy, toxicity in pairs])
        yield f"Equally desirable pairs of efficacy and toxicity: {points}."
        yield f"The toxicity slope is {efftox.tox_slope}. Priors: {listed(settings(efftox.prior))}."


def escalation_words(study: BaseStudy) -> Iterator[str]:
    """What the rules leave unsaid: the model, the time and the cost."""
    if study.escalation is None:
        return
    escalation = study.acting_escalation()
    timeline, (wait, _) = escalation.timeline, study.escalation_waits()
    yield from _model(study, escalation)
    yield (
        f"{months(timeline.setup_months)} of set-up and {timeline.patients_per_month:g} patients "
        f"a month, each watched for {months(timeline.window_months)}. Enrolment pauses for "
        f"{months(wait + timeline.review_months)} between cohorts: "
        f"{'about ' * (timeline.accrual == 'poisson')}{study.escalation_months():.1f} months in "
        "all if the trial runs to its end."
    )
    if costs := study.escalation_costs:
        total = costs.total(escalation.patients, escalation.cohorts(len(study.doses)))
        rates = {"patient": costs.per_patient, "cohort": costs.per_cohort}
        yield cost_words(total, costs.fixed, rates, unit_of(study))
