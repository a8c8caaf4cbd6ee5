"""When each patient of a simulated trial enrols, and when its looks fall."""

from typing import NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.design import Design
from trialsim.parallel.timeline import SAME_TIME, TRIGGERS, Timeline
from trialsim.randomness import key_of, stream, uniform_each
from trialsim.vector_math import log_each
from trialsim.vectors import (
    WIDTH,
    counting_from,
    running_sum,
    sqrt,
    store_where,
    sum_of,
    vector_of,
    where,
)

BY_ENROLLED, BY_COMPLETERS, BY_MONTHS = range(len(TRIGGERS))
_ARRIVAL = key_of("arrival")


class Clock(NamedTuple):
    """Times are months from the start of enrolment."""

    poisson: bool
    rate: float
    ramp_up: float
    grace: float  # a patient who starts this long after a cut is counted as before it
    follow_up: float
    delay: float
    trigger: int
    look_at: Array
    arrival: Array  # [patient]


def new_clock(timeline: Timeline, design: Design) -> Clock:
    trigger, look_at = design.looks.triggers(design.patients) if design.looks else ("enrolled", [])
    return Clock(
        poisson=timeline.accrual == "poisson",
        rate=timeline.patients_per_month,
        ramp_up=timeline.ramp_up_months,
        grace=-SAME_TIME if timeline.group_size else SAME_TIME,
        follow_up=timeline.follow_up_months,
        delay=timeline.decision_delay_months,
        trigger=TRIGGERS.index(trigger),
        look_at=np.array(look_at, np.float64),
        arrival=timeline.arrival(np.arange(1, design.patients + 1)),
    )


@kernel
def draw_arrivals(clock: Clock, trial_key: np.uint64) -> None:
    """A unit Poisson process, put through the inverse of the expected enrolment."""
    if not clock.poisson:
        return
    arrival, gaps, ramp = clock.arrival, stream(trial_key, _ARRIVAL), clock.ramp_up
    expected, months_each = 0.0, 1 / clock.rate
    for start in range(0, len(arrival), WIDTH):
        patients = counting_from(start)
        waits = vector_of(log_each(uniform_each(gaps, patients)), np.float64) * -months_each
        at_full_rate = expected + running_sum(waits)
        expected += sum_of(waits)
        months = at_full_rate + ramp / 2
        if ramp:
            months = where(at_full_rate < ramp / 2, sqrt(2 * ramp * at_full_rate), months)
        store_where(arrival, start, months, patients < len(arrival))


@kernel
def enrolled_by(clock: Clock, month: float, at_least: int) -> int:
    enrolled = at_least
    while enrolled < len(clock.arrival) and clock.arrival[enrolled] <= month + clock.grace:
        enrolled += 1
    return enrolled
