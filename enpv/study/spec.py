"""A study: the composition of every package's specs."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError

from enpv.study.messages import flaws_in
from enpv.study.paths import assign, plain, spec_at
from enpv.study.source import Source
from enpv.study.space_checks import space_flaws
from optimizer.constraints import Constraints
from optimizer.space import MAX_TRIALS, Search
from trialsim.combinations import must_be_a_rate_difference
from trialsim.spec import Flaw, Flaws, Label, Spec, Whole, check, must_give
from trialsim.trial import Trial
from valuation.market import Market
from valuation.phase3 import Phase3
from valuation.programme import Decision, Phase2Costs, Programme

FORMAT = 1
MAX_TRIALS_TIMES_DOSES = 30_000_000
_LEAST_TRIALS_PER_SCENARIO = 2


class Simulation(Spec):
    """How much to simulate."""

    trials: Annotated[Whole, Field(ge=10, le=MAX_TRIALS)] = Field(
        100_000, description="Over all scenarios, behind each reported figure."
    )
    seed: Annotated[Whole, Field(ge=0, lt=10**18)] = Field(
        1, description="The same seed gives the same result."
    )


class _Variable(Trial):
    """The sections that a search may vary. Each design that it makes must pass these checks."""

    format: Literal[1] = Field(description="The version of the file format: 1.")
    name: Label = Field("Untitled study", description="The title of reports.")
    decision: Decision = Field(description="The go/no-go after Phase 2.")
    phase2_costs: Phase2Costs | None = Field(None, description="Needed to value or optimise.")
    phase3: Phase3 | None = Field(None, description="Needed to value or optimise.")
    market: Market | None = Field(None, description="Needed to value or optimise.")

    @check
    def _calibration_names_a_scenario(self) -> Flaws:
        if goal := self.decision.calibrate:
            yield from self._must_be_a_scenario(goal.scenario, "decision", "calibrate")

    def _must_be_a_scenario(self, name: str, *section: str | int) -> Flaws:
        if name not in self.truth.names():
            yield Flaw(
                (*section, "scenario"),
                f"the truth has no scenario named '{name}'",
                f"Use a name such as: {', '.join(self.truth.names()[:12])}.",
            )

    @check
    def _phase3_suits_the_endpoint(self) -> Flaws:
        if self.endpoint.binary and self.phase3:
            for flaw in must_give(self.phase3, "a binary endpoint", (), (), ("planning_sd",)):
                yield flaw.within("phase3")

    @check
    def _market_suits_the_endpoint(self) -> Flaws:
        if self.endpoint.binary and self.market:
            yield from must_be_a_rate_difference(max(self.market.effect), "market", "effect")


class Study(_Variable):
    """A whole study file."""

    simulation: Simulation = Field(default_factory=Simulation, description="Trials and seed.")
    search: Search | None = Field(None, description="Needed to optimise.")
    constraints: Constraints = Field(
        default_factory=Constraints, description="What a design must meet."
    )

    _source: Source = PrivateAttr(default_factory=Source)

    @check
    def _trials_cover_the_scenarios(self) -> Flaws:
        if self.simulation.trials < self.least_trials:
            yield Flaw(
                ("simulation", "trials"),
                f"this is too few for {self.truth.scenario_count()} scenarios",
                f"Use {self.least_trials} or more; thousands, for figures to rely on.",
            )

    @check
    def _trials_fit_in_memory(self) -> Flaws:
        most = MAX_TRIALS_TIMES_DOSES // len(self.doses)
        if self.simulation.trials > most:
            yield Flaw(
                ("simulation", "trials"),
                f"trials times doses is over the limit of {MAX_TRIALS_TIMES_DOSES:,}",
                f"Use {most} or fewer.",
            )

    @check
    def _constraints_name_scenarios(self) -> Flaws:
        for index, rate in enumerate(self.constraints.go_rate):
            yield from self._must_be_a_scenario(rate.scenario, "constraints", "go_rate", index)

    @check
    def _space_names_fields(self) -> Flaws:
        if self.search is not None:
            yield from space_flaws(type(self), self.search)

    @check
    def _space_leaves_fixed_fractions_alone(self) -> Flaws:
        course, space = self.truth.time_course, self.search.space if self.search else {}
        if "timeline.visit_months" in space and course and course.fractions is not None:
            yield Flaw(
                ("search", "space", "timeline.visit_months"),
                "truth.time_course.fractions would not move with the visits",
                "Give the time course by rate_per_month.",
            )

    @check
    def _space_uses_known_doses(self) -> Flaws:
        dimension = self.search.space.get("design.doses") if self.search else None
        for index, dose in enumerate((dimension and dimension.subset_of) or ()):
            if dose not in self.doses:
                place = ("search", "space", "design.doses", "subset_of", index)
                yield self._unknown_dose(place, dose)

    @property
    def least_trials(self) -> int:
        return _LEAST_TRIALS_PER_SCENARIO * self.truth.scenario_count()

    def planned_cost(self) -> float:
        """Of Phase 2, if it runs to its end."""
        assert self.phase2_costs is not None
        design = self.design.effective()
        return self.phase2_costs.total(design.patients, len(design.doses), design.look_count)

    def require(self, purpose: str, *sections: str) -> None:
        self._source.refuse(
            Flaw((key,), f"this section is needed to {purpose}", "Add it: `enpv init` shows how.")
            for key in sections
            if getattr(self, key) is None
        )

    def programme(self) -> Programme:
        self.require("value a design", *Programme.model_fields)
        return Programme.model_construct(**{k: getattr(self, k) for k in Programme.model_fields})

    def varied(self, values: Mapping[str, Any]) -> tuple[Self, list[Flaw]]:
        """A copy with values set by path, and what is wrong with it. Quick enough for a search."""
        sections = dict.fromkeys(path.partition(".")[0] for path in values)
        data = {key: plain(getattr(self, key)) for key in sections}
        for path, value in values.items():
            assign(type(self), data, path, value)
        changed, flaws = {}, []
        for key in sections:
            spec = spec_at(type(self), (key,))
            assert spec is not None
            try:
                changed[key] = spec.model_validate(data.get(key))
                found = changed[key].flaws()
            except ValidationError as error:
                found = flaws_in(error, spec)
            flaws += [flaw.within(key) for flaw in found]
        study = self.model_copy(update=changed)
        return study, flaws or list(study.own_flaws(_Variable))
