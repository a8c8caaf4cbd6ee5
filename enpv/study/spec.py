"""A study: the composition of every package's specs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from enpv.data.spec import DataFile
from enpv.study.file import AssetStudy
from enpv.study.late_stage_checks import comparator_users, late_stage_flaws
from enpv.study.space_checks import space_flaws
from optimizer.constraints import ESCALATION_LIMITS, PHASE2_LIMITS, Constraints
from optimizer.space import MAX_TRIALS, Search
from trialsim.combinations import (
    hand_over_flaws,
    setting_flaws,
    trial_flaws,
)
from trialsim.escalation.checks import escalation_flaws
from trialsim.escalation.spec import Escalation
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws, Spec, Whole, check, must_give, readable
from trialsim.stages import STAGES, months_before, stages_of
from trialsim.trial import Trial
from trialsim.user_functions import Replaceable
from valuation.decision import Decision
from valuation.market import Market
from valuation.phase3.spec import Phase3
from valuation.programme import EarlyStage, EscalationCosts, Phase2Costs, Programme, TrialCosts
from valuation.timing import Timing

MAX_TRIALS_TIMES_DOSES = 30_000_000
_LEAST_TRIALS_PER_SCENARIO = 2
_LEAST_SEARCH_TRIALS = 1000
PHASE2_SECTIONS = ("design", "timeline", "phase2_costs")
_NO_PHASE2 = "a study with no Phase 2"


class Simulation(Spec):
    """How much to simulate."""

    trials: Annotated[Whole, Field(ge=10, le=MAX_TRIALS)] = Field(
        100_000,
        description=(
            "The number of simulated trials behind each reported figure, over all scenarios "
            "together."
        ),
    )
    seed: Annotated[Whole, Field(ge=0, lt=10**18)] = Field(
        1, description="The same seed gives the same result."
    )


def _keys_of_stages() -> dict[str, Any]:
    """A section, and one for its costs, for each stage whose keys are not written out below."""
    keys: dict[str, Any] = {}
    for name, stage in STAGES.items():
        if section := stage.section:
            keys[name] = section | None, Field(None, description=f"{stage.title}, as a stage.")
            needed = f"Needed to value or optimise a study with {name}."
            keys[f"{name}_costs"] = TrialCosts | None, Field(None, description=needed)
    return keys


if TYPE_CHECKING:
    _WithStages = AssetStudy
else:
    _WithStages = create_model("_WithStages", __base__=AssetStudy, **_keys_of_stages())


class BaseStudy(Setting, _WithStages):
    """A programme to be simulated."""

    decision: Decision | None = Field(None, description="The go/no-go for Phase 3.")
    escalation_costs: EscalationCosts | None = Field(
        None,
        description="What escalation costs. Needed to value or optimise a study with escalation.",
    )
    phase3: Phase3 | None = Field(
        None, description="The Phase 3 trials. Needed to value or optimise."
    )
    market: Market | None = Field(
        None, description="What a launched drug earns. Needed to value or optimise."
    )
    simulation: Simulation = Field(
        default_factory=Simulation, description="How many trials to simulate, and the seed."
    )
    search: Search | None = Field(
        None, description="What the design search may change. Needed to optimise."
    )
    constraints: Constraints = Field(
        default_factory=Constraints, description="The limits that a recommended design must meet."
    )
    data: DataFile | None = Field(None, description="How `enpv decide` reads a trial's data.")

    @check
    def _sections_go_together(self) -> Flaws:
        yield from setting_flaws(self)

    @check
    def _escalation_suits_the_rest(self) -> Flaws:
        yield from escalation_flaws(self)

    @check
    def _calibration_names_a_scenario(self) -> Flaws:
        if goal := self.decision and self.decision.calibrate:
            yield from self._must_be_a_scenario(goal.scenario, "decision", "calibrate")

    def _must_be_a_scenario(self, name: str, *section: str | int) -> Flaws:
        if name not in self.truth.names():
            yield Flaw(
                (*section, "scenario"),
                f"the truth has no scenario named '{name}'",
                f"Use a name such as: {', '.join(self.truth.names()[:12])}.",
            )

    @check
    def _late_stages_suit_the_rest(self) -> Flaws:
        yield from late_stage_flaws(self, self.phase3, self.market, self.decision)

    @check
    def _rules_have_their_sections(self) -> Flaws:
        if self.decision:
            needed = self.decision.sections_needed
            yield from must_give(self, f"the {self.decision.rule} rule", needed, (), needed)
        if (
            self.phase3
            and self.phase3.size == "value"
            and self.decision
            and self.decision.rule == "assurance"
        ):
            yield from must_give(self, "phase3.size: value", ("market",), (), ("market",))

    @check
    def _two_doses_are_there_to_take(self) -> Flaws:
        if self.phase3 and self.phase3.doses > 1 and self.phase3.doses > self.fewest_doses():
            yield Flaw(
                ("phase3", "doses"),
                "the trial before Phase 3 may end with only one dose open",
                "Use 1, or have that trial keep two or more.",
            )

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
    def _stages_suit_the_rest(self) -> Flaws:
        for name, stage in STAGES.items():
            with readable():
                if stage.is_in(self):
                    yield from stage.flaws(self)
                elif (costs := f"{name}_costs") in type(self).model_fields:
                    yield from must_give(self, f"a study with no {name}", (), (), (costs,))

    @check
    def _escalation_limits_have_their_stage(self) -> Flaws:
        if self.escalation is None:
            what = "a study with no escalation"
            for flaw in must_give(self.constraints, what, (), (), ESCALATION_LIMITS):
                yield flaw.within("constraints")

    @property
    def least_trials(self) -> int:
        return _LEAST_TRIALS_PER_SCENARIO * self.truth.scenario_count()

    def search_trials(self) -> int:
        """For each design that a search tries."""
        full = self.simulation.trials
        few = (self.search and self.search.trials) or max(full // 5, _LEAST_SEARCH_TRIALS)
        return min(max(few, self.least_trials), full)

    def close_call_trials(self) -> int:
        """For a search's design that is too near a constraint to be confirmed as usual."""
        full, given = self.simulation.trials, self.search.close_call_trials if self.search else None
        # A sketch should stay quick, and a larger run has little margin left to lose.
        usual = 400_000 if 50_000 <= full <= 200_000 else 0
        return max(usual if given is None else given, full)

    def comparison_trials(self) -> int:
        """For each design on a search's frontier, and for each of its regrets."""
        usual = max(self.search_trials() // 3, min(self.search_trials(), _LEAST_SEARCH_TRIALS))
        given = self.search and self.search.comparison_trials
        return min(max(given or usual, self.least_trials), self.simulation.trials)

    def require(self, purpose: str, *sections: str) -> None:
        """Of the sections that this kind of study can have."""
        self._source.refuse(
            Flaw(
                (key,),
                f"this section is needed to {purpose}",
                f"Add it: {_example(key)} shows how.",
            )
            for key in sections
            if getattr(self, key, ...) is None
        )

    def money_sections(self) -> tuple[str, ...]:
        """The sections that are needed to put a value on this study's trials."""
        return *(f"{stage.name}_costs" for stage in stages_of(self)), "phase3", "market"

    def programme(self) -> Programme:
        self.require("value a design", *self.money_sections())
        assert self.phase3 is not None and self.market is not None
        early = tuple(self.early_stage(stage.name) for stage in stages_of(self))
        return Programme(early, self.phase3, self.market)

    def early_stage(self, name: str) -> EarlyStage:
        """A stage with its costs, which the study must have."""
        owner = {"phase2": self, "escalation": self.escalation}.get(name)
        costs, pace = getattr(self, f"{name}_costs"), getattr(owner, "timeline", None)
        return EarlyStage(name, STAGES[name].title, costs, pace)

    def planned_cost(self, stage: str = "phase2") -> float:
        """What a stage costs if it runs to its end, with as many doses as it can have.

        That is the money that is spent, so it includes any inflation until the planned dates.
        """
        usage = STAGES[stage].planned(self)
        cost = self.early_stage(stage).cost(usage)
        if self.market and self.market.cost_inflation:
            start = months_before(self, stage) / 12
            cost *= Timing.of_cost(self.market, start, start + usage.months / 12).price_level
        return float(cost)


def _example(section: str) -> str:
    return "`enpv init stroke-crm`" if section.startswith("escalation") else "`enpv init`"


class Study(Trial, BaseStudy):
    """A whole study file. A study that has `escalation` may leave out Phase 2."""

    decision: Decision = Field(description="The go/no-go rule for starting Phase 3.")
    phase2_costs: Phase2Costs | None = Field(
        None, description="What Phase 2 costs. Needed to value or optimise."
    )

    @check
    def _parts_of_phase2_go_together(self) -> Flaws:
        yield from trial_flaws(self)

    @check
    def _each_hand_over_makes_a_trial(self) -> Flaws:
        yield from hand_over_flaws(self)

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
                yield self.unknown_dose(place, dose)

    def _replaceable_sections(self) -> tuple[Replaceable, ...]:
        return *super()._replaceable_sections(), self.decision


class DirectStudy(BaseStudy):
    """A study with no Phase 2: escalation hands its dose to the go/no-go, if there is one."""

    escalation: Escalation = Field(description="The dose-escalation trial.")

    @check
    def _decision_has_its_analysis(self) -> Flaws:
        sections = ("analysis", "utility")
        if self.decision:
            yield from must_give(self, "the go/no-go", sections, (), sections)

    @check
    def _analysis_reads_finished_patients(self) -> Flaws:
        if (analysis := self.analysis) is None:
            return
        if not analysis.bayesian:
            yield Flaw(
                ("analysis", "model"),
                "MCP-Mod needs patients on every arm, which escalation does not give it",
                "Use a Bayesian model, such as ndlm or independent.",
            )
        for key in ("unfinished", "at_end", "effective_dose"):
            if getattr(analysis, key) not in (None, "same", "completers"):
                yield Flaw(("analysis", key), f"{_NO_PHASE2} does not use {key}", f"Remove {key}.")

    @check
    def _nothing_is_said_of_phase2(self) -> Flaws:
        is_compared = comparator_users(self.phase3, self.market, self.decision)
        unused = {
            "escalation": ("hand_over",),
            "constraints": PHASE2_LIMITS,
            "truth": ("time_course", "dropout", *(() if is_compared else ("comparator_effect",))),
        }
        for section, keys in unused.items():
            for flaw in must_give(getattr(self, section), _NO_PHASE2, (), (), keys):
                yield flaw.within(section)


def kind_of_study(data: Mapping[str, Any]) -> type[BaseStudy]:
    has_phase2 = any(data.get(key) is not None for key in PHASE2_SECTIONS)
    return DirectStudy if data.get("escalation") is not None and not has_phase2 else Study
