"""All that a simulated Phase 2 needs, with the checks that span its sections."""

from statistics import fmean
from typing import Self

from pydantic import Field

from trialsim.analysis.spec import Analysis
from trialsim.combinations import COMBINATION_CHECKS
from trialsim.endpoint import Endpoint
from trialsim.parallel.design import Design
from trialsim.parallel.timeline import SAME_TIME, Look, Timeline
from trialsim.spec import Doses, Flaw, Flaws, Label, Location, Spec, check, must_rise, readable
from trialsim.truth.scenarios import Truth
from trialsim.utility import Utility


class Trial(Spec):
    doses: Doses = Field(description="Every dose that a design may use, lowest first.")
    dose_unit: Label | None = Field(None, description="Used in reports.")
    endpoint: Endpoint = Field(default_factory=Endpoint, description="What is measured.")
    truth: Truth = Field(description="What may be true of the drug.")
    analysis: Analysis = Field(description="The model and its priors.")
    utility: Utility = Field(description="What makes a dose worth developing.")
    design: Design = Field(description="The Phase 2 trial.")
    timeline: Timeline = Field(description="How fast Phase 2 runs.")

    @check
    def _doses_rise(self) -> Flaws:
        yield from must_rise(self.doses, "doses")

    @check
    def _effect_tables_fit(self) -> Flaws:
        yield from self._one_for_each_dose("efficacy", "effect")

    @check
    def _rate_tables_fit(self) -> Flaws:
        yield from self._one_for_each_dose("safety", "non_tolerability")

    @check
    def _dropout_table_fits(self) -> Flaws:
        if dropout := self.truth.dropout:
            yield from self._must_fit_doses(dropout.by_dose, "dropout", "by_dose")

    def _one_for_each_dose(self, section: str, key: str) -> Flaws:
        for index, curve in enumerate(getattr(self.truth, section)):
            yield from self._must_fit_doses(getattr(curve, key), section, index, key)

    def _must_fit_doses(self, table: object, *location: str | int) -> Flaws:
        if isinstance(table, tuple) and len(table) != len(self.doses):
            yield Flaw(
                ("truth", *location),
                f"there are {len(table)} values for {len(self.doses)} doses",
                "Give one for each of the study's doses, and none for placebo.",
            )

    @check
    def _design_uses_known_doses(self) -> Flaws:
        for index, dose in enumerate(self.design.doses):
            if dose not in self.doses:
                yield self._unknown_dose(("design", "doses", index), dose)

    def _unknown_dose(self, location: Location, dose: float) -> Flaw:
        known = ", ".join(f"{known:g}" for known in self.doses)
        return Flaw(location, f"{dose:g} is not one of the study's doses", f"Use some of {known}.")

    @check
    def _comparator_is_described(self) -> Flaws:
        if self.design.comparator:
            needs = [("truth", "comparator_effect"), ("analysis", "comparator")]
            for section, key in needs[: 1 + self.analysis.bayesian]:
                if getattr(getattr(self, section), key) is None:
                    yield Flaw(
                        ("design", "comparator"),
                        f"a comparator arm needs {section}.{key}",
                        "Add it, or set this to false.",
                    )

    @check
    def _parts_go_together(self) -> Flaws:
        for flaws_of in COMBINATION_CHECKS:
            with readable():
                yield from flaws_of(self)

    @check
    def _looks_fall_within_the_trial(self) -> Flaws:
        if (looks := self.design.looks) is None or any(looks.own_flaws()):
            return
        schedule = self.schedule()
        for index, look in enumerate(schedule):
            if problem := self._problem_with(look, schedule[index - 1] if index else None):
                message, fix = problem
                place = ("design", "looks", *looks.locate(index))
                yield Flaw(place, f"look {index + 1}, at {look.enrolled} enrolled, {message}", fix)
                if looks.listed_by is None:
                    return

    def _problem_with(self, look: Look, before: Look | None) -> tuple[str, str] | None:
        timeline, patients = self.timeline, self.design.patients
        delay, earlier = (
            timeline.decision_delay_months,
            "Hold it earlier, or raise design.patients.",
        )
        useful = timeline.visits[-1 if self.analysis.unfinished == "completers" else 0 :]
        if look.enrolled >= patients:
            return f"is not before the last patient ({patients})", earlier
        if timeline.enrolled_by(look.month + delay) >= patients:
            return f"is decided only after the last patient ({patients}) has enrolled", earlier
        if min(timeline.reached_by(look.month, next(filter(None, useful), 0)), look.enrolled) < 1:
            return "would see nobody: all are still waiting for their visit", "Hold it later."
        spread_out = "Use fewer looks, or spread them out in order."
        if before and (look.month <= before.month or look.enrolled == before.enrolled):
            return "would see no more patients than the look before", spread_out
        if before and look.month < before.month + delay - 2 * SAME_TIME:
            return "comes before the decision from the look before", spread_out
        return None

    def columns(self) -> list[int]:
        """Each arm's place among placebo, the study's doses and the comparator."""
        doses = [1 + self.doses.index(dose) for dose in self.design.doses if dose in self.doses]
        return [0, *doses, *[len(self.doses) + 1] * self.design.comparator]

    def dropout_by_arm(self) -> list[float]:
        dropout = self.truth.dropout
        rates = dict(enumerate(dropout.by_column(len(self.doses)) if dropout else ()))
        return [rates.get(column, 0.0) for column in self.columns()]

    def schedule(self) -> list[Look]:
        if (looks := self.design.looks) is None:
            return []
        retention = 1 - fmean(self.dropout_by_arm()) if looks.completers else 1
        return looks.schedule(self.design.patients, self.timeline, retention)

    def effective(self) -> Self:
        """The same trial without the settings that cannot act, so that equal trials are equal."""
        design, analysis = self.design.effective(), self.analysis
        if design.looks is None:
            acting = "unfinished" if analysis.at_end == "same" else "at_end"
            method = getattr(analysis, acting)
            if method in ("locf", "regression") and not any(self.dropout_by_arm()):
                method = "completers"
            analysis = analysis.model_copy(update={"unfinished": "completers", acting: method})
        return self.model_copy(update={"design": design, "analysis": analysis})

    def planned_months(self) -> float:
        """If the trial runs to its end, with patients arriving as planned."""
        return self.timeline.months(self.design.patients)

    def dose_label(self, dose: float) -> str:
        return f"{dose:g} {self.dose_unit}" if self.dose_unit else f"dose {dose:g}"

    def arm_labels(self) -> list[str]:
        doses = map(self.dose_label, self.design.doses)
        return ["placebo", *doses, *["comparator"] * self.design.comparator]
