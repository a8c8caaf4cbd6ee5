"""A search run, and its answer as figures."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from enpv.runs.comparing import description_of
from enpv.runs.design_figures import constraint_figures, design_figures
from enpv.runs.governance.doubt import programme_doubt
from enpv.runs.governance.drivers import context_figures
from enpv.runs.journal import Journal
from enpv.runs.memory import give_back
from enpv.runs.progress import Progress
from enpv.runs.robustness import weigh_the_answer
from enpv.runs.run_in_blocks import RunInBlocks
from enpv.runs.search_problem import StudyProblem
from enpv.runs.search_simulation import StudySimulation
from enpv.runs.workers import Workers
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy, Study
from enpv.study.words.programme import go_rule
from optimizer.axes import Grid, Point
from optimizer.confirmation import Confirmed
from optimizer.evaluation import Evaluation
from optimizer.search import Answer, optimise
from optimizer.stages import FINAL, RUN_OFF, SEARCH, Stage
from optimizer.ties import is_loss
from reports.results.optimize import CloseCall, Finalist, SearchFigures, TriedDesign
from reports.results.value import Valuation

_CONFIRMED = 0.9  # the share of the progress bar at which the comparisons start


class _SearchProgress:
    """The race has no set length, so the bar follows what is usual and never goes back."""

    def __init__(self, progress: Progress, designs: int) -> None:
        self._progress, self._designs, self._done = progress, designs, Counter[str]()

    def __call__(self, stage: Stage) -> None:
        done, kind = self._done, stage.split()[0]
        done[kind] += 1
        if kind == SEARCH:
            done[RUN_OFF] = 0
        if done[FINAL]:
            self._progress("Confirming on fresh trials", 0.75 + 0.15 * min(done[FINAL] / 7, 1))
        elif done[SEARCH] < self._designs:
            self._progress("Searching", 0.5 * done[SEARCH] / self._designs)
        else:
            share = done[RUN_OFF] / (done[RUN_OFF] + 20)
            self._progress("Ranking the finalists on fresh trials", 0.5 + 0.25 * share)


def run_search(
    study: BaseStudy, workers: Workers, progress: Progress, journal: Journal
) -> tuple[SearchFigures, BaseStudy, dict[str, BaseStudy]]:
    """The figures, the study with the best design, and the frontier's studies by file name."""
    # The finalists' trials are freed before the best design is valued, which takes the most memory.
    best, figures_with, frontier_studies = _searched(study, workers, progress, journal)
    give_back()
    best.keep()
    valuation: Valuation = {
        **best.value_figures(),
        **context_figures(best.study, workers),
        **programme_doubt(best, workers),
    }
    return figures_with(unit=valuation["unit"], valuation=valuation), best.study, frontier_studies


def _searched(
    study: BaseStudy, workers: Workers, progress: Progress, journal: Journal
) -> tuple[RunInBlocks, Callable[..., SearchFigures], dict[str, BaseStudy]]:
    assert study.search is not None
    problem, budget = StudyProblem(study, workers, journal), study.search.designs
    advance = _SearchProgress(progress, budget)

    def record(stage: Stage, found: Evaluation) -> None:
        problem.record(stage, found, _summary(problem, found))

    def listen(stage: Stage, found: Evaluation) -> None:
        record(stage, found)
        advance(stage)

    by_enpv = optimise(problem, budget, study.simulation.seed, listen)
    progress("Comparing the leading designs", _CONFIRMED)
    weighed = weigh_the_answer(study, problem, by_enpv, workers, record)
    answer = weighed.answer
    highest = None if answer is by_enpv else _finalist(problem, answer, by_enpv.best)
    progress("Comparing the leading designs", 1.0)
    best = cast(StudySimulation, answer.simulation).under(answer.best.policy)
    runners_up = [_finalist(problem, answer, confirmed) for confirmed in answer.runners_up]
    figures_with = partial(
        SearchFigures,
        feasible=answer.best.feasible,
        enpv=answer.best.score.value,
        chosen_by=study.search.choose,
        highest_enpv=highest,
        best=_finalist(problem, answer, answer.best),
        own=_finalist(problem, answer, answer.own),
        best_fixed=_finalist(problem, answer, answer.best_fixed) if answer.best_fixed else None,
        runners_up=runners_up,
        tied=[entry["description"] for entry in runners_up if entry["tied"] and entry["feasible"]],
        binding=[
            limit.name for limit, binds in zip(problem.limits, answer.binding, strict=True) if binds
        ],
        overtook=answer.overtook,
        close_call=_close_call(answer),
        at_edge=_at_edge(study, _chosen(answer.best)),
        margin_se=problem.margin_se,
        regret=weighed.regret,
        frontier=weighed.frontier,
        dose_set_check=weighed.dose_set_check,
        search={
            "designs_simulated": len(answer.tried),
            "invalid_skipped": answer.invalid,
            "invalid_example": problem.first_flaw,
            "trials": problem.effort.exploring,
            "designs": [_tried(problem, answer, found) for found in answer.tried],
        },
    )
    return best, figures_with, weighed.frontier_studies


