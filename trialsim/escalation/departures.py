"""How a real trial's cohorts differ from those that its design would have treated."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from trialsim.escalation.conduct import Cohorts
from trialsim.escalation.standing import Replay, Standing, backfill

Kind = Literal[
    "start",
    "closed",
    "inadmissible",
    "skipped",
    "above",
    "below",
    "backfill",
    "size",
    "controls",
    "after_end",
]


class Departure(NamedTuple):
    kind: Kind
    cohort: int  # from 1
    level: int  # the dose that was given
    patients: int  # how many had it, or under "controls" how many had none
    advised: int = 0  # the dose. Under TITE, the nearest that the design can have advised


def replayed(replay: Replay, cohorts: Cohorts) -> tuple[Standing, list[Departure]]:
    standings = list(accumulate(cohorts, replay.advance, initial=replay.start()))
    departures = [each for pair in pairwise(standings) for each in _departures(replay, *pair)]
    return standings[-1], departures


def _departures(replay: Replay, before: Standing, now: Standing) -> Iterator[Departure]:
    escalation, cohort, number = replay.escalation, now.cohorts[-1], len(now.cohorts)
    arms, own = [each.arm for each in cohort], cohort[0].arm
    levels = [own, *sorted({each.arm for each in backfill(cohort)})]
    if before.end and before.advice["ending"]:
        yield from (Departure("after_end", number, level, arms.count(level)) for level in levels)
        return
    lowest, highest = replay.possible(before)
    for level in levels:
        if level < own and level <= min(highest, before.highest_open):
            yield Departure("backfill", number, level, arms.count(level))
        elif not lowest <= level <= highest:
            advised = max(lowest, min(level, highest))
            yield Departure(
                _kind(before, level, advised), number, level, arms.count(level), advised
            )
    planned_treated, planned_controls = before.next_size
    if arms.count(own) not in (escalation.treated, planned_treated):
        yield Departure("size", number, own, arms.count(own))
    if arms.count(0) not in (escalation.controls_per_cohort, planned_controls):
        yield Departure("controls", number, own, arms.count(0))


def _kind(before: Standing, level: int, advised: int) -> Kind:
    if not before.cohorts:
        return "start"
    if level > before.highest_open:
        return "closed"
    if level > max(advised, 1 + max(each.arm for each in before.patients)):
        return "skipped"
    if "admissible" in before.advice and not before.advice["admissible"][level - 1]:
        return "inadmissible"
    return "above" if level > advised else "below"
