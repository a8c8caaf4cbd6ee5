"""Cohorts as text, such as `1NNN 2NTN`: a dose level, then a letter for each patient."""

import re
from collections.abc import Sequence

from trialsim.escalation.conduct import Cohorts, Patient
from trialsim.escalation.history import LETTERS

_COHORT = re.compile(rf"(\+?)([0-9]{{1,3}})([{LETTERS}]+)")
HOW = (
    "Write cohorts like '1NNN 2NTN': the dose's level from 1, then N, E (efficacy), T (toxicity) "
    "or B (both) for each patient. Level 0 adds controls to the cohort before, and a plus sign "
    "adds backfill to it, as in '3NNN +2NN'."
)


def parse_outcomes(text: str, doses: int) -> list[list[Patient]]:
    """Raises ValueError, naming the part that is wrong."""
    cohorts: list[list[Patient]] = []
    for part in text.split():
        if not (match := _COHORT.fullmatch(part.upper())):
            raise ValueError(f"'{part[:40]}' is not a cohort")
        level = int(match[2])
        if level > doses:
            raise ValueError(f"'{part[:40]}' has level {level}, and the study has {doses} doses")
        if level and not match[1]:
            cohorts.append([])
        elif not cohorts:
            who = "backfill patients" if level else "controls"
            raise ValueError(f"the {who} '{part[:40]}' follow no cohort")
        cohorts[-1] += [Patient(level, LETTERS.index(letter)) for letter in match[3]]
    return cohorts


def letters(cohort: Sequence[Patient], level: int) -> str:
    return "".join(LETTERS[each.outcome] for each in cohort if each.arm == level)


def backfill_text(cohort: Sequence[Patient]) -> str:
    levels = sorted({each.arm for each in cohort} - {0, cohort[0].arm})
    return " ".join(f"+{level}{letters(cohort, level)}" for level in levels)


def outcome_text(cohorts: Cohorts) -> str:
    parts = []
    for cohort in cohorts:
        own, controls = cohort[0].arm, letters(cohort, 0)
        parts += [
            f"{own}{letters(cohort, own)}",
            backfill_text(cohort),
            controls and f"0{controls}",
        ]
    return " ".join(filter(None, parts))
