"""The patients' data at a cut, and the two ways of reading them that need no model."""

from typing import NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData
from trialsim.compiled import by_type, kernel
from trialsim.estimates import Array
from trialsim.spec import MAX_DOSES

_MOST_ARMS = MAX_DOSES + 2


class Tally(NamedTuple):
    """Sums over the patients whose follow-up is over, which a trial's next analysis carries on."""

    sums: Array  # [arm, sum]
    extent: Array  # the `Records.serial` that they are of, and how many patients they have passed

    @classmethod
    def empty(cls, arms: int, sums: int) -> "Tally":
        return cls(np.zeros((arms, sums)), np.zeros(2, np.int64))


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
    # One value: the simulation's count of its trials. Within one, a patient whose follow-up is over
    # never changes, and no other has finished. 0 promises neither, so every analysis starts afresh.
    serial: Array
    final_responses: Tally  # (n, the first y, Σd, Σd²), with d = y − the first y
    events: Tally  # (patients without one, with one)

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
            serial=np.zeros(1, np.int64),
            final_responses=Tally.empty(_MOST_ARMS, 4),
            events=Tally.empty(_MOST_ARMS, 2),
        )


# summarise(method, records: Records, data: ArmData) fills in patients, mean, sum_of_squares and df.
summarise = by_type()


@kernel
def resume(tally: Tally, records: Records, arms: int) -> int:
    """The first patient whom the caller must now add to the tally."""
    serial, first = records.serial[0], tally.extent[1]
    if serial == 0 or serial != tally.extent[0]:
        first = 0
        for arm in range(arms):
            for column in range(tally.sums.shape[1]):
                tally.sums[arm, column] = 0.0
    tally.extent[0], tally.extent[1] = serial, records.counts[1]
    return first


@kernel
def pool_latest(records: Records, carry_forward: bool, data: ArmData) -> None:
    """Summarise each arm's final responses, or its latest ones if they are carried forward."""
    tally, least_seen = records.final_responses, 1 if carry_forward else records.response.shape[1]
    if carry_forward:  # such sums can neither carry on those of completers nor be carried on
        tally.extent[0] = 0
    sums, first = tally.sums, resume(tally, records, len(data.patients))
    for patient in range(np.uint64(first), np.uint64(records.counts[0])):
        arm, seen = records.arm[patient], records.seen[patient]
        if seen >= least_seen:
            # Measured from the arm's first, responses that are far from zero keep their digits.
            y = records.response[patient, np.uint64(seen - 1)]
            origin = sums[arm, 1] = sums[arm, 1] if sums[arm, 0] else y
            sums[arm, 0] += 1
            sums[arm, 2] += y - origin
            sums[arm, 3] += (y - origin) ** 2
    if carry_forward:
        tally.extent[0] = 0
    sum_of_squares, df = 0.0, 0.0
    for arm in range(len(data.patients)):
        patients, total = sums[arm, 0], sums[arm, 2]
        data.patients[arm], data.correction_grid[arm, 1] = patients, 0.0
        data.mean[arm] = (patients * sums[arm, 1] + total) / max(patients, 1.0)
        sum_of_squares += sums[arm, 3] - total * total / max(patients, 1.0)
        df += max(patients - 1, 0.0)
    data.sum_of_squares[0], data.df[0] = sum_of_squares, df


@kernel
def count_events(records: Records, data: ArmData) -> None:
    """Tolerability is known once a patient's follow-up is over, whether they stayed or not."""
    sums, first = records.events.sums, resume(records.events, records, len(data.judged))
    for patient in range(np.uint64(first), np.uint64(records.counts[1])):
        sums[records.arm[patient], records.intolerance[patient]] += 1
    for arm in range(len(data.judged)):
        data.judged[arm], data.events[arm] = sums[arm, 0] + sums[arm, 1], sums[arm, 1]
