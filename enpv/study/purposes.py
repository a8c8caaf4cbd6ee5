"""What each command needs of a study, checked before anything is simulated."""

from collections.abc import Mapping
from typing import Any

from enpv.funding.spec import PortfolioFile
from enpv.study.changing import scenario_flaws
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.functions import NO_FUNCTIONS, Functions, idle_dimensions, missing_function_flaws
from enpv.study.loading import StudyLike, loaded_with
from enpv.study.paths import value_at
from enpv.study.space_checks import TIMES_OF_THE_TRUTH
from enpv.study.spec import BaseStudy
from enpv.study.uncertain import drawn_studies
from optimizer.constraints import ESCALATION_LIMITS
from trialsim.spec import Flaw, Flaws

Overrides = Mapping[str, Any] | None
# The commands that put a value on a design, each with its purpose and any further sections.
_VALUING = {
    "value": ("value a design", ()),
    "optimize": ("search", ("search",)),
    "scenarios": ("analyse scenarios", ()),
}
_DRAWS_TO_CHECK = 128
_TAKE_A_TREE = ("check", "value", "scenarios")


def with_options(overrides: Overrides, seed: int | None, trials: int | None) -> dict[str, Any]:
    given = {"simulation.seed": seed, "simulation.trials": trials}
    return {**(overrides or {}), **{path: n for path, n in given.items() if n is not None}}


def load_for(
    command: str,
    study: StudyLike,
    overrides: Overrides = None,
    seed: int | None = None,
    trials: int | None = None,
    functions: Functions = NO_FUNCTIONS,
) -> Any:
    changes = with_options(overrides, seed, trials)
    if command == "scenarios" and trials is not None:
        changes["scenarios.trials"] = trials
    loaded = loaded_with(study, changes, functions)
    must_suit(command, loaded)
    if functions.interim_rule and command != "optimize" and not loaded.design.look_count:
        message = "the design has no interim analysis at which to call `interim_rule`"
        loaded.refuse(("design", "looks"), message, "Add looks, or leave out `interim_rule=`.")
    return loaded


def _moved_goalposts(study: BaseStudy) -> Flaws:
    """A search must not meet a limit by changing what it means, or shorten a window for free."""
    limits = {limit.measure for limit in study.constraints.limits()}
    held = {path: f"the true {defined}" for path, defined in TIMES_OF_THE_TRUTH.items()}
    if "false_go" in limits:
        held |= {f"utility.{key}": "a false go" for key in ("csmu", "effect", "non_tolerability")}
    if limits & {"unsafe_go", *ESCALATION_LIMITS}:
        held["utility.unsafe_above"] = "an unsafe dose"
    for path, dimension in study.search.space.items() if study.search else ():
        for key in (key for key in held if f"{key}.".startswith(f"{path}.")):
            variants = (study.varied({path: value})[0] for value in dimension.values)
            if any(value_at(each, key) != value_at(study, key) for each in variants):
                message = f"this varies {key}, which defines {held[key]}"
                yield Flaw(
                    ("search", "space", path), message, "Hold it, and search once for each value."
                )


def _regret_needs_cases(study: BaseStudy) -> Flaws:
    if study.search is None or study.search.choose != "worst_regret":
        return
    if study.scenarios and study.scenarios.what_ifs:
        what_ifs = study.scenarios.model_copy(update={"ranges": None})
        yield from (flaw.within("scenarios") for flaw in scenario_flaws(what_ifs, study))
    elif not study.uncertain:
        yield Flaw(
            ("search", "choose"),
            "regret is measured under what-ifs and uncertain inputs, and the study has neither",
            "Add scenarios.what_ifs or uncertain, or use choose: enpv.",
        )


def must_suit(command: str, study: StudyFile) -> None:
    if isinstance(study, PortfolioFile):
        if command not in ("check", "portfolio"):
            study.refuse(("portfolio",), "this file is a portfolio", "Use `enpv portfolio`.")
    elif command == "portfolio":
        study.refuse((), "this is not a portfolio", "`enpv init portfolio` writes one.")
    if isinstance(study, TreeStudy) and command not in _TAKE_A_TREE:
        fix = "Use `enpv value` or `enpv scenarios`."
        study.refuse(("tree",), "a decision tree has no trial", fix)
    if isinstance(study, BaseStudy) and command in _VALUING:
        purpose, further = _VALUING[command]
        study.require(purpose, "decision", *study.money_sections(), *further)
    if isinstance(study, BaseStudy) and command == "pathways":
        study.require("list dose-transition pathways", "escalation")
    if command not in ("check", "pathways"):
        study._source.refuse(missing_function_flaws(study))
    if command == "optimize" and isinstance(study, BaseStudy):
        study._source.refuse(idle_dimensions(study))
        study._source.refuse(_moved_goalposts(study))
        if len(study.uncertain or ()) > 1:  # inputs that clash are refused before a long search
            drawn_studies(study, _DRAWS_TO_CHECK)
    if command in ("check", "optimize") and isinstance(study, BaseStudy):
        study._source.refuse(_regret_needs_cases(study))
    # Only where they matter, so that an override of the study cannot trip on an idle what-if.
    if study.scenarios and command in ("check", "scenarios"):
        study._source.refuse(
            flaw.within("scenarios") for flaw in scenario_flaws(study.scenarios, study)
        )
