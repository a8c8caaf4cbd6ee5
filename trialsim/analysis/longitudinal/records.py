"""The patients' data at a cut, and the two ways of reading them that need no model."""

from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData
from trialsim.compiled import by_type, kernel
from trialsim.estimates import Array
from trialsim.vectors import (
    WIDTH,
    counting_from,
    load,
    load_where,
    padded,
    store,
    sum_of,
    vector_of,
    where,
)

NOBODY = -1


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
    # Scratch space for an analysis, in whole vectors.
    labels: Array  # [patient]: the arm or group that a sum counts them in, or NOBODY
    values: Array  # [2, patient]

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
            labels=np.zeros(padded(patients), np.int32),
            values=np.zeros((2, padded(patients))),
        )


# summarise(method, records: Records, data: ArmData) fills in patients, mean, sum_of_squares and df.
summarise = by_type()


@kernel
def pool_latest(records: Records, carry_forward: bool, data: ArmData) -> None:
    """Summarise each arm's final responses, or its latest ones if they are carried forward."""
    enrolled, latest = records.counts[0], records.values[0]
    least_seen = 1 if carry_forward else records.response.shape[1]
    for patient in range(enrolled):
        latest[patient] = records.response[patient, np.uint64(max(records.seen[patient], 1) - 1)]
    for start in range(0, enrolled, WIDTH):
        is_enrolled = counting_from(start) < enrolled
        arms = vector_of(load_where(records.arm, start, is_enrolled), np.int32)
        counts = load_where(records.seen, start, is_enrolled) >= least_seen
        store(records.labels, start, where(counts, arms, NOBODY))
    squares, df = vector_of(0, np.float64), 0
    for arm in range(len(data.patients)):
        patients, total = _count_and_sum(records.labels, latest, enrolled, arm)
        mean = total / max(patients, 1)
        data.patients[arm], data.mean[arm], data.correction_grid[arm, 1] = patients, mean, 0.0
        df += max(patients - 1, 0)
        # A second pass, about the mean, keeps its digits when responses are far from zero.
        for start in range(0, enrolled, WIDTH):
            residual = where(load(records.labels, start) == arm, load(latest, start) - mean, 0)
            squares += residual * residual
    data.sum_of_squares[0], data.df[0] = sum_of(squares), df


@kernel
def _count_and_sum(labels: Array, values: Array, patients: int, label: int) -> tuple[int, float]:
    count, total = vector_of(0, np.int32), vector_of(0, np.float64)
    for start in range(0, patients, WIDTH):
        belongs = load(labels, start) == label
        count = where(belongs, count + 1, count)
        total = where(belongs, total + load(values, start), total)
    return sum_of(count), sum_of(total)


@kernel
def count_events(records: Records, data: ArmData) -> None:
    """Tolerability is known once a patient's follow-up is over, whether they stayed or not."""
    over, events = records.counts[1], records.values[0]
    for start in range(0, over, WIDTH):
        is_over = counting_from(start) < over
        arms = vector_of(load_where(records.arm, start, is_over), np.int32)
        store(records.labels, start, where(is_over, arms, NOBODY))
        store(events, start, load_where(records.intolerance, start, is_over))
    for arm in range(len(data.judged)):
        data.judged[arm], data.events[arm] = _count_and_sum(records.labels, events, over, arm)
