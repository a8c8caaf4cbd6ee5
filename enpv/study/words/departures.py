"""Notes on how a real escalation departs from its design, and on what the advice assumes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from enpv.study.spec import BaseStudy
from reports.escalation_words import what_follows
from reports.numbers import months, plural, some_of
from trialsim.escalation.conduct import count_at
from trialsim.escalation.departures import Departure
from trialsim.escalation.follow_up import early_starts, is_cut_short, pause
from trialsim.escalation.standing import Replay, Standing

_MOST_LISTED = 8
_AT_ANOTHER_DOSE = ("start", "closed", "inadmissible", "skipped", "above", "below")
_STOPS = {
    "too_toxic": "stopped for toxicity",
    "futile": "stopped with no admissible dose",
    "unsettled": "run out of patients with no dose",
}


def cohort_sizes(cohorts: Iterable[tuple[str, int]]) -> str:
    """A phrase such as "cohorts 1 and 2 had 4", from each cohort's name and size."""
    names = defaultdict(list)
    for name, size in cohorts:
        names[size].append(name)
    return some_of(
        [
            f"{'cohorts' if len(alike) > 1 else 'cohort'} {some_of(alike)} had {size}"
            for size, alike in names.items()
        ]
    )


def no_controls(planned: int) -> str:
    controls = plural(planned, "control")
    return f"The design has {controls} in each cohort, but the data have no controls."


def over_the_cap(enrolled: int, cap: int) -> Iterator[str]:
    if enrolled > cap:
        yield (
            f"These are {enrolled:,} patients, and the design has at most {cap:,}. All of them "
            "count. If the protocol has been amended, raise escalation.patients."
        )


