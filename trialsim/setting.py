"""What all of a programme's trials share."""

from pydantic import Field

from trialsim.analysis.spec import Analysis
from trialsim.arms import dose_name
from trialsim.endpoint import Endpoint
from trialsim.escalation.spec import Escalation
from trialsim.spec import (
    LARGEST_NUMBER,
    MAX_DOSES,
    Flaw,
    Flaws,
    Label,
    Levels,
    Location,
    Spec,
    check,
    dose_text,
    must_rise,
)
from trialsim.truth.scenarios import Truth
from trialsim.utility import Utility


class Setting(Spec):
    doses: Levels = Field(
        description="Every dose that a design may use, lowest first. Only escalation can use 0."
    )
    dose_unit: Label | None = Field(None, description="The unit of the doses, such as mg.")
    endpoint: Endpoint = Field(default_factory=Endpoint, description="What is measured.")
    truth: Truth = Field(description="What may be true of the drug.")
    analysis: Analysis | None = Field(None, description="The model behind the go/no-go.")
    utility: Utility | None = Field(None, description="What makes a dose worth developing.")
    escalation: Escalation | None = Field(
        None, description="A dose-escalation trial, which is run first."
    )

    @check
    def _doses_rise(self) -> Flaws:
        yield from must_rise(self.doses, "doses")

    @check
    def _only_escalation_has_a_long_grid(self) -> Flaws:
        if len(self.doses) > MAX_DOSES and self.escalation is None:
            message = f"this is over the limit of {MAX_DOSES} doses for a study with no escalation"
            yield Flaw(("doses",), message, "Keep the doses that Phase 2 may use.")

    @check
    def _doses_are_above_zero(self) -> Flaws:
        for index, dose in enumerate(self.doses):
            if dose == 0 and self.escalation is None:
                yield Flaw(
                    ("doses", index),
                    "only escalation can have a dose of 0, and Phase 2 always has placebo",
                    "Remove the 0.",
                )
            elif 0 < dose < 1 / LARGEST_NUMBER:
                yield Flaw(("doses", index), "this is too small", "Use a smaller dose_unit.")

    @check
    def _effect_tables_fit(self) -> Flaws:
        yield from self._one_for_each_dose("efficacy", "effect")

    @check
    def _rate_tables_fit(self) -> Flaws:
        yield from self._one_for_each_dose("safety", "non_tolerability")

    @check
    def _dropout_table_fits(self) -> Flaws:
        if dropout := self.truth.dropout:
            yield from self.must_fit_doses(dropout.by_dose, "truth", "dropout", "by_dose")

    def _one_for_each_dose(self, section: str, key: str) -> Flaws:
        for index, curve in enumerate(getattr(self.truth, section)):
            yield from self.must_fit_doses(getattr(curve, key), "truth", section, index, key)

    def must_fit_doses(self, table: object, *location: str | int) -> Flaws:
        if isinstance(table, tuple) and len(table) != len(self.doses):
            yield Flaw(
                location,
                f"there are {len(table)} values for {len(self.doses)} doses",
                "Give one for each of the study's doses, and none for placebo.",
            )

    def unknown_dose(self, location: Location, dose: float) -> Flaw:
        known = ", ".join(map(dose_text, self.doses))
        message = f"{dose_text(dose)} is not one of the study's doses"
        return Flaw(location, message, f"Use some of {known}.")

    def dose_label(self, dose: float) -> str:
        return dose_name(dose, self.dose_unit)

    def fewest_doses(self) -> int:
        """That the go/no-go can have to choose among."""
        return len(self.doses)

    def acting_escalation(self) -> Escalation:
        assert self.escalation is not None
        return self.escalation.acting(len(self.doses))

    def escalation_waits(self) -> tuple[float, float]:
        """Months from a cohort's last patient to its data cut: between cohorts, and at the end."""
        escalation = self.acting_escalation()
        window, crm = escalation.timeline.window_months, escalation.crm
        both = max(window, self._response_months())
        if escalation.kind == "efftox":
            return both, both
        between = crm.wait_months if crm and crm.time_to_event else window
        return between, both if self.decides_on_escalation() else window

    def escalation_months(self, cohorts: int | None = None) -> float:
        """For so many cohorts, or all, with patients arriving as planned. 0 if there is none."""
        if self.escalation is None:
            return 0.0
        escalation, (between, at_end) = self.acting_escalation(), self.escalation_waits()
        timeline, cohorts = escalation.timeline, cohorts or escalation.cohorts(len(self.doses))
        enrolling = cohorts * escalation.cohort_total / timeline.patients_per_month
        waiting = (cohorts - 1) * between + at_end + cohorts * timeline.review_months
        return timeline.setup_months + enrolling + waiting

    def _response_months(self) -> float:
        return self.acting_escalation().timeline.response_months or 0.0

    def decides_on_escalation(self) -> bool:
        """Whether there is no Phase 2."""
        return True
