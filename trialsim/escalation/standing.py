"""Where a real trial stands, from its cohorts in the order that they were treated.

A design's rule reads the counts and the latest cohort, which is enough while the trial keeps to
the design. A real one may not, so the replay remembers what a simulated trial can never undo: a
closed dose stays closed, and a trial that has ended stays ended.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from trialsim.escalation.conduct import Adviser, Cohorts, Patient, count_at
from trialsim.escalation.follow_up import as_first_seen
from trialsim.escalation.history import TOXIC
from trialsim.escalation.rules.spec import Boin
from trialsim.escalation.rules.three_plus_three import is_too_toxic
from trialsim.escalation.spec import Escalation
from trialsim.results.escalation import AdviceFigures

_TIE = 1e-12


class End(NamedTuple):
    cohort: int  # the number of the cohort after which the design ended the trial
    selected: int | None
    ending: str


class Standing(NamedTuple):
    """Doses are levels from 1."""

    cohorts: tuple[Sequence[Patient], ...]  # in each, those at its own dose come first
    advice: AdviceFigures
    by_rule: AdviceFigures  # what the rules give, if neither the cap nor an earlier end is counted
    highest_open: int
    enrolled: int = 0
    enlarged: frozenset[int] = frozenset()  # doses with backfill, or with too large a cohort
    end: End | None = None  # the latest, even if toxicity has since reopened the trial
    next_size: tuple[int, int] = (0, 0)  # on the drug, and controls
    held_by: int | None = None  # the backfilled dose whose toxicities lower the advice

    @property
    def patients(self) -> list[Patient]:
        return [patient for cohort in self.cohorts for patient in cohort]


def backfill(cohort: Sequence[Patient]) -> list[Patient]:
    """Its patients on the drug at another dose than its own."""
    return [each for each in cohort if each.arm not in (0, cohort[0].arm)]


class Replay:
    def __init__(self, escalation: Escalation, doses: tuple[float, ...], patients: int) -> None:
        """`escalation` is as the study gives it, and `patients` how many the data have."""
        self.cap, self.doses = escalation.patients, doses
        # The simulator runs whole cohorts, so the design ends when it has this many.
        self.planned = self.cap - self.cap % escalation.cohort_total
        self._adviser = Adviser(escalation, doses, max(patients, self.planned))
        self.escalation = self._adviser.escalation

    def start(self) -> Standing:
        escalation = self.escalation
        advice: AdviceFigures = {
            "next": escalation.start(self.doses) + 1,
            "selected": None,
            "ending": None,
        }
        size = escalation.treated, escalation.controls_per_cohort
        return Standing((), advice, advice, len(self.doses), next_size=size)

    def after(self, cohorts: Cohorts) -> Standing:
        return reduce(self.advance, cohorts, self.start())

    def advance(self, before: Standing, cohort: Sequence[Patient]) -> Standing:
        cohort = self._own_dose_first(before, cohort)
        enlarged = {each.arm for each in backfill(cohort)}
        if sum(each.arm == cohort[0].arm for each in cohort) > self.escalation.treated:
            enlarged.add(cohort[0].arm)
        now = before._replace(
            cohorts=(*before.cohorts, cohort),
            enrolled=before.enrolled + len(cohort),
            enlarged=before.enlarged | enlarged,
        )
        now = self._held_by_backfill(self._by_rule(now))
        if before.end and before.advice["ending"]:
            now = self._after_the_end(now, before.end)
        else:
            now = self._within_the_cap(now)
            now = now._replace(end=self._end_at(now) or now.end)
        return now._replace(next_size=self._next_size(now))

    def possible(self, standing: Standing) -> tuple[int, int]:
        """The lowest and the highest dose that the design may have advised then. 0 is to stop.

        They differ only under TITE, since the data do not say what had been seen by that day.
        """
        if not (self.escalation.time_to_event and standing.cohorts):
            level = standing.by_rule["next"] or 0
            return level, level
        lowest, highest = (
            self._advice(as_first_seen(self.escalation, standing.cohorts, hopeful))["next"] or 0
            for hopeful in (False, True)
        )
        return min(lowest, standing.by_rule["next"] or 0), highest

    def _own_dose_first(self, before: Standing, cohort: Sequence[Patient]) -> Sequence[Patient]:
        """A cohort with several doses is at the advised one if it has that, else at its highest."""
        levels = {each.arm for each in cohort} - {0}
        if len(levels) > 1:
            lowest, highest = self.possible(before)
            levels = {level for level in levels if lowest <= level <= highest} or levels
        own = max(levels)
        return sorted(cohort, key=lambda each: (each.arm != own, each.arm == 0))

    def _advice(self, cohorts: Cohorts, closed: int = 0) -> AdviceFigures:
        """The rule takes the latest cohort's dose for the current one, so backfill goes before."""
        *earlier, latest = cohorts
        own = [each for each in latest if each.arm in (0, latest[0].arm)]
        return self._adviser.with_no_cap([*earlier, backfill(latest), own], closed)

    def _by_rule(self, now: Standing) -> Standing:
        highest = now.highest_open
        if self.escalation.kind == "three_plus_three":
            for level in {each.arm for each in now.cohorts[-1]} - {0}:
                toxic, treated = count_at(now.patients, level)
                # Until it ends, two toxicities close a dose however many patients it has had.
                if toxic >= 2 and (now.end is None or is_too_toxic(toxic, treated)):
                    highest = min(highest, level - 1)
        advice = self._advice(now.cohorts, len(self.doses) - highest)
        if self.escalation.kind == "boin":
            highest = sum(advice["admissible"])
        return now._replace(advice=advice, by_rule=advice, highest_open=highest, held_by=None)

    def _held_by_backfill(self, now: Standing) -> Standing:
        """The rules that read only the current dose or cohort must read backfill too."""
        following, latest = now.advice["next"], now.cohorts[-1]
        if following is None or not now.enlarged:
            return now
        limit, cause = following, None
        if self.escalation.kind == "boin":
            limit, cause = self._pooled_boin(now)
        elif (crm := self.escalation.crm) and crm.coherent:
            toxic, treated = count_at(latest, 1, len(self.doses))
            struck = [each.arm for each in backfill(latest) if each.outcome >= TOXIC]
            if struck and toxic >= (now.advice["target"] - _TIE) * treated:
                limit, cause = latest[0].arm, min(struck)
        if limit >= following:
            return now
        advice = now.advice | {"next": limit}
        return now._replace(advice=advice, by_rule=advice, held_by=cause)

    def _pooled_boin(self, now: Standing) -> tuple[int, int | None]:
        """The highest dose allowed, and the backfilled dose from which rates were pooled."""
        assert self.escalation.target is not None
        up, down = (self.escalation.boin or Boin()).boundaries(self.escalation.target)
        patients, current = now.patients, now.cohorts[-1][0].arm

        def is_above(boundary: float, lowest: int, highest: int) -> bool:
            toxic, treated = count_at(patients, lowest, highest)
            return toxic > (boundary + _TIE) * treated

        lower = (level for level in now.enlarged if level < current and is_above(up, level, level))
        first = min(lower, default=None)
        if first is None or not is_above(up, first, current):
            return current + 1, None
        tolerated = (n for n in range(first, current + 1) if not is_above(down, first, n))
        return max(tolerated, default=max(first - 1, 1)), first

    def _within_the_cap(self, now: Standing) -> Standing:
        if now.advice["next"] is None or now.enrolled < self.planned:
            return now
        ending = "full" if now.advice["selected"] else "unsettled"
        return now._replace(advice=now.advice | {"next": None, "ending": ending})

    def _end_at(self, now: Standing) -> End | None:
        """An end that later patients cannot undo."""
        is_full = now.enrolled >= self.cap
        if not is_full and (now.by_rule["next"] or self.possible(now)[1]):
            return None
        assert now.advice["ending"] is not None
        return End(len(now.cohorts), now.advice["selected"], now.advice["ending"])

    def _after_the_end(self, now: Standing, end: End) -> Standing:
        """Later patients can lower the selected dose, and never raise it."""
        if end.selected is None:
            return _ended(now, None, end.ending)
        if self.escalation.kind == "three_plus_three":
            if end.selected <= now.highest_open:
                return _ended(now, end.selected, end.ending)
            now = self._within_the_cap(now)  # its rule goes on, below the dose that has failed
            return now._replace(end=self._end_at(now) or end)
        if (selected := now.advice["selected"]) is None:
            return _ended(now, None, now.advice["ending"] or "unsettled")
        if self.escalation.efftox and selected > end.selected:
            levels = (n for n in range(1, end.selected + 1) if now.advice["admissible"][n - 1])
            selected = max(levels, key=lambda n: now.advice["utility"][n - 1], default=None)
        if selected is None:
            return _ended(now, None, "futile")
        return _ended(now, min(selected, end.selected), end.ending)

    def _next_size(self, now: Standing) -> tuple[int, int]:
        if (level := now.advice["next"]) is None:
            return 0, 0
        treated, room = self.escalation.treated, self.planned - now.enrolled
        if self.escalation.kind == "three_plus_three":
            so_far = count_at(now.patients, level)[1]
            treated -= so_far % treated if so_far < 2 * treated else 0
        treated = min(treated, room)
        return treated, min(self.escalation.controls_per_cohort, room - treated)


def _ended(now: Standing, selected: int | None, ending: str) -> Standing:
    return now._replace(advice=now.advice | {"next": None, "selected": selected, "ending": ending})