class DepartureNotes:
    def __init__(
        self,
        study: BaseStudy,
        replay: Replay,
        now: Standing,
        departures: list[Departure],
        names: Sequence[str] = (),
    ) -> None:
        """`names` are the cohorts' own in a file. With none, they are counted from 1."""
        self._names = names
        self._study, self._replay, self._now, self._departures = study, replay, now, departures
        self._escalation = replay.escalation
        self._labels = [study.dose_label(dose) for dose in study.doses]

    def notes(self, has_follow_up: bool) -> list[str]:
        if not self._now.cohorts:
            return []
        return [
            *self._after_the_end(),
            *self._untried_choice(),
            *over_the_cap(self._now.enrolled, self._replay.cap),
            *self._other_doses(),
            *self._if_it_was_backfill(),
            *self._backfill(),
            *self._sizes(),
            *self._controls(),
            *(self._follow_up() if has_follow_up else self._no_follow_up()),
        ]

    def _of(self, *kinds: str) -> list[Departure]:
        return [each for each in self._departures if each.kind in kinds]

    def _name(self, cohort: int) -> str:
        return self._names[cohort - 1] if self._names else str(cohort)

    def _label(self, level: int) -> str:
        return self._labels[level - 1]

    def _so_far(self, level: int) -> str:
        toxic, patients = count_at(self._now.patients, level)
        return f"{self._label(level)} has now had a DLT in {toxic} of {patients}"

    def _after_the_end(self) -> Iterator[str]:
        if not (later := self._of("after_end")):
            return
        end = self._replay.after(self._now.cohorts[: later[0].cohort - 1]).end
        assert end is not None
        last = self._name(end.cohort)
        advice, more = (
            self._now.advice,
            plural(sum(each.patients for each in later), "more patient"),
        )
        doses = some_of([self._label(n) for n in sorted({each.level for each in later})])
        if end.selected is None:
            text = (
                f"The trial had {_STOPS[end.ending]} after cohort {last}, but it treated "
                f"{more} at {doses}. The design has no rule for starting again, so the stop stands."
            )
            if self._now.by_rule["next"]:
                text += " With their data, its rule for stopping would no longer be met."
            yield text
            return
        text = (
            f"The trial had ended after cohort {last} with {self._label(end.selected)}, and "
            f"has since treated {more} at {doses}. Their DLTs count: "
            f"{self._so_far(end.selected)}"
        )
        if advice["next"] or advice["selected"] != end.selected:
            yield f"{text}, and on all the data that choice no longer stands."
        elif (favoured := self._now.by_rule["selected"] or 0) > end.selected:
            yield (
                f"{text}. All the data would favour {self._label(favoured)}, "
                "but patients after the end cannot raise the dose."
            )
        else:
            yield f"{text}, and it stays selected."

    def _untried_choice(self) -> Iterator[str]:
        selected, highest = self._now.advice["selected"], max(n.arm for n in self._now.patients)
        is_final = self._now.advice["ending"] and all(n.finished for n in self._now.patients)
        if is_final and selected and selected > highest:
            text = (
                f"Nobody has had {self._label(selected)}: the highest dose given is "
                f"{self._label(highest)}, so the choice rests on the model alone."
            )
            if self._escalation.crm:
                text += (
                    " To keep to doses that were given, set escalation.crm.select_untried to false."
                )
            yield text

    def _other_doses(self) -> Iterator[str]:
        found = self._of(*_AT_ANOTHER_DOSE)
        yield from map(self._other_dose, found[-_MOST_LISTED:])
        if earlier := sorted({each.cohort for each in found[:-_MOST_LISTED]}):
            yield f"Other cohorts not at the advised dose: {some_of([*map(self._name, earlier)])}."

    def _other_dose(self, departure: Departure) -> str:
        kind, number, level, patients, advised = departure
        given, own = self._label(level), self._now.cohorts[number - 1][0].arm
        who = f"Cohort {self._name(number)}"
        if number == len(self._now.cohorts) > 1:
            who += ", the last,"
        if level != own:
            who = f"{plural(patients, 'patient')} in cohort {self._name(number)}"
        wanted = self._label(advised)
        if self._escalation.time_to_event and kind != "start":
            wanted = f"at {'least' if kind == 'below' else 'most'} {wanted}"
        text = {
            "start": f"{who} had {given}, but the design starts at {wanted}.",
            "closed": f"{who} had {given}, which the design had closed (eliminated) as too toxic. "
            f"It advised {wanted}, and {given} stays closed.",
            "inadmissible": f"{who} had {given}, which was not admissible then. The design advised "
            f"{wanted}.",
            "skipped": f"{who} had {given}, which skipped an untried dose. The design advised "
            f"{wanted}.",
        }
        return text.get(kind, f"{who} had {given}, but the design advised {wanted}.")

    def _if_it_was_backfill(self) -> Iterator[str]:
        """A last cohort below the one before may have been backfill, not a de-escalation."""
        cohorts = self._now.cohorts
        if not any(each.cohort == len(cohorts) > 1 for each in self._of("below")):
            return
        *earlier, before, last = cohorts
        if last[0].arm >= before[0].arm:
            return
        other = self._replay.after([*earlier, [*before, *last]]).advice
        if other["next"] != self._now.advice["next"]:
            yield (
                f"The advice takes {self._label(last[0].arm)} as the current dose. If that cohort "
                f"was backfill, give its rows the number of the cohort before, or write "
                f"+{last[0].arm} for its level in an outcome string. The design would then say: "
                f"{what_follows(other, self._labels)}."
            )

    def _backfill(self) -> Iterator[str]:
        if found := self._of("backfill"):
            filled = some_of(
                [
                    f"{patients} at {self._label(level)} in cohort {self._name(cohort)}"
                    for _, cohort, level, patients, _ in found
                ]
            )
            yield (
                f"Patients below their cohort's dose are read as backfill: {filled}. They count at "
                "their own dose and towards the cap, and the current dose is "
                f"{self._label(self._now.cohorts[-1][0].arm)}."
            )
        if (level := self._now.held_by) and self._now.advice["next"]:
            yield (
                "The advised dose is lower than the current dose's own patients would call for, "
                f"because of toxicity at another dose: {self._so_far(level)}."
            )

    def _sizes(self) -> Iterator[str]:
        if not (found := self._of("size")):
            return
        treated, last = self._escalation.treated, found[-1]
        sizes = cohort_sizes((self._name(each.cohort), each.patients) for each in found)
        text = f"The design's cohorts have {plural(treated, 'patient')} on the drug, but {sizes}."
        is_short = last.cohort == len(self._now.cohorts) and last.patients < treated
        if is_short and self._now.advice["next"] and self._escalation.kind != "three_plus_three":
            text += (
                " The advice takes the last cohort as complete. If it is still enrolling, fill it "
                f"at {self._label(last.level)} first."
            )
        yield text

    def _controls(self) -> Iterator[str]:
        planned = self._escalation.controls_per_cohort
        if planned and not count_at(self._now.patients, 0)[1]:
            text = no_controls(planned)
            if self._escalation.placebo_crm:
                text += " The target therefore rests on the prior for their DLT rate alone."
            yield f"{text} A control's dose is placebo in a file, and level 0 in an outcome string."
        elif found := self._of("controls"):
            sizes = cohort_sizes((self._name(each.cohort), each.patients) for each in found)
            yield f"The design's cohorts have {plural(planned, 'control')}, but {sizes}."

    def _no_follow_up(self) -> Iterator[str]:
        if self._escalation.time_to_event:
            window = months(self._escalation.timeline.window_months)
            yield (
                "The data give no follow-up, so the advice assumes that every patient has finished "
                f"the window of {window}. If any has not, this dose may be too high: give `enpv "
                "decide` a file with a months watched column."
            )

    def _follow_up(self) -> Iterator[str]:
        escalation, cohorts = self._escalation, self._now.cohorts
        wait = pause(escalation)
        if early := list(early_starts(escalation, cohorts)):
            starts = some_of(
                [f"cohort {self._name(n)} began after {months(gap)}" for n, gap in early]
            )
            yield (
                f"The design waits {months(wait)} after each cohort's last patient, but by their "
                f"follow-up, {starts}."
            )
        goes_on = escalation.time_to_event and self._now.advice["next"]
        if goes_on and is_cut_short(escalation, cohorts[-1]):
            yield (
                f"A patient in the last cohort had a DLT and has under {months(wait)} of "
                "follow-up. Their outcome is known, so the advice does not wait for them."
            )
        longest = max((n.months for n in self._now.patients if math.isfinite(n.months)), default=0)
        if longest > 3 * self._study.escalation_months():
            yield (
                f"One patient's follow-up is {months(longest)}, far more than the whole trial "
                "should take. If the column is in days or weeks, say so in its header."
            )
