"""An escalation design, its rules and its timeline in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy
from enpv.study.words.phrases import cost_words, settings
from enpv.study.words.stages import StageWords
from reports.numbers import listed, months, percent, plural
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
    if controls:
        return f"{escalation.treated} with {plural(controls, 'control')}"
    return str(escalation.treated)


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
        yield from _three_plus_three(start, escalation.three_plus_three or ThreePlusThree())


def _three_plus_three(start: str, rule: ThreePlusThree) -> Iterator[str]:
    yield (
        f"{start} Escalate after a dose-limiting toxicity (DLT) in 0 of 3 or 1 of 6 patients. "
        "After 1 of 3, treat three more."
    )
    confirmed = ", once at most 1 of 6 patients has had a DLT there" if rule.de_escalate else ""
    yield (
        "Two DLTs make a dose too toxic. Select the dose below as the maximum tolerated dose "
        f"(MTD){confirmed}."
    )


def _boin(start: str, boin: Boin, target: float) -> Iterator[str]:
    up, down = boin.boundaries(target)
    yield (
        f"{start} Escalate if the current dose's rate of dose-limiting toxicity (DLT) is at most "
        f"{up:.1%}, and de-escalate if it is above {down:.1%}. Select the dose whose rate is "
        f"nearest {percent(target)} as the maximum tolerated dose (MTD)."
    )
    if boin.elimination_cutoff < 1:
        yield (
            "Eliminate a dose, and all above it, if the chance that its DLT rate exceeds "
            f"{percent(target)} is above {percent(boin.elimination_cutoff)}. If that is the lowest "
            "dose, stop."
        )


def _crm(start: str, escalation: Escalation, crm: Crm) -> Iterator[str]:
    aim = percent(escalation.target or 0)
    if escalation.placebo_crm:
        aim = f"the controls' rate plus {100 * escalation.placebo_crm.excess:g} points"
    forbidden = []
    if crm.no_skipping:
        forbidden.append("skip a dose on the way up")
    if crm.coherent:
        forbidden.append("escalate after a cohort whose own DLT rate reached the target")
    never = f" Never {listed(forbidden, 'or')}." if forbidden else ""
    yield (
        f"{start} Give each cohort the estimated maximum tolerated dose (MTD), which is the dose "
        f"whose rate of dose-limiting toxicity (DLT) is nearest {aim}.{never}"
    )
    if crm.time_to_event:
        yield (
            "A patient still under observation is weighted by the share of the DLT window "
            "completed."
        )
    if crm.time_to_event and crm.wait_months:
        yield f"Wait until a cohort's last patient has had {months(crm.wait_months)} of follow-up."
    if crm.stop_above < 1:
        limit = percent(crm.safety_limit) if crm.safety_limit else "the target"
        yield (
            f"Stop with no dose if the chance that the lowest dose's DLT rate exceeds {limit} is "
            f"above {percent(crm.stop_above)}."
        )


def _efftox(start: str, efftox: EffTox) -> Iterator[str]:
    yield (
        f"{start} Give each cohort the most desirable admissible dose, and never skip an untried "
        "dose."
    )
    yield (
        f"A dose is admissible if its chance of efficacy above {percent(efftox.eff_limit)} is over "
        f"{percent(efftox.eff_cutoff)}, and its chance of toxicity below "
        f"{percent(efftox.tox_limit)} is over {percent(efftox.tox_cutoff)}. Stop if no admissible "
        "dose can be reached without skipping."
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
            f"patient the dose, {limits}, for which a least-squares fit predicts an exposure of "
            f"{study.dose_label(study.doses[0])}."
        )
    if dosing.ratio_scale:
        yield (
            "Adjust each dose by the least that keeps the eigenvalue ratio at n patients within "
            f"{dosing.ratio_scale:g} / n^{dosing.ratio_power:g}."
        )


def _model(study: BaseStudy, escalation: Escalation) -> Iterator[str]:
    if (crm := escalation.crm) and (target := escalation.first_target):
        guesses = listed([f"{guess:.3g}" for guess in crm.skeleton_for(target, study.doses)])
        intercept = f" with intercept {crm.intercept:g}" if crm.model == "logistic" else ""
        sd = f" (sd {crm.prior_sd:g})" if crm.prior == "lognormal" else ""
        yield (
            f"The model is {crm.model}{intercept}, the prior {crm.prior}{sd}, the estimate "
            f"{crm.estimate.replace('_', '-')} and the skeleton {guesses}."
        )
    if controlled := escalation.placebo_crm:
        prior = controlled.control_prior
        yield f"The controls' DLT rate has a Beta({prior.alpha:g}, {prior.beta:g}) prior."
    if efftox := escalation.efftox:
        c = efftox.contour
        pairs = (c.eff_at_no_tox, 0), (c.eff_mid, c.tox_mid), (1, c.tox_at_full_eff)
        points = listed([f"({efficacy:g}, {toxicity:g})" for efficacy, toxicity in pairs])
        yield f"These pairs of efficacy and toxicity are equally desirable: {points}."
        yield f"The toxicity slope is {efftox.tox_slope}. Priors: {listed(settings(efftox.prior))}."


def escalation_words(study: BaseStudy) -> Iterator[str]:
    """The escalation trial's model, duration and cost. `escalation_rules` gives its rules."""
    escalation = study.acting_escalation()
    timeline, (wait, _) = escalation.timeline, study.escalation_waits()
    yield from _model(study, escalation)
    about = "about " if timeline.accrual == "poisson" else ""
    yield (
        f"The trial takes {months(timeline.setup_months)} to set up, enrols "
        f"{timeline.patients_per_month:g} patients a month and observes each for "
        f"{months(timeline.window_months)}. Enrolment pauses for "
        f"{months(wait + timeline.review_months)} between cohorts. That is "
        f"{about}{study.escalation_months():.1f} months in all if the trial runs to its end."
    )
    if costs := study.escalation_costs:
        yield from cost_words(study, "escalation", {"cohort": costs.per_cohort})


WORDS = StageWords(short_escalation, escalation_summary, escalation_rules, escalation_words)
