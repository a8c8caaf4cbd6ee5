"""What each command needs of a study, checked before anything is simulated."""

from collections.abc import Mapping
from typing import Any

from enpv.funding.spec import PortfolioFile
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.loading import StudyLike, load_study
from enpv.study.spec import BaseStudy

Overrides = Mapping[str, Any] | None
_MONEY = ("decision", "escalation_costs", "phase2_costs", "phase3", "market")
_SECTIONS = {
    "value": ("value a design", *_MONEY),
    "optimize": ("search", *_MONEY, "search"),
    "scenarios": ("analyse scenarios", *_MONEY),
    "pathways": ("list dose-transition pathways", "escalation"),
}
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
) -> Any:
    changes = with_options(overrides, seed, trials)
    if command == "scenarios" and trials is not None:
        changes["scenarios.trials"] = trials
    loaded = load_study(study, changes)
    must_suit(command, loaded)
    return loaded


def must_suit(command: str, study: StudyFile) -> None:
    if isinstance(study, PortfolioFile):
        if command not in ("check", "portfolio"):
            study.refuse(("portfolio",), "this file is a portfolio", "Use `enpv portfolio`.")
    elif command == "portfolio":
        study.refuse((), "this is not a portfolio", "`enpv init portfolio` writes one.")
    if isinstance(study, TreeStudy) and command not in _TAKE_A_TREE:
        fix = "Use `enpv value` or `enpv scenarios`."
        study.refuse(("tree",), "a decision tree has no trial", fix)
    if isinstance(study, BaseStudy) and command in _SECTIONS:
        study.require(*_SECTIONS[command])
    # Only where they matter, so that an override of the study cannot trip on an idle what-if.
    if study.scenarios and command in ("check", "scenarios"):
        study._source.refuse(flaw.within("scenarios") for flaw in study.scenarios.flaws_in(study))
