"""What an escalation design is given, and what it must fill in.

A design is a NamedTuple of its settings and scratch space, with a function marked
`@recommend.register`. It keeps nothing between calls: its advice follows from the history alone.
"""

from typing import Any, NamedTuple

import numpy as np

from trialsim.compiled import Part, by_type, kernel, part
from trialsim.estimates import Array
from trialsim.readout import Ending

# A patient's outcome is 1 for a response plus 2 for a toxicity.
LETTERS = "NETB"
RESPONDED, TOXIC = 1, 2
NO_DOSE = -1
ENROLLED, LATEST_FIRST, LATEST_DOSE, LATEST_TREATED, LATEST_TOXIC, SETTLED, CLOSED = range(7)
LOGS, RUNNING = 3, 8  # columns of `History.logs`
NEXT, SELECTED, ENDING, POOR_SAMPLE = range(4)
FACTS = (
    "target",
    "control_rate",
    "parameter_mean",
    "parameter_variance",
    "prob_too_toxic",
    "effective_draws",
)
TARGET, CONTROL_RATE, MEAN, VARIANCE, PROB_TOO_TOXIC, EFFECTIVE_DRAWS = range(len(FACTS))
BY_DOSE = (
    "prob_eff",
    "prob_tox",
    "prob_eff_acceptable",
    "prob_tox_acceptable",
    "utility",
    "admissible",
)
EFFICACY, TOXICITY, EFFECTIVE, SAFE, UTILITY, ADMISSIBLE = range(len(BY_DOSE))


class History(NamedTuple):
    """A trial's patients, as known at a data cut."""

    arm: Array  # [patient]: 0 for a control, else the dose's level from 1
    outcome: Array
    watched: Array  # the share of the toxicity window that has passed
    # Individualised dosing: [patient on the drug, (dose, clearance, exposure, sums up to here)].
    logs: Array
    # ENROLLED and LATEST_FIRST are given, and SETTLED starts at 0. CLOSED is how many of the top
    # doses stay closed whatever their counts now are. Only a real trial needs it.
    marks: Array
    # From `tally`.
    settled: Array  # [arm, outcome], of the first patients, whose data can no longer change
    outcomes: Array  # [arm, outcome]
    patients: Array  # [arm]
    toxicities: Array

    @classmethod
    def empty(cls, patients: int, doses: int) -> "History":
        return cls(
            arm=np.zeros(patients, np.int64),
            outcome=np.zeros(patients, np.int64),
            watched=np.ones(patients),
            logs=np.zeros((patients, LOGS + RUNNING)),
            marks=np.zeros(7, np.int64),
            settled=np.zeros((1 + doses, len(LETTERS)), np.int64),
            outcomes=np.zeros((1 + doses, len(LETTERS)), np.int64),
            patients=np.zeros(1 + doses, np.int64),
            toxicities=np.zeros(1 + doses, np.int64),
        )


class Advice(NamedTuple):
    """Doses are counted from 0. A design fills in only the figures that it has."""

    choice: Array  # the next dose, or NO_DOSE to stop; the dose to select if the trial ends here
    facts: Array
    by_dose: Array  # [figure, dose]
    line: Array  # individualised dosing: as `Escalated.line`, then the patients it was fitted to

    @classmethod
    def empty(cls, doses: int) -> "Advice":
        return cls(
            np.zeros(4, np.int64),
            np.zeros(len(FACTS)),
            np.zeros((len(BY_DOSE), doses)),
            np.zeros(4),
        )


# recommend(design, history: History, advice: Advice)
recommend = by_type()


def advice_part(rule: Any, history: History, advice: Advice) -> Part:
    return part("the escalation design", _advise, rule, history, advice)


@kernel
def _advise(rule: Any, history: History, advice: Advice) -> None:
    tally(history)
    recommend(rule, history, advice)


@kernel
def tally(history: History) -> None:
    marks = history.marks
    for arm in range(len(history.patients)):
        history.patients[arm] = history.toxicities[arm] = 0
        for outcome in range(history.outcomes.shape[1]):
            count = history.settled[arm, outcome] if marks[SETTLED] else 0
            history.outcomes[arm, outcome] = history.settled[arm, outcome] = count
            history.patients[arm] += count
            history.toxicities[arm] += count * (outcome >= TOXIC)
    marks[LATEST_DOSE] = marks[LATEST_TREATED] = marks[LATEST_TOXIC] = 0
    for patient in range(marks[SETTLED], marks[ENROLLED]):
        arm, outcome = history.arm[patient], history.outcome[patient]
        history.outcomes[arm, outcome] += 1
        history.patients[arm] += 1
        history.toxicities[arm] += outcome >= TOXIC
        if (
            patient == marks[SETTLED]
            and patient < marks[LATEST_FIRST]
            and history.watched[patient] >= 1
        ):
            history.settled[arm, outcome] += 1
            marks[SETTLED] += 1
        if arm and patient >= marks[LATEST_FIRST]:
            marks[LATEST_DOSE] = arm - 1
            marks[LATEST_TREATED] += 1
            marks[LATEST_TOXIC] += outcome >= TOXIC


@kernel
def tried(history: History) -> tuple[int, int]:
    """The lowest and the highest dose given so far."""
    lowest, highest = len(history.patients) - 2, 0
    for dose in range(len(history.patients) - 1):
        if history.patients[dose + 1]:
            lowest, highest = min(lowest, dose), dose
    return lowest, highest


@kernel
def choose(advice: Advice, following: int, selected: int) -> None:
    """A design that stops with no dose finds them all too toxic, unless it says otherwise after."""
    advice.choice[NEXT], advice.choice[SELECTED] = following, selected
    if following == NO_DOSE:
        ending = Ending.TOO_TOXIC.value if selected == NO_DOSE else Ending.SETTLED.value
    else:
        ending = Ending.UNSETTLED.value if selected == NO_DOSE else Ending.FULL.value
    advice.choice[ENDING] = ending
