"""The escalation section of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field

from trialsim.escalation.dosing.spec import Dosing
from trialsim.escalation.rules.efftox_spec import EffTox
from trialsim.escalation.rules.spec import Boin, Crm, PlaceboCrm, Rate, ThreePlusThree
from trialsim.spec import (
    MAX_DOSES,
    DoseOrZero,
    Flaw,
    Flaws,
    Months,
    PatientsPerMonth,
    Real,
    Spec,
    Whole,
    check,
)

MAX_ESCALATION_PATIENTS = 1000
# The keys that each kind of design cannot do without, and those that it may also read.
_READS = {
    "three_plus_three": ((), ("three_plus_three", "target", "start_dose")),
    "boin": (("target",), ("boin", "start_dose")),
    "crm": (("target", "crm"), ("start_dose",)),
    "placebo_crm": (("crm", "placebo_crm"), ("start_dose",)),
    "efftox": (("efftox",), ("start_dose",)),
    **dict.fromkeys(("lsr", "lsr_evc", "body_surface", "clearance_equation"), (("dosing",), ())),
}
_OPTIONAL = {key for needs, reads in _READS.values() for key in needs + reads}
_DOSING_NEEDS = {"lsr_evc": "ratio_scale", "body_surface": "per_body_surface"}


class EscalationTimeline(Spec):
    """How fast escalation runs. Enrolment pauses after each cohort until its data are read."""

    setup_months: Months = Field(description="From today to the start of enrolment.")
    patients_per_month: PatientsPerMonth = Field(
        description="The accrual rate while enrolment is open."
    )
    accrual: Literal["steady", "poisson"] = Field(
        "steady", description="Whether patients arrive evenly or at random."
    )
    window_months: Real = Field(
        gt=0,
        le=600,
        description="How long each patient is observed for a DLT, or for their exposure.",
    )
    response_months: Months | None = Field(
        None,
        description=(
            "The time from a patient's enrolment to their response. Default: Phase 2's follow-up, "
            "or with no Phase 2, `window_months`."
        ),
    )
    review_months: Months = Field(0.0, description="From each data cut to its decision.")


class HandOver(Spec):
    """Phase 2 gets the highest of `design.doses` not above the selected dose, and some below it."""

    below: Annotated[Whole, Field(ge=0, lt=MAX_DOSES)] = Field(
        2, description="How many lower doses Phase 2 also gets, if there are that many."
    )
    at_least: Annotated[Whole, Field(ge=1, le=MAX_DOSES)] = Field(
        1, description="With fewer doses than this to hand over, the programme ends."
    )

    @check
    def _can_be_met(self) -> Flaws:
        if self.at_least > self.below + 1:
            yield Flaw(
                ("at_least",),
                f"at most {self.below + 1} doses are handed over",
                "Lower at_least, or raise below.",
            )

    def doses(self, allowed: tuple[float, ...], chosen: float) -> tuple[float, ...]:
        handed = tuple(dose for dose in allowed if dose <= chosen)[-self.below - 1 :]
        return handed if len(handed) >= self.at_least else ()


class Escalation(Spec):
    """A first trial, run cohort by cohort. Unused kinds' sections may stay, for a search to try."""

    kind: Literal[
        "three_plus_three",
        "boin",
        "crm",
        "placebo_crm",
        "efftox",
        "lsr",
        "lsr_evc",
        "body_surface",
        "clearance_equation",
    ] = Field(description="The design. The last four dose each patient individually.")
    patients: Annotated[Whole, Field(ge=1, le=MAX_ESCALATION_PATIENTS)] = Field(
        description="The maximum sample size, controls included. Only whole cohorts are run."
    )
    cohort_size: Annotated[Whole, Field(ge=1, le=100)] = Field(
        3, description="Patients on the drug in each cohort. 3+3 always has three."
    )
    controls_per_cohort: Annotated[Whole, Field(ge=0, le=100)] = Field(
        0, description="Patients on placebo in each cohort."
    )
    start_dose: DoseOrZero | None = Field(
        None, description="The first cohort's dose. Default: the study's lowest."
    )
    target: Rate | None = Field(
        None,
        description=(
            "The target rate of dose-limiting toxicity (DLT), which defines the maximum tolerated "
            "dose (MTD). BOIN and the CRM aim at it, and 3+3 is scored against it."
        ),
    )
    three_plus_three: ThreePlusThree | None = Field(
        None, description="Settings of `three_plus_three`."
    )
    boin: Boin | None = Field(None, description="Settings of `boin`.")
    crm: Crm | None = Field(None, description="Settings of `crm` and `placebo_crm`.")
    placebo_crm: PlaceboCrm | None = Field(None, description="More settings of `placebo_crm`.")
    efftox: EffTox | None = Field(None, description="Settings of `efftox`.")
    dosing: Dosing | None = Field(
        None, description="Settings of the four kinds of individualised dosing."
    )
    timeline: EscalationTimeline = Field(description="How fast escalation runs.")
    hand_over: HandOver | None = Field(
        None,
        description=(
            "Which doses go on to Phase 2. Default: the selected dose and the two below it."
        ),
    )

    @check
    def _kind_has_its_settings(self) -> Flaws:
        for key in _READS[self.kind][0]:
            if getattr(self, key) is None:
                yield Flaw((key,), f"the {self.kind} design needs {key}", f"Add {key}.")
        need = _DOSING_NEEDS.get(self.kind)
        if need and self.dosing and getattr(self.dosing, need) is None:
            yield Flaw(("dosing", need), f"the {self.kind} design needs {need}", f"Add {need}.")
        if self.kind == "placebo_crm" and not self.controls_per_cohort:
            yield Flaw(
                ("controls_per_cohort",),
                "the placebo_crm design has no controls to set its target",
                "Use 1 or more.",
            )

    @check
    def _one_cohort_fits(self) -> Flaws:
        if self.patients < self.cohort_total:
            yield Flaw(
                ("patients",),
                f"this is too few for one cohort of {self.cohort_total}",
                "Use more patients, or smaller cohorts.",
            )

    @check
    def _start_up_ends(self) -> Flaws:
        treated = self.patients // self.cohort_total * self.treated
        if self.kind in ("lsr", "lsr_evc") and self.dosing and treated < self.dosing.start_up:
            yield Flaw(
                ("patients",),
                f"{treated} patients on the drug do not finish a start-up of "
                f"{self.dosing.start_up}",
                "Use more patients, or lower dosing.start_up.",
            )

    @check
    def _boin_interval_holds_the_target(self) -> Flaws:
        if self.kind != "boin" or self.target is None:
            return
        safe, toxic = (self.boin or Boin()).interval(self.target)
        if safe >= self.target:
            yield Flaw(
                ("boin", "p_safe"), "this is not below the target", f"Use under {self.target:g}."
            )
        if not self.target < toxic < 1:
            yield Flaw(
                ("boin", "p_toxic"),
                f"{toxic:g} is not between the target and 1",
                f"Set p_toxic above {self.target:g} and below 1.",
            )

    @property
    def individualised(self) -> bool:
        return "dosing" in _READS[self.kind][0]

    @property
    def time_to_event(self) -> bool:
        return self.kind.endswith("crm") and self.crm is not None and self.crm.time_to_event

    @property
    def treated(self) -> int:
        """In each cohort."""
        return 3 if self.kind == "three_plus_three" else self.cohort_size

    @property
    def cohort_total(self) -> int:
        return self.treated + self.controls_per_cohort

    @property
    def first_target(self) -> float | None:
        """The toxicity sought before there are data."""
        if self.kind == "placebo_crm":
            return self.placebo_crm.first_target if self.placebo_crm else None
        return self.target

    def cohorts(self, doses: int) -> int:
        """The most that can be run."""
        most = self.patients // self.cohort_total
        return min(most, 2 * doses) if self.kind == "three_plus_three" else most

    def start(self, doses: tuple[float, ...]) -> int:
        return doses.index(self.start_dose) if self.start_dose and not self.individualised else 0

    def acting(self, doses: int) -> Self:
        """Without the settings that cannot act, so that equal trials are equal."""
        needs, reads = _READS[self.kind]
        update: dict[str, Any] = dict.fromkeys(_OPTIONAL.difference(needs, reads))
        update |= {"cohort_size": self.treated, "patients": self.cohorts(doses) * self.cohort_total}
        if self.dosing and self.individualised and self.kind != "lsr_evc":
            update["dosing"] = self.dosing.model_copy(update={"ratio_scale": None})
        return self.model_copy(update=update)
