"""The 3+3 design, whose MTD is the highest dose with DLTs in none of 3 or at most 1 of 6."""

from typing import NamedTuple

from trialsim.compiled import kernel
from trialsim.escalation.history import (
    CLOSED,
    LATEST_DOSE,
    NO_DOSE,
    Advice,
    History,
    choose,
    recommend,
)


class ThreePlusThreeRule(NamedTuple):
    de_escalate: bool


@kernel
def is_too_toxic(dlts: int, patients: int) -> bool:
    """Two DLTs in up to six patients, or a third of the patients if there are more than six."""
    return dlts >= 2 and 3 * dlts >= patients


@recommend.register(ThreePlusThreeRule)
def _recommend(rule: ThreePlusThreeRule, history: History, advice: Advice) -> None:
    patients, dlts = history.patients[1:], history.toxicities[1:]
    ceiling, passed = 0, NO_DOSE  # the lowest dose that is too toxic, and the highest cleared
    still_open = len(patients) - history.marks[CLOSED]
    while ceiling < still_open and not is_too_toxic(dlts[ceiling], patients[ceiling]):
        if patients[ceiling] >= (6 if dlts[ceiling] else 3):
            passed = ceiling
        ceiling += 1
    dose = min(history.marks[LATEST_DOSE], ceiling - 1)
    blocked = dose + 1 == ceiling and ceiling < len(patients)
    if dose == NO_DOSE:
        following = NO_DOSE
    elif passed < dose or (blocked and rule.de_escalate and patients[dose] < 6):
        following = dose
    else:
        following = NO_DOSE if dose + 1 == ceiling else dose + 1
    # The highest dose cleared is the MTD, even if the trial runs out of patients before it ends.
    choose(advice, following, passed)
