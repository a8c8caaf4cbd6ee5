"""The exact chance that two doses each beat a shared placebo arm, in pooled z-tests of rates.

Given placebo's responders x, the doses are independent, and each passes if its own responders reach
a critical count c(x). So Pr(both pass) = Σ Pr(x) · Pr(first ≥ c(x)) · Pr(second ≥ c(x)). Since c
rises with x, one walk up each binomial distribution gives every term.
"""

import math
from typing import NamedTuple

from trialsim.compiled import entry_kernel, kernel
from trialsim.estimates import Array

# Counts further from the mean than this many sd, plus a few, have a chance under 1e-9.
_REACH_SD, _REACH_COUNTS = 6.0, 8.0


class _Walk(NamedTuple):
    """A place in a binomial distribution."""

    responders: float
    chance: float  # of exactly that many
    at_least: float  # the chance of that many or more
    last: float  # the highest count that is worth visiting
    patients: float
    odds: float


@kernel
def _start(patients: float, rate: float) -> _Walk:
    mean = patients * rate
    reach = _REACH_SD * math.sqrt(mean * (1 - rate)) + _REACH_COUNTS
    first, last = float(max(math.ceil(mean - reach), 0)), min(mean + reach, patients)
    ways = math.lgamma(patients + 1) - math.lgamma(first + 1) - math.lgamma(patients - first + 1)
    chance = math.exp(ways + first * math.log(rate) + (patients - first) * math.log1p(-rate))
    return _Walk(first, chance, 1.0, last, patients, rate / (1 - rate))


@kernel
def _step(walk: _Walk) -> _Walk:
    count = walk.responders + 1
    chance = walk.chance * (walk.odds * (walk.patients - walk.responders) / count)
    at_least = max(walk.at_least - walk.chance, 0.0) if count <= walk.last else 0.0
    return _Walk(count, chance, at_least, walk.last, walk.patients, walk.odds)


@kernel
def _to_critical_count(dose: _Walk, placebo: _Walk, limit: float, critical_z: float) -> _Walk:
    """The least count at which the benefit's lower confidence bound is above `limit`."""
    per_patient, per_total = 1 / dose.patients, 1 / (dose.patients + placebo.patients)
    to_beat = placebo.responders / placebo.patients + limit
    scale = critical_z**2 * (per_patient + 1 / placebo.patients)
    while dose.responders <= dose.last:
        excess = dose.responders * per_patient - to_beat
        pooled = (dose.responders + placebo.responders) * per_total
        if excess > 1e-12 and excess**2 > scale * pooled * (1 - pooled):
            break
        dose = _step(dose)
    return dose


@entry_kernel
def pass_chances(trials: Array, limit: float, critical_z: float, chances: Array) -> None:
    """A row of `trials` has placebo's patients, a dose's, and the three rates, placebo's first.

    Its row of `chances` gets: that the first dose beats `limit`; that the second does; and that
    the second does while the first beats 0.
    """
    for row in range(len(trials)):
        placebo = _start(trials[row, 0], trials[row, 2])
        first = first_at_zero = _start(trials[row, 1], trials[row, 3])
        second = _start(trials[row, 1], trials[row, 4])
        first_passes = second_passes = both_pass = 0.0
        while placebo.responders <= placebo.last:
            first_at_zero = _to_critical_count(first_at_zero, placebo, 0.0, critical_z)
            if limit > 0:
                first = _to_critical_count(first, placebo, limit, critical_z)
            else:
                first = first_at_zero
            second = _to_critical_count(second, placebo, limit, critical_z)
            first_passes += placebo.chance * first.at_least
            second_passes += placebo.chance * second.at_least
            both_pass += placebo.chance * first_at_zero.at_least * second.at_least
            placebo = _step(placebo)
        chances[row, 0], chances[row, 1], chances[row, 2] = first_passes, second_passes, both_pass
