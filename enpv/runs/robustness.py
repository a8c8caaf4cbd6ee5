"""What follows a search: its frontier, its regrets, a choice by them, and a test of its doses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from enpv.runs.comparing import Comparison, Contender, has_cases
from enpv.runs.dose_set_check import dose_set_check
from enpv.runs.folder import frontier_file
from enpv.runs.search_frontier import (
    frontier_designs,
    frontier_figures,
    point_name,
    screened_designs,
)
from enpv.runs.search_problem import StudyProblem
from enpv.runs.search_regret import Entrant, regret_figures
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from optimizer.confirmation import Confirmation, Confirmed
from optimizer.cost_frontier import spread_evenly
from optimizer.evaluation import Listener
from optimizer.regret import in_order_of_worst_regret
from optimizer.search import Answer
from reports.results.robustness import DoseSetCheck, Frontier, Regret, Role

# Runners-up are much like the best design, so regret would say little without a few that are not.
_UNLIKE_DESIGNS = 2


class Weighed(NamedTuple):
    answer: Answer  # the search's own, unless worst regret chose another design
    regret: Regret | None
    frontier: Frontier | None
    frontier_studies: dict[str, BaseStudy]  # by the names of their files
    dose_set_check: DoseSetCheck | None


def weigh_the_answer(
    study: BaseStudy, problem: StudyProblem, answer: Answer, workers: Workers, record: Listener
) -> Weighed:
    if not answer.best.feasible:
        return Weighed(answer, None, None, {}, None)
    assert study.search is not None
    by_regret = study.search.choose == "worst_regret"
    comparison = Comparison(study, "comparison", study.comparison_trials(), workers)
    finalists = _finalists(problem, answer)
    screened = screened_designs(problem, answer.tried)
    points = frontier_designs(problem, screened, [e.design for e in finalists], comparison)
    on_frontier = [Entrant(point_name(n), "frontier", p.design) for n, p in enumerate(points, 1)]
    unlike = _distinct([*finalists, *on_frontier])[len(finalists) :]
    entrants = [*finalists, *(unlike if by_regret else spread_evenly(unlike, _UNLIKE_DESIGNS))]
    if by_regret:
        choosing = comparison.apart("choice", max(comparison.trials, study.search_trials()))
        answer, entrants = _by_worst_regret(problem, answer, entrants, choosing, record)
    best = entrants[0].design
    return Weighed(
        answer,
        regret_figures(entrants, comparison) if has_cases(study) else None,
        frontier_figures(screened, points, best, comparison.trials),
        {frontier_file(number): point.design.study for number, point in enumerate(points, 1)},
        dose_set_check(study, best, answer.tried, workers),
    )


def _contender(problem: StudyProblem, confirmed: Confirmed) -> Contender:
    candidate, policy, noises = confirmed.candidate, confirmed.policy, confirmed.values.noises
    study, calibrated = problem.with_policy(candidate.study, policy), None
    if noises:
        calibrated = noises[0].source
    return Contender(candidate, policy, study, calibrated, confirmed.feasible, is_confirmed=True)


def _finalists(problem: StudyProblem, answer: Answer) -> list[Entrant]:
    """The best design first. One that has two roles is listed under the first of them."""
    named: list[tuple[str, Role, Confirmed]] = [("Best", "best", answer.best)]
    named.append(("Your design", "own", answer.own))
    if answer.best_fixed and not all(found.candidate.fixed for found in answer.tried):
        named.append(("Best fixed", "best_fixed", answer.best_fixed))
    for rank, runner_up in enumerate(answer.runners_up, 1):
        named.append((f"Runner-up {rank}", "runner_up", runner_up))
    return _distinct([Entrant(name, role, _contender(problem, each)) for name, role, each in named])


def _distinct(entrants: Sequence[Entrant]) -> list[Entrant]:
    by_key: dict[tuple[str, str], Entrant] = {}
    for entrant in entrants:
        by_key.setdefault(entrant.design.key, entrant)
    return list(by_key.values())


def _by_worst_regret(
    problem: StudyProblem,
    answer: Answer,
    entrants: Sequence[Entrant],
    choosing: Comparison,
    record: Listener,
) -> tuple[Answer, list[Entrant]]:
    """The answer with the design of least worst regret, and the entrants with that one first.

    The trials of `choosing` serve only to choose. A design is taken only if it then meets the
    constraints on the final stage's trials, from which its figures come.
    """
    entrants, options = list(entrants), regret_figures(entrants, choosing)["options"]
    regrets = {
        place: [cell["regret"] for cell in option["cases"] if cell["regret"]]
        for place, option in enumerate(options[:-1])
        if option["feasible"] and option["worst_regret"]
    }
    for place in in_order_of_worst_regret(regrets, leader=0):
        final, design = Confirmation(problem, record), entrants[place].design
        confirmed = final.confirm(design.candidate, design.policy)
        entrants[place] = entrants[place]._replace(design=_contender(problem, confirmed))
        if confirmed.feasible:
            chosen = Entrant("Best", "best", entrants.pop(place).design)
            highest = Entrant("Highest eNPV", "highest_enpv", entrants[0].design)
            simulation = final.simulation(design.candidate)
            answer = replace(
                answer, best=confirmed, simulation=simulation, close_calls=[], overtook=False
            )
            return answer, [chosen, highest, *entrants[1:]]
    return answer, entrants
