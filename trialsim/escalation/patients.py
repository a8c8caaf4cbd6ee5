"""Simulated escalation patients. A patient's draws are the same at any dose, in any design."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.compiled import Part, kernel, part
from trialsim.escalation.history import ENROLLED, RESPONDED, SETTLED, TOXIC, History
from trialsim.estimates import Array
from trialsim.families.kernels import final_response, kernels_of
from trialsim.parallel.timeline import SAME_TIME
from trialsim.randomness import correlated_uniform, key_of, normal_quantile, stream, uniform
from trialsim.readout import Escalated, Truths
from trialsim.setting import Setting

_TREATED, _CONTROL = key_of("escalation", "treated"), key_of("escalation", "control")
NEVER = 1e9  # months


class Patients(NamedTuple):
    """The truths of all trials, and what will become of one trial's patients."""

    keys: Array
    placebo: Array
    final_response: Part  # the endpoint family's: it takes the trial, the mean and a uniform
    effect: Array
    non_tolerability: Array
    correlation: float
    window: float
    onset_power: float
    # By patient.
    arrival: Array
    response: Array
    onset: Array  # months from arrival to a toxicity, or NEVER


def new_patients(setting: Setting, truths: Truths) -> Patients:
    escalation, late = setting.acting_escalation(), setting.truth.late_toxicity or 0.5
    outcomes = kernels_of(setting.endpoint).new_outcomes(setting, truths, [1.0], 0)
    return Patients(
        keys=truths.keys,
        placebo=truths.placebo,
        final_response=part("the simulated patients", final_response, outcomes, int, float, float),
        effect=truths.effect,
        non_tolerability=truths.non_tolerability,
        correlation=setting.truth.tolerability_correlation,
        window=escalation.timeline.window_months,
        onset_power=math.log(0.5) / math.log1p(-late),
        arrival=np.zeros(escalation.patients),
        response=np.zeros(escalation.patients),
        onset=np.zeros(escalation.patients),
    )


@kernel
def treat(
    patients: Patients, place: tuple[int, int], patient: int, arm: int, levels: tuple[float, float]
) -> None:
    """`place` is the trial, and the patient's rank among its controls or among the others."""
    (trial, rank), (effect, risk) = place, levels
    key = stream(patients.keys[trial], _TREATED if arm else _CONTROL)
    for_response, for_toxicity = uniform(key, 3 * rank), uniform(key, 3 * rank + 1)
    mean = patients.placebo[trial] + effect
    patients.response[patient] = patients.final_response(trial, mean, for_response)
    if patients.correlation:
        latent = normal_quantile(for_response)
        for_toxicity = correlated_uniform(for_toxicity, latent, patients.correlation)
    patients.onset[patient] = NEVER
    if for_toxicity < risk:
        patients.onset[patient] = (
            patients.window * uniform(key, 3 * rank + 2) ** patients.onset_power
        )


@kernel
def reveal(patients: Patients, cut: float, sees_response: bool, history: History) -> None:
    """Show the design what has happened by the cut."""
    for patient in range(history.marks[SETTLED], history.marks[ENROLLED]):
        elapsed = cut - patients.arrival[patient]
        over = elapsed + SAME_TIME >= patients.window
        history.watched[patient] = 1.0 if over else elapsed / patients.window
        responded = sees_response and patients.response[patient] > 0
        toxic = patients.onset[patient] <= elapsed + SAME_TIME
        history.outcome[patient] = RESPONDED * responded + TOXIC * toxic


@kernel
def record_arms(patients: Patients, arms: Array, trial: int, escalated: Escalated) -> None:
    """With all follow-up over."""
    assigned, means = escalated.assigned[trial], escalated.response[trial]
    for patient, arm in enumerate(arms):
        assigned[arm] += 1
        escalated.toxicities[trial, arm] += patients.onset[patient] < NEVER
        means[arm] += patients.response[patient]
    for arm in range(len(means)):
        means[arm] /= max(assigned[arm], 1)
    for patient, arm in enumerate(arms):
        escalated.sum_of_squares[trial] += (patients.response[patient] - means[arm]) ** 2
