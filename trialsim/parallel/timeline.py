"""When patients arrive and are seen, and when the trial looks at them."""

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from trialsim.spec import (
    MAX_PATIENTS,
    MAX_VISITS,
    Flaw,
    Flaws,
    Months,
    PatientsPerMonth,
    Real,
    Spec,
    Whole,
    check,
    must_give,
    must_rise,
)

MAX_LOOKS = 100
TRIGGERS = ("enrolled", "completers", "months")
# Times this close, in months, are the same: 0.1 × 30 is 3, and not a hair more or less.
SAME_TIME = 1e-9
_Fraction = Annotated[Real, Field(gt=0, lt=1)]
_LOOK_LIST = Field(max_length=MAX_LOOKS)
_Counts = Annotated[tuple[Annotated[Whole, Field(ge=1, le=10**9)], ...], _LOOK_LIST]


class Timeline(Spec):
    """How fast Phase 2 runs."""

    setup_months: Months = Field(description="From today to the start of enrolment.")
    patients_per_month: PatientsPerMonth = Field(description="The accrual rate, after any ramp-up.")
    accrual: Literal["steady", "poisson"] = Field(
        "steady", description="Whether patients arrive evenly or at random."
    )
    ramp_up_months: Months = Field(
        0.0, description="The time over which the accrual rate rises evenly from 0."
    )
    group_size: Annotated[Whole, Field(ge=2, le=MAX_PATIENTS)] | None = Field(
        None,
        description="Steady accrual: patients start in groups of this size, the first at month 0.",
    )
    follow_up_months: Months = Field(description="From a patient's enrolment to their last visit.")
    visit_months: Annotated[tuple[Months, ...], Field(max_length=MAX_VISITS)] = Field(
        (),
        description=(
            "The visits before the last, in months from a patient's enrolment. For a binary "
            "endpoint, 0 is a baseline visit."
        ),
    )
    decision_delay_months: Months = Field(
        0.0, description="The time from each data cut, the final one included, to its decision."
    )

    @check
    def _visits_fall_within_follow_up(self) -> Flaws:
        yield from must_rise(self.visit_months, "visit_months")
        if self.visit_months and max(self.visit_months) > self.follow_up_months:
            yield Flaw(
                ("visit_months",),
                f"month {max(self.visit_months):g} is after the end of follow-up",
                f"Use months up to {self.follow_up_months:g}: week 6 is about month 1.5.",
            )

    @check
    def _groups_are_steady(self) -> Flaws:
        if self.group_size and self.accrual == "poisson":
            yield Flaw(
                ("group_size",),
                "patients who arrive at random do not start in groups",
                "Remove group_size, or use steady accrual.",
            )

    @property
    def visits(self) -> list[float]:
        """Every visit, the last included."""
        last = self.follow_up_months
        return [*(month for month in self.visit_months if month < last), last]

    def arrival(self, patient: Any) -> Any:
        """The planned month of enrolment of a patient, or an array of them, counted from 1."""
        if self.group_size:
            patient = (patient - 1) // self.group_size * self.group_size
        ramp, at_full_rate = self.ramp_up_months, patient / self.patients_per_month
        return np.sqrt(2 * ramp * np.minimum(at_full_rate, ramp / 2)) + np.maximum(
            at_full_rate - ramp / 2, 0
        )

    def enrolled_by(self, month: float) -> int:
        """As planned. A group that starts on the very day comes after a look."""
        month, ramp = max(month, 0), self.ramp_up_months
        at_full_rate = month**2 / (2 * ramp) if month < ramp else month - ramp / 2
        if size := self.group_size:
            return size * math.ceil((at_full_rate - SAME_TIME) * self.patients_per_month / size)
        return math.floor((at_full_rate + SAME_TIME) * self.patients_per_month)

    def reached_by(self, month: float, visit: float) -> int:
        """The patients who are due to have had a visit."""
        return self.enrolled_by(month - visit + (2 * SAME_TIME if self.group_size else 0))

    def months(self, enrolled: int) -> float:
        """From today to the decision after Phase 2, as planned."""
        waits = self.setup_months + self.follow_up_months + self.decision_delay_months
        return waits + float(self.arrival(enrolled))


