"""The waits of the simulated trials, applied to the follow-up that real patients have had."""

from collections.abc import Iterator, Sequence

from trialsim.escalation.conduct import Cohorts, Patient
from trialsim.escalation.history import TOXIC
from trialsim.escalation.spec import Escalation

_HALF_A_DAY = 0.5 * 12 / 365.25
_ROUNDING = 1e-6


def falls_short(months: float, needed: float, window: float) -> bool:
    """Whether this follow-up is less than is needed.

    Records often stop counting at the end of the window, which in days may not be quite the
    study's months. So follow-up within half a day of the window's end is long enough for anything.
    """
    at_the_end = abs(months - window) <= min(_HALF_A_DAY, 0.02 * window)
    return months < needed - _ROUNDING and not at_the_end


def pause(escalation: Escalation) -> float:
    """The follow-up for toxicity that a cohort needs before the next may start."""
    if escalation.crm and escalation.time_to_event:
        return escalation.crm.wait_months
    return escalation.timeline.window_months


def awaited(escalation: Escalation, cohorts: Cohorts, is_full: bool) -> list[Patient]:
    """The patients for whom the design must still wait. A toxicity ends a patient's wait."""
    if is_full or not escalation.time_to_event:
        return [each for cohort in cohorts for each in cohort if not each.finished]
    wait, window = pause(escalation), escalation.timeline.window_months
    return [each for each in _spared(cohorts[-1]) if falls_short(each.months, wait, window)]


def is_cut_short(escalation: Escalation, cohort: Sequence[Patient]) -> bool:
    """Whether the cohort's pause is over only because a toxicity ended a patient's wait."""
    wait, window = pause(escalation), escalation.timeline.window_months
    short = [each for each in cohort if falls_short(each.months, wait, window)]
    return bool(short) and not _spared(short)


def early_starts(escalation: Escalation, cohorts: Cohorts) -> Iterator[tuple[int, float]]:
    """Each cohort that began too soon, with the follow-up that the one before had had by then."""
    wait, window = pause(escalation), escalation.timeline.window_months
    for number in range(2, len(cohorts) + 1):
        earlier, later = (
            [each.months for each in _spared(cohort) if each.arm in (0, cohort[0].arm)]
            for cohort in cohorts[number - 2 : number]
        )
        if earlier and later and falls_short(min(earlier), window, window):
            gap = max(min(earlier) - max(later), 0.0)
            if falls_short(gap + 2 * _HALF_A_DAY, wait, window):
                yield number, gap


def as_first_seen(escalation: Escalation, cohorts: Cohorts, hopeful: bool) -> Cohorts:
    """TITE: the best or the worst that these cohorts can have looked as the next one began."""
    window, wait = escalation.timeline.window_months, pause(escalation)

    def seen(patient: Patient, least_months: float) -> Patient:
        # Toxicities on the drug lower the advice, and those of controls raise the target.
        if hopeful != (patient.arm > 0):
            return patient._replace(watched=min(least_months / window, 1.0))
        if least_months < min(window, patient.months):
            return patient._replace(outcome=patient.outcome % TOXIC, watched=1.0)
        return patient._replace(watched=1.0)

    return [
        [seen(patient, (len(cohorts) - index) * wait) for patient in cohort]
        for index, cohort in enumerate(cohorts)
    ]


def _spared(cohort: Sequence[Patient]) -> list[Patient]:
    return [each for each in cohort if each.outcome < TOXIC]