def _close_call(answer: Answer) -> CloseCall | None:
    """The best design that only the margin on a limit ruled out, if it is clearly worth more."""
    best = max(answer.close_calls, key=lambda each: each.score.value["mean"], default=None)
    if best is None or not is_loss(lead := answer.lead_over(best)):
        return None
    return {"settings": best.candidate.acting | best.policy, "best_minus_this": lead}


def _chosen(best: Confirmed) -> Point:
    """The settings that act, as the space has them: before patients are rounded to cohorts."""
    point, acting = best.candidate.point, best.candidate.acting
    return {path: None if acting[path] is None else point[path] for path in point} | best.policy


def _at_edge(study: BaseStudy, settings: Point) -> list[str]:
    """Numbers at an end of their range, where a wider range might do better. Not a count of 0."""
    assert study.search is not None
    axes = Grid(study.search.space).axes
    edges = [path for path, axis in axes.items() if axis.is_at_edge(settings[path])]
    return [path for path in edges if settings[path] != 0 or not study.varied({path: -1})[1]]


def _finalist(problem: StudyProblem, answer: Answer, confirmed: Confirmed) -> Finalist:
    study = problem.with_policy(confirmed.candidate.study, confirmed.policy)
    best = answer.best
    is_best = (confirmed.candidate.key, confirmed.policy) == (best.candidate.key, best.policy)
    settings = confirmed.candidate.acting | confirmed.policy
    assert study.decision is not None
    threshold = problem.threshold(confirmed.candidate, confirmed.stage, confirmed.policy)
    return {
        **design_figures(study, threshold),
        "go_rule": list(go_rule(study, study.decision, threshold)),
        "description": description_of(study, settings),
        "escalation": {"design": plain(study.acting_escalation())} if study.escalation else None,
        "settings": settings,
        "in_space": confirmed.candidate.key in answer.in_space,
        "is_best": is_best,
        "enpv": confirmed.score.value,
        "trials": problem.trials(confirmed.stage),
        "best_minus_this": answer.lead_over(confirmed),
        "tied": answer.ties_with(confirmed),
        "feasible": confirmed.feasible,
        "constraints": constraint_figures(study, list(confirmed.score.measures)),
    }


def _tried(problem: StudyProblem, answer: Answer, found: Evaluation) -> TriedDesign:
    policy = problem.policies[found.ranking[0]]
    study = problem.with_policy(found.candidate.study, policy)
    settings = found.candidate.acting | policy
    assert study.search is not None
    return {
        "description": description_of(study, settings),
        "settings": {path: settings[path] for path in study.search.space},
        "patients": study.design.patients
        if isinstance(study, Study)
        else study.acting_escalation().patients,
        "escalation_kind": study.escalation.kind if study.escalation else None,
        "go_probability": problem.threshold(found.candidate, SEARCH, policy),
        "fixed": found.candidate.fixed,
        "enpv": found.best.value,
        "feasible": found.bar.excess(found.best) == 0,
        "trials": round(found.bar.share * problem.effort.final),
        "in_profile": found in answer.profile,
    }


def _summary(problem: StudyProblem, found: Evaluation) -> dict[str, Any]:
    """What the journal shows of a design, for someone who follows the search as it runs."""
    policy = problem.policies[found.ranking[0]]
    study = problem.with_policy(found.candidate.study, policy)
    return {
        "description": description_of(study, found.candidate.acting | policy),
        "enpv": found.best.value,
        "feasible": found.bar.excess(found.best) == 0,
    }
