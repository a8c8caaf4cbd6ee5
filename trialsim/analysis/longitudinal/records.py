"""The patients' data at a cut, and the two ways of reading them that need no model."""

from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData
from trialsim.compiled import by_type, kernel
from trialsim.estimates import Array


class Records(NamedTuple):
    """One row for each patient, in order of enrolment. Higher responses are better."""

    arm: Array  # [patient]
    response: Array  # [patient, visit]: only a patient's first `seen` may be read
    seen: Array  # [patient]: visits attended so far
    intolerance: Array  # [patient]: may be read once follow-up is over
    missed: Array  # [patient]: a bit for each visit missed before a later one. Real data only
    entry: Array  # [patient]: months from the start of enrolment; NaN if real data do not say
    observed: Array  # [patient]: months from entry to the data cut, the last visit or dropout
    covariates: Array  # [patient, covariate]: known at entry. The endpoint family names them
    counts: Array  # the patients enrolled, then those whose follow-up is over

    @classmethod
    def empty(cls, patients: int, visits: int, covariates: int = 0) -> "Records":
        return cls(
            arm=np.zeros(patients, np.uint8),
            response=np.zeros((patients, visits)),
            seen=np.zeros(patients, np.uint8),
            intolerance=np.zeros(patients, np.uint8),
            missed=np.zeros(patients, np.int64),
            entry=np.full(patients, np.nan),
            observed=np.zeros(patients),
            covariates=np.zeros((patients, covariates)),
            counts=np.zeros(2, np.int64),
        )


# summarise(method, records: Records, data: ArmData) fills in patients, mean, sum_of_squares and df.
summarise = by_type()


@kernel
def pool_latest(records: Records, carry_forward: bool, data: ArmData) -> None:
    patients, mean, sum_of_squares = data.patients, data.mean, 0.0
    least_seen = 1 if carry_forward else records.response.shape[1]
    patients[:] = 0.0
    mean[:] = 0.0
    data.correction_grid[:] = 0.0
    for patient in range(records.counts[0]):
        arm, seen = records.arm[patient], records.seen[patient]
        if seen >= least_seen:
            patients[arm] += 1
            mean[arm] += records.response[patient, seen - 1]
    data.df[0] = 0.0
    for arm in range(len(patients)):
        mean[arm] /= max(patients[arm], 1.0)
        data.df[0] += max(patients[arm] - 1, 0.0)
    # A second pass, about the means, keeps its digits when responses are far from zero.
    for patient in range(records.counts[0]):
        seen = records.seen[patient]
        if seen >= least_seen:
            sum_of_squares += (
                records.response[patient, seen - 1] - mean[records.arm[patient]]
            ) ** 2
    data.sum_of_squares[0] = sum_of_squares


@kernel
def count_events(records: Records, data: ArmData) -> None:
    """Tolerability is known once a patient's follow-up is over, whether they stayed or not."""
    data.judged[:] = 0.0
    data.events[:] = 0.0
    for patient in range(records.counts[1]):
        data.judged[records.arm[patient]] += 1
        data.events[records.arm[patient]] += records.intolerance[patient]
