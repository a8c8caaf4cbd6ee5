"""Interim analyses that come too early to have a fit, foreseen from the planned accrual."""

import math
from collections.abc import Iterator

from enpv.study.spec import Study
from reports.numbers import listed
from trialsim.analysis.spec import LEAST_COMPLETERS
from trialsim.parallel.timeline import Look

_DOUBT_SD = 2.0


def early_looks(study: Study) -> Iterator[str]:
    if study.analysis.function_name:  # only the function knows how many patients it needs
        return
    study = study.effective()
    needed, likely, possible = _patients_for_a_fit(study), [], []
    for number, look in enumerate(study.schedule(), 1):
        expected, sd = _usable_patients(study, look, number)
        if expected + _DOUBT_SD * sd < needed:
            likely.append(str(number))
        elif expected - _DOUBT_SD * sd < needed:
            possible.append(str(number))
    for numbers, verb in ((likely, "can be expected to"), (possible, "may")):
        if numbers:
            noun, them = ("analysis", "it") if len(numbers) == 1 else ("analyses", "them")
            yield (
                f"Interim {noun} {listed(numbers)} {verb} come too early to have a fit, since too "
                f"few patients will have {_needed_of_a_patient(study)}. An interim analysis with "
                f"no fit changes nothing: hold {them} later."
            )


def _patients_for_a_fit(study: Study) -> int:
    """MCP-Mod needs placebo and a dose, and for a variance, two patients on one arm."""
    if study.analysis.bayesian:
        return 1
    return study.design.arm_count + 1 if study.endpoint.family.has_sd else 2


def _needs_completers(study: Study) -> bool:
    """A regression on earlier visits is learnt from completers, unless its prior is strong."""
    analysis = study.analysis
    if analysis.unfinished == "regression" and analysis.regression:
        return analysis.regression.residual.weight < LEAST_COMPLETERS
    return analysis.unfinished == "completers"


def _needed_of_a_patient(study: Study) -> str:
    return "finished follow-up" if _needs_completers(study) else "had a visit"


def _usable_patients(study: Study, look: Look, number: int) -> tuple[float, float]:
    """The mean and sd of the number whose data the analysis can use."""
    timeline, looks = study.timeline, study.design.looks
    assert looks is not None
    visits = [month for month in study.visits_read() if month] or [0]
    visit = visits[-1] if _needs_completers(study) else visits[0]
    if looks.completers and visit == timeline.follow_up_months:
        return looks.completers[number - 1], 0.0
    due = min(timeline.reached_by(look.month, visit), look.enrolled)
    stays = study.retention() ** (visit / (timeline.follow_up_months or 1))
    variance = due * stays * (1 - stays)
    if timeline.accrual == "poisson" and due:
        # At a set enrolment, chance decides how many are still waiting for the visit.
        variance += stays**2 * (due if looks.months else look.enrolled - due)
    return due * stays, math.sqrt(variance)
