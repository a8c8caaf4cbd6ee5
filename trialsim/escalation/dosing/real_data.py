"""A real trial of individualised dosing, replayed against its rule."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from trialsim.escalation.conduct import Adviser, Patient

# Doses are rounded to what can be measured out. Within this share, a dose is the rule's.
DOSE_TOLERANCE = 0.1


class Treated(NamedTuple):
    """A patient on the drug."""

    name: str
    cohort: float
    clearance: float
    body_surface: float | None
    dose: float | None  # None if it is still to be chosen
    exposure: float | None  # None if it is not known yet


class Prescription(NamedTuple):
    patient: Treated
    dose: float  # the rule's

    @property
    def departs(self) -> bool:
        given = self.patient.dose
        return given is not None and abs(given / self.dose - 1) > DOSE_TOLERANCE


def in_cohorts(patients: Sequence[Treated]) -> list[list[Treated]]:
    """In each, those who have had their dose come first."""
    ordered = sorted(patients, key=lambda each: (each.cohort, each.dose is None))
    return [list(cohort) for _, cohort in groupby(ordered, lambda each: each.cohort)]


def prescriptions(adviser: Adviser, cohorts: list[list[Treated]]) -> list[Prescription]:
    """The rule's dose for each patient, up to the first cohort that still lacks an exposure."""
    found: list[Prescription] = []
    finished: list[list[Patient]] = []
    for cohort in cohorts:
        dosed: list[Patient] = []
        for patient in cohort:
            z, body = math.log(patient.clearance), math.log(patient.body_surface or 1)
            dose = math.exp(adviser.log_dose(finished, dosed, z, body))
            logs = math.log(patient.dose or dose), z, math.log(patient.exposure or 1)
            dosed.append(Patient(1, 0, logs=logs))
            found.append(Prescription(patient, dose))
        if any(each.exposure is None for each in cohort):
            break
        finished.append(dosed)
    return found
