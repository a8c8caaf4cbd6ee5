"""When each patient of a simulated trial enrols, and when its looks fall."""

import math
from typing import NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.design import Design
from trialsim.parallel.timeline import SAME_TIME, TRIGGERS, Timeline
from trialsim.randomness import key_of, stream, uniform
from trialsim.vector_math import log32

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
    for patient in range(len(arrival)):
        arrival[patient] = -log32(uniform(gaps, patient))
    at_full_rate = 0.0
    for patient in range(len(arrival)):
        at_full_rate += arrival[patient] / clock.rate
        ramping = at_full_rate < ramp / 2
        arrival[patient] = (
            math.sqrt(2 * ramp * at_full_rate) if ramping else at_full_rate + ramp / 2
        )


@kernel
def enrolled_by(clock: Clock, month: float, at_least: int) -> int:
    enrolled = at_least
    while enrolled < len(clock.arrival) and clock.arrival[enrolled] <= month + clock.grace:
        enrolled += 1
    return enrolled
