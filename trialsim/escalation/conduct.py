"""A design's advice on given data, from the code that simulated trials call."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from trialsim.compiled import Part, entry_kernel, part
from trialsim.escalation.dosing.recursion import (
    FITTED_TO,
    Recursion,
    add_to_sums,
    new_recursion,
    prescribe,
)
from trialsim.escalation.history import (
    BY_DOSE,
    CLOSED,
    ENDING,
    ENROLLED,
    FACTS,
    LATEST_FIRST,
    LOGS,
    NEXT,
    NO_DOSE,
    RUNNING,
    SELECTED,
    SETTLED,
    TOXIC,
    Advice,
    History,
    advice_part,
)
from trialsim.escalation.rules.boin import new_boin
from trialsim.escalation.rules.crm import new_crm
from trialsim.escalation.rules.efftox import new_efftox
from trialsim.escalation.rules.spec import Boin, ThreePlusThree
from trialsim.escalation.rules.three_plus_three import ThreePlusThreeRule
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Array
from trialsim.readout import Ending, Escalated
from trialsim.results.escalation import AdviceFigures

_Figure = Literal[
    "target", "control_rate", "parameter_mean", "parameter_variance", "prob_too_toxic",
    "prob_eff", "prob_tox", "prob_eff_acceptable", "prob_tox_acceptable", "utility", "admissible",
    "effective_draws",
]  # fmt: skip
_CRM: list[_Figure] = [
    "target",
    "parameter_mean",
    "parameter_variance",
    "prob_too_toxic",
    "prob_tox",
]
# The estimates that each design gives with its advice.
_FIGURES: dict[str, list[_Figure]] = {
    "boin": ["target", "admissible"],
    "crm": _CRM,
    "placebo_crm": [*_CRM, "control_rate"],
    "efftox": [
        "prob_eff", "prob_tox", "prob_eff_acceptable", "prob_tox_acceptable", "utility",
        "admissible", "effective_draws",
    ],
}  # fmt: skip


class Patient(NamedTuple):
    arm: int  # 0 for a control, else the dose's level from 1
    outcome: int  # a position in `LETTERS`
    watched: float = 1.0  # the share of the toxicity window that has passed
    logs: tuple[float, float, float] = (0.0, 0.0, 0.0)  # of dose, clearance and exposure
    months: float = math.inf  # of follow-up, where real data give it
    finished: bool = True  # whether all that the design reads of them is known


Cohorts = Sequence[Sequence[Patient]]


def count_at(patients: Sequence[Patient], level: int, up_to: int | None = None) -> tuple[int, int]:
    """The toxicities and the patients at one level, or pooled over several."""
    outcomes = [each.outcome for each in patients if level <= each.arm <= (up_to or level)]
    return sum(each >= TOXIC for each in outcomes), len(outcomes)


def new_rule(escalation: Escalation, doses: tuple[float, ...], trials: int = 1) -> Any:
    """For an acting section, and a history of no more than its patients."""
    if escalation.dosing:
        return new_recursion(escalation.dosing, escalation.kind, doses[0])
    if escalation.efftox:
        return new_efftox(escalation.efftox, doses, trials * escalation.cohorts(len(doses)))
    if escalation.crm:
        return new_crm(escalation, doses, escalation.patients)
    if escalation.kind == "boin":
        assert escalation.target is not None
        return new_boin(
            escalation.boin or Boin(), escalation.target, len(doses), escalation.patients
        )
    return ThreePlusThreeRule((escalation.three_plus_three or ThreePlusThree()).de_escalate)


def advice_as_data(escalation: Escalation, advice: Advice, has_room: bool) -> AdviceFigures:
    """Advice as plain data. Doses are levels from 1, and `ending` is None until the end."""
    figures = dict(
        zip(FACTS + BY_DOSE, advice.facts.tolist() + advice.by_dose.tolist(), strict=True)
    )
    figures["admissible"] = [bool(flag) for flag in figures["admissible"]]
    following, selected, ending = (int(advice.choice[each]) for each in (NEXT, SELECTED, ENDING))
    over = following == NO_DOSE or not has_room
    data: AdviceFigures = {
        "next": None if over else following + 1,
        "selected": None if selected == NO_DOSE else selected + 1,
        "ending": Ending(ending).name.lower() if over else None,
    }
    for key in _FIGURES.get(escalation.kind, ()):
        data[key] = figures[key]
    if escalation.dosing:
        data["line"] = advice.line[:FITTED_TO].tolist()
    return data


class Adviser:
    def __init__(self, escalation: Escalation, doses: tuple[float, ...], patients: int = 0) -> None:
        """`patients` makes room for more than the design has."""
        self.escalation, self.doses = escalation.acting(len(doses)), doses
        most = max(patients, self.escalation.patients)
        self._rule = new_rule(self.escalation.model_copy(update={"patients": most}), doses)
        self._history, self._advice = History.empty(most, len(doses)), Advice.empty(len(doses))

    def after(self, cohorts: Cohorts) -> AdviceFigures:
        """For a trial that has kept to its design. `standing.py` follows one that may not have."""
        self._recommend(cohorts, 0)
        places = self.escalation.patients - sum(map(len, cohorts))
        return advice_as_data(self.escalation, self._advice, places >= self.escalation.cohort_total)

    def with_no_cap(self, cohorts: Cohorts, closed: int = 0) -> AdviceFigures:
        """`closed` is how many of the top doses 3+3 or BOIN closed earlier."""
        self._recommend(cohorts, closed)
        return advice_as_data(self.escalation, self._advice, has_room=True)

    def _recommend(self, cohorts: Cohorts, closed: int) -> None:
        history, patients = self._history, [patient for cohort in cohorts for patient in cohort]
        count, most = len(patients), len(history.arm)
        if count > most or not all(0 <= each.arm <= len(self.doses) for each in patients):
            raise ValueError("the data have more patients or doses than the design")
        for column, name in enumerate(("arm", "outcome", "watched")):
            getattr(history, name)[:count] = [patient[column] for patient in patients]
        if self.escalation.dosing:
            logs = _logs(patients)
            history.logs[: len(logs)] = logs
        history.marks[ENROLLED], history.marks[SETTLED], history.marks[CLOSED] = count, 0, closed
        history.marks[LATEST_FIRST] = count - len(cohorts[-1]) if cohorts else 0
        advice_part(self._rule, history, self._advice)()

    def log_dose(
        self, finished: Cohorts, waiting: Sequence[Patient], clearance: float, body: float
    ) -> float:
        """Individualised dosing: for a patient with those logs, who joins the `waiting` ones."""
        self._recommend(finished, 0)
        earlier = _logs([*(patient for cohort in finished for patient in cohort), *waiting])
        return _prescribe(self._rule, earlier, self._advice.line, float(clearance), float(body))

    def dosing_parts(self) -> list[Part]:
        """What `log_dose` runs, to be compiled ahead of time."""
        if not self.escalation.dosing:
            return []
        title, logs, line = "the dosing rule", np.zeros((1, LOGS + RUNNING)), self._advice.line
        return [
            part(title, _fill_sums, logs),
            part(title, _prescribe, self._rule, logs, line, 0.0, 0.0),
        ]


def as_escalated(cohorts: Cohorts, doses: int, selected: int, responses: Array) -> Escalated:
    """A finished trial as one row. `responses` are by patient and oriented."""
    arms, outcomes = np.transpose([patient[:2] for cohort in cohorts for patient in cohort])
    escalated = Escalated.empty(1, doses, individualised=False)
    escalated.selected[0], escalated.patients[0] = selected - 1, len(arms)
    escalated.assigned[0] = np.bincount(arms, minlength=1 + doses)
    escalated.toxicities[0] = np.bincount(arms, outcomes >= TOXIC, 1 + doses)
    escalated.response[0] = np.bincount(arms, responses, 1 + doses) / np.maximum(
        escalated.assigned[0], 1
    )
    escalated.sum_of_squares[0] = ((responses - escalated.response[0, arms]) ** 2).sum()
    return escalated


def _logs(patients: Sequence[Patient]) -> Array:
    given = np.array([each.logs for each in patients if each.arm], float).reshape(-1, LOGS)
    logs = np.hstack([given, np.zeros((len(given), RUNNING))])
    _fill_sums(logs)
    return logs


@entry_kernel
def _fill_sums(logs: Array) -> None:
    for row in range(len(logs)):
        add_to_sums(logs, row)


@entry_kernel
def _prescribe(rule: Recursion, earlier: Array, line: Array, z: float, body: float) -> float:
    return prescribe(rule, earlier, line, z, body)
