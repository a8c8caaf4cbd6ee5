"""All that a simulated Phase 2 needs, with the checks that span its sections."""

from typing import Literal

from pydantic import Field

from trialsim.analysis.priors import Analysis
from trialsim.parallel.design import Design, Look, Timeline
from trialsim.spec import Doses, Flaw, Flaws, Label, Location, Spec, check, must_rise
from trialsim.truth.scenarios import Truth
from trialsim.utility import Utility


class Endpoint(Spec):
    """The continuous response measured on each patient."""

    name: Label = Field("response", description="Used in reports.")
    better: Literal["higher", "lower"] = Field(
        "higher", description="Which way is good. Effects are benefits either way."
    )

    @property
    def sign(self) -> float:
        return 1.0 if self.better == "higher" else -1.0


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

    def _one_for_each_dose(self, section: str, key: str) -> Flaws:
        for index, curve in enumerate(getattr(self.truth, section)):
            table = getattr(curve, key)
            if isinstance(table, tuple) and len(table) != len(self.doses):
                yield Flaw(
                    ("truth", section, index, key),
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
            for section, key in (("truth", "comparator_effect"), ("analysis", "comparator")):
                if getattr(getattr(self, section), key) is None:
                    yield Flaw(
                        ("design", "comparator"),
                        f"a comparator arm needs {section}.{key}",
                        "Add it, or set this to false.",
                    )

    @check
    def _looks_fall_within_the_trial(self) -> Flaws:
        looks, patients = self.design.looks, self.design.patients
        if looks is None:
            return
        schedule = self.schedule()
        for index, look in enumerate(schedule):
            place = ("design", "looks", *looks.locate(index))
            when = f"look {index + 1}, at {look.enrolled} enrolled,"
            if look.enrolled >= patients:
                yield Flaw(
                    place,
                    f"{when} is not before the last patient ({patients})",
                    "Hold it earlier, or raise design.patients.",
                )
            elif look.seen < 1:
                yield Flaw(
                    place,
                    f"{when} would see nobody: the latest "
                    f"{self.timeline.in_follow_up:.6g} are still in follow-up",
                    "Hold it later.",
                )
            elif index and looks.enrolled is None and look.seen <= schedule[index - 1].seen:
                yield Flaw(
                    place,
                    f"{when} would see no more patients than the look before",
                    "Use fewer looks, or spread them out.",
                )
                return

    def schedule(self) -> list[Look]:
        looks = self.design.looks
        return [] if looks is None else looks.schedule(self.design.patients, self.timeline)

    def planned_months(self) -> float:
        """If the trial runs to its end."""
        return self.timeline.months(self.design.patients)

    def dose_label(self, dose: float) -> str:
        return f"{dose:g} {self.dose_unit}" if self.dose_unit else f"dose {dose:g}"

    def arm_labels(self) -> list[str]:
        doses = map(self.dose_label, self.design.doses)
        return ["placebo", *doses, *["comparator"] * self.design.comparator]