class Look(NamedTuple):
    """As planned. Random accrual and dropout move it in each trial."""

    enrolled: int
    seen: int  # those whose follow-up is over
    month: float  # from the start of enrolment


class Looks(Spec):
    """When interim analyses are held. Give `enrolled`, `completers`, `months` or `count`."""

    alternatives: ClassVar = (
        ("enrolled",),
        ("completers",),
        ("months",),
        ("count", "first_fraction", "last_fraction"),
    )

    enrolled: _Counts | None = Field(
        None, description="Hold them when these numbers of patients have enrolled."
    )
    completers: _Counts | None = Field(
        None, description="Hold them when these numbers of patients have had their last visit."
    )
    months: Annotated[tuple[Months, ...], _LOOK_LIST] | None = Field(
        None, description="Hold them at these months from the start of enrolment."
    )
    count: Annotated[Whole, Field(ge=0, le=MAX_LOOKS)] | None = Field(
        None,
        description=(
            "Hold this many, evenly spaced by enrolment. This suits a search over sample size."
        ),
    )
    first_fraction: _Fraction | None = Field(
        None,
        description=(
            "With `count`: the share of patients enrolled at the first interim analysis. Default: "
            "1/(count + 1)."
        ),
    )
    last_fraction: _Fraction | None = Field(
        None,
        description=(
            "With `count`: the share enrolled at the last. Default: one step before the end."
        ),
    )

    @check
    def _one_way(self) -> Flaws:
        keys = [key for group in self.alternatives for key in group]
        given = [group for group in self.alternatives if getattr(self, group[0]) is not None]
        if given:
            yield from must_give(self, f"a schedule by {given[0][0]}", (), given[0], keys)
        else:
            yield Flaw(
                (), "this does not say when to look", "Add enrolled, completers, months or count."
            )

    @check
    def _in_order(self) -> Flaws:
        for key in TRIGGERS:
            yield from must_rise(getattr(self, key) or (), key)

    @property
    def listed_by(self) -> str | None:
        return next((key for key in TRIGGERS if getattr(self, key) is not None), None)

    def locate(self, look: int) -> tuple[str | int, ...]:
        """The field that sets a look's time."""
        if key := self.listed_by:
            return key, look
        return ("first_fraction",) if look == 0 and self.first_fraction else ("count",)

    def triggers(self, patients: int) -> tuple[str, list[float]]:
        """What sets the looks off (enrolled, completers or months), and at what values."""
        if key := self.listed_by:
            return key, list(getattr(self, key))
        count = self.count or 0
        first = self.first_fraction or 1 / (count + 1)
        step = (1 - first) / max(count, 1)
        if self.last_fraction is not None and count > 1:
            step = (self.last_fraction - first) / (count - 1)
        shares = (first + look * step for look in range(count))
        return "enrolled", [math.floor(share * patients + 0.5 + 1e-7) for share in shares]

    def schedule(self, patients: int, timeline: Timeline, retention: float) -> list[Look]:
        """`retention` is the share of patients who are expected to complete."""
        key, values = self.triggers(patients)
        follow_up, looks = timeline.follow_up_months, []
        for value in values:
            month = float(value)
            if key == "enrolled":
                month = float(timeline.arrival(max(value, 1)))
            elif key == "completers":
                month = float(timeline.arrival(math.ceil(value / retention - 1e-7))) + follow_up
            enrolled = int(value) if key == "enrolled" else timeline.enrolled_by(month)
            looks.append(
                Look(
                    enrolled, min(timeline.reached_by(month, follow_up), enrolled), round(month, 9)
                )
            )
        return looks
