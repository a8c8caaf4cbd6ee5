"""The 3+3 design."""

from typing import NamedTuple

from trialsim.escalation.history import (
    LATEST_DOSE,
    NO_DOSE,
    Advice,
    History,
    choose,
    recommend,
)


class ThreePlusThreeRule(NamedTuple):
    de_escalate: bool


@recommend.register(ThreePlusThreeRule)
def _recommend(rule: ThreePlusThreeRule, history: History, advice: Advice) -> None:
    patients, toxicities = history.patients[1:], history.toxicities[1:]
    ceiling, passed = 0, NO_DOSE  # the lowest dose that is too toxic, and the highest cleared
    while ceiling < len(patients) and toxicities[ceiling] < 2:
        if patients[ceiling] >= (6 if toxicities[ceiling] else 3):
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
    # `passed` is also the answer of a trial that runs out of patients.
    choose(advice, following, passed)
