"""Cohorts as text, such as `1NNN 2NTN`: a dose level, then a letter for each patient."""

import re
from collections.abc import Sequence

from trialsim.escalation.conduct import Cohorts, Patient
from trialsim.escalation.history import LETTERS

_COHORT = re.compile(rf"([0-9]{{1,3}})([{LETTERS}]+)")
HOW = (
    "Write cohorts like '1NNN 2NTN': the dose's level from 1, then N, E (efficacy), T (toxicity) "
    "or B (both) for each patient. Level 0 adds controls to the cohort before."
)


def parse_outcomes(text: str, doses: int) -> list[list[Patient]]:
    """Raises ValueError, naming the part that is wrong."""
    cohorts: list[list[Patient]] = []
    for part in text.split():
        if not (match := _COHORT.fullmatch(part.upper())):
            raise ValueError(f"'{part[:40]}' is not a cohort")
        level = int(match[1])
        if level > doses:
            raise ValueError(f"'{part[:40]}' has level {level}, and the study has {doses} doses")
        if level:
            cohorts.append([])
        elif not cohorts:
            raise ValueError(f"the controls '{part[:40]}' follow no cohort")
        cohorts[-1] += [Patient(level, LETTERS.index(letter)) for letter in match[2]]
    return cohorts


def letters(cohort: Sequence[Patient], controls: bool = False) -> str:
    return "".join(LETTERS[each.outcome] for each in cohort if (each.arm == 0) == controls)


def outcome_text(cohorts: Cohorts) -> str:
    parts = (
        f"{level}{text}"
        for cohort in cohorts
        for level, text in ((cohort[0].arm, letters(cohort)), (0, letters(cohort, controls=True)))
        if text
    )
    return " ".join(parts)
