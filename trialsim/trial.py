"""All that a simulated Phase 2 needs."""

from statistics import fmean
from typing import Self

from pydantic import Field

from trialsim.analysis.spec import Analysis
from trialsim.arms import Arms
from trialsim.escalation.spec import HandOver
from trialsim.parallel.design import Design
from trialsim.parallel.timeline import SAME_TIME, Look, Timeline
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws, check
from trialsim.user_functions import Replaceable, TrialFunctions
from trialsim.utility import Utility


class Trial(Setting):
    analysis: Analysis = Field(description="The model and its priors.")
    utility: Utility = Field(description="What makes a dose worth developing.")
    design: Design = Field(description="The Phase 2 trial.")
    timeline: Timeline = Field(description="How fast Phase 2 runs.")

    @check
    def _design_uses_known_doses(self) -> Flaws:
        for index, dose in enumerate(self.design.doses):
            if dose not in self.doses:
                yield self.unknown_dose(("design", "doses", index), dose)

    @check
    def _comparator_is_described(self) -> Flaws:
        if self.design.comparator:
            needs = [("truth", "comparator_effect"), ("analysis", "comparator")]
            has_priors = self.analysis.bayesian and not self.analysis.function_name
            for section, key in needs[: 1 + has_priors]:
                if getattr(getattr(self, section), key) is None:
                    yield Flaw(
                        ("design", "comparator"),
                        f"a comparator arm needs {section}.{key}",
                        "Add it, or set this to false.",
                    )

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
        reads_visits = self.analysis.unfinished != "completers" or self.analysis.function_name
        useful = timeline.visits[0 if reads_visits else -1 :]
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

    def arms(self) -> Arms:
        return Arms.of(self.design.doses, self.design.comparator, self.endpoint, self.dose_unit)

    def columns(self) -> list[int]:
        """Each arm's column in the true values."""
        return self.arms().columns(self.doses)

    def dropout_by_arm(self) -> list[float]:
        dropout = self.truth.dropout
        rates = dict(enumerate(dropout.by_column(len(self.doses)) if dropout else ()))
        return [rates.get(column, 0.0) for column in self.columns()]

    def retention(self) -> float:
        """The share of patients expected to finish."""
        return 1 - fmean(self.dropout_by_arm())

    def schedule(self) -> list[Look]:
        if (looks := self.design.looks) is None:
            return []
        retention = self.retention() if looks.completers else 1
        return looks.schedule(self.design.patients, self.timeline, retention)

    def effective(self, is_real: bool = False) -> Self:
        """The same trial without the settings that cannot act, so that equal trials are equal.

        Real patients may drop out whatever the truth says.
        """
        design, analysis = self.design.effective(), self.analysis
        if design.looks is None:
            acting = "unfinished" if analysis.at_end == "same" else "at_end"
            method = getattr(analysis, acting)
            if method in ("locf", "regression") and not (is_real or any(self.dropout_by_arm())):
                method = "completers"
            analysis = analysis.model_copy(update={"unfinished": "completers", acting: method})
        return self.model_copy(update={"design": design, "analysis": analysis})

    def visits_read(self, is_real: bool = False) -> list[float]:
        """Visits that no analysis reads are not simulated. That leaves the last's data the same."""
        analysis = self.analysis
        read = (
            analysis.unfinished != "completers"
            or analysis.at_end == "locf"
            or analysis.effective_dose
            or self.shows_its_patients()
        )
        return self.timeline.visits[0 if read and (is_real or self.truth.time_course) else -1 :]

    def shows_its_patients(self) -> bool:
        """Whether a user's function is given the patients' data, and so may read any of them."""
        return any(each.function_name for each in self._replaceable_sections())

    def functions(self) -> TrialFunctions:
        """The user's own that are called within the trial."""
        return TrialFunctions(*(each.function for each in self._replaceable_sections()))

    def _replaceable_sections(self) -> tuple[Replaceable, ...]:
        """In the order of `TrialFunctions`. A study adds its go/no-go."""
        return self.analysis, self.design

    def planned_months(self) -> float:
        """If the trial runs to its end, with patients arriving as planned."""
        return self.timeline.months(self.design.patients)

    def handed_over(self) -> list[tuple[float, ...]]:
        """The doses of Phase 2, for each dose that escalation may choose. Empty: no Phase 2."""
        assert self.escalation is not None
        hand_over = self.escalation.hand_over or HandOver()
        return [hand_over.doses(self.design.doses, chosen) for chosen in self.doses]

    def fewest_doses(self) -> int:
        sets = filter(None, self.handed_over()) if self.escalation else [self.design.doses]
        design = self.design.effective()
        kept = [design.dropping.keep_at_least] if design.dropping else []
        kept += [design.subset.keep] if design.subset else []
        return min([*map(len, sets), *kept], default=len(self.doses))

    def most_doses(self) -> int:
        return max(map(len, self.handed_over())) if self.escalation else len(self.design.doses)

    def with_doses(self, doses: tuple[float, ...]) -> Self:
        """Phase 2 alone, on those doses."""
        design = self.design.model_copy(update={"doses": doses})
        return self.model_copy(update={"design": design, "escalation": None})

    def _response_months(self) -> float:
        given = self.acting_escalation().timeline.response_months
        return self.timeline.follow_up_months if given is None else given

    def decides_on_escalation(self) -> bool:
        return False
