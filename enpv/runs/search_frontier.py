"""A search's frontier: picked on the search's trials, and then measured on fresh ones."""

from collections.abc import Sequence
from typing import NamedTuple

from enpv.runs.calibrator import Calibrator
from enpv.runs.comparing import Comparison, Contender, against_the_constraints, measures_of
from enpv.runs.folder import MOST_FRONTIER_POINTS, frontier_file
from enpv.runs.search_problem import StudyProblem, trade_offs_of
from optimizer.evaluation import Evaluation
from optimizer.frontier import AIMS, Aim, TradeOffs, frontier, thinned
from reports.results.robustness import Frontier, FrontierPoint
from trialsim.estimates import Estimate

_POINTS_FOR_EACH_AIM = (MOST_FRONTIER_POINTS - 1) // len(AIMS)


class Measured(NamedTuple):
    """A design on the frontier, with what the fresh trials say of it."""

    design: Contender
    figures: TradeOffs
    aims: list[Aim]
    enpv_given_up: Estimate
    meets_the_constraints: bool  # if not, it is too near one of them to tell


def frontier_designs(
    problem: StudyProblem,
    tried: Sequence[Evaluation],
    finalists: Sequence[Contender],
    comparison: Comparison,
) -> list[Measured]:
    """The first of `finalists` has the highest eNPV, and is the first design on every frontier."""
    leader = finalists[0]
    runs = {leader: comparison.run(leader)}
    statuses = {leader: "met"}
    for design in _shortlist(problem, tried, finalists, comparison):
        run = comparison.run(design)
        status = against_the_constraints(design.study, measures_of(run))[0]
        statuses[design] = "met" if design.is_confirmed else status
        if statuses[design] != "broken":
            runs[design] = run
    figures = {design: trade_offs_of(run) for design, run in runs.items()}
    steps = {aim: frontier(figures, leader, aim) for aim in AIMS}
    by_value = sorted(runs, key=lambda each: (each is not leader, -figures[each]["enpv"]["mean"]))
    return [
        Measured(
            design,
            figures[design],
            aims,
            (runs[leader].worth - runs[design].worth).enpv,
            statuses[design] == "met",
        )
        for design in by_value
        if (aims := [aim for aim in AIMS if design in steps[aim]])
    ]


def _shortlist(
    problem: StudyProblem,
    tried: Sequence[Evaluation],
    finalists: Sequence[Contender],
    comparison: Comparison,
) -> list[Contender]:
    """A few designs along each frontier, by the search's own figures."""
    leader = finalists[0].candidate.key
    confirmed = {each.candidate.key: each for each in reversed(finalists) if each.feasible}
    candidates = {found.candidate.key: found.candidate for found in tried}
    screened = {key: each.figures for key, each in problem.screened.items()}
    for key, design in confirmed.items():
        if key not in screened:  # it seemed to break a limit in the search, but it does not
            screened[key] = trade_offs_of(comparison.run(design))
    keys = [
        key
        for aim in AIMS
        for key in thinned(screened, frontier(screened, leader, aim), aim, _POINTS_FOR_EACH_AIM)
    ]

    def unconfirmed(key: str) -> Contender:
        candidate, policy = candidates[key], problem.screened[key].policy
        study = problem.with_policy(candidate.study, policy)
        calibrator = Calibrator(study, problem.trials("search"), "frontier", comparison.workers)
        return Contender(candidate, policy, study, calibrator.calibrated(study))

    return [confirmed.get(key) or unconfirmed(key) for key in dict.fromkeys(keys)]


def point_name(number: int) -> str:
    return f"Frontier {number}"


def frontier_figures(
    problem: StudyProblem, measured: Sequence[Measured], best: Contender, trials: int
) -> Frontier:
    points: list[FrontierPoint] = [
        {
            "name": point_name(number),
            "description": point.design.description,
            "settings": point.design.settings,
            "file": frontier_file(number),
            "is_best": point.design.key == best.key,
            "aims": point.aims,
            **point.figures,
            "enpv_given_up": point.enpv_given_up,
            "constraints": "met" if point.meets_the_constraints else "too_close",
        }
        for number, point in enumerate(measured, 1)
    ]
    tried = [each.figures for each in problem.screened.values()]
    return {"trials": trials, "points": points, "tried": tried}
