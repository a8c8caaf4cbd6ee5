"""A search's frontier: picked on the search's trials, and then measured on fresh ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from enpv.runs.calibrator import Calibrator
from enpv.runs.comparing import Comparison, Contender, against_the_constraints
from enpv.runs.folder import MOST_FRONTIER_POINTS, frontier_file
from enpv.runs.search_problem import StudyProblem
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from optimizer.axes import Point
from optimizer.evaluation import Evaluation
from optimizer.frontier import AIMS, Aim, TradeOffs, frontier, thinned
from optimizer.problem import Candidate
from reports.results.robustness import ConstraintStatus, Frontier, FrontierPoint
from trialsim.estimates import Estimate, estimate
from valuation.threshold_noise import Calibrated

_POINTS_FOR_EACH_AIM = (MOST_FRONTIER_POINTS - 1) // len(AIMS)
# A design enters the frontier under its best policy with this chance of meeting the constraints.
# If it has none, but seems to meet them, it enters under its safest.
_LEAST_CHANCE = 0.8


class Measured(NamedTuple):
    """A design on the frontier, with what the fresh trials say of it."""

    design: Contender
    figures: TradeOffs
    aims: list[Aim]
    enpv_given_up: Estimate
    meets_the_constraints: bool  # if not, it is too near one of them to tell


class Screened(NamedTuple):
    """A design that seems to meet the constraints, as the search's own trials show it."""

    candidate: Candidate
    policy: Point
    figures: TradeOffs
    share: float  # of the final stage's trials, that its eNPV rests on


def screened_designs(problem: StudyProblem, tried: Sequence[Evaluation]) -> dict[str, Screened]:
    """By their keys. The eNPV rests on all of a design's trials, and the rest on its first."""
    designs = {}
    for found in tried:
        place, key = found.policy_with_chance(_LEAST_CHANCE), found.candidate.key
        if place is None and found.excess.min() == 0:
            place = found.safest
        if place is not None:
            figures = problem.trade_offs[key][place].copy()
            figures["enpv"] = found.score(place).value
            policy = problem.policies[place]
            designs[key] = Screened(found.candidate, policy, figures, found.bar.share)
    return designs


def frontier_designs(
    problem: StudyProblem,
    screened: Mapping[str, Screened],
    finalists: Sequence[Contender],
    comparison: Comparison,
) -> list[Measured]:
    """The first of `finalists` has the highest eNPV, and is the first design on every frontier."""
    leader, statuses = finalists[0], dict[Contender, ConstraintStatus]()
    found = comparison.as_planned([leader, *_shortlist(problem, screened, finalists, comparison)])
    for design, each in found.items():
        status = against_the_constraints(design.study, each.measures)[0]
        statuses[design] = "met" if design.is_confirmed else status
    figures = {
        design: each.trade_offs
        for design, each in found.items()
        if each.trade_offs and statuses[design] != "broken"
    }
    steps = {aim: frontier(figures, leader, aim) for aim in AIMS}
    by_value = sorted(
        figures, key=lambda each: (each is not leader, -figures[each]["enpv"]["mean"])
    )
    return [
        Measured(
            design,
            figures[design],
            aims,
            (found[leader].worth - found[design].worth).enpv,
            statuses[design] == "met",
        )
        for design in by_value
        if (aims := [aim for aim in AIMS if design in steps[aim]])
    ]


def _shortlist(
    problem: StudyProblem,
    screened: Mapping[str, Screened],
    finalists: Sequence[Contender],
    comparison: Comparison,
) -> list[Contender]:
    """A few designs along each frontier, by the search's own figures."""
    leader, study = finalists[0], comparison.study
    confirmed = {each.candidate.key: each for each in reversed(finalists) if each.feasible}
    share = comparison.trials / study.simulation.trials
    figures = {key: _as_foreseen(each, share) for key, each in screened.items()}
    # A finalist may have seemed to break a limit in the search, though it does not.
    measured = [each for key, each in confirmed.items() if key not in screened]
    for design, each in comparison.as_planned(measured).items():
        assert each.trade_offs is not None
        figures[design.candidate.key] = each.trade_offs
    keys = dict.fromkeys(
        key
        for aim in AIMS
        for key in thinned(
            figures, frontier(figures, leader.candidate.key, aim), aim, _POINTS_FOR_EACH_AIM
        )
    )
    others = [screened[key] for key in keys if key not in confirmed]
    designs = confirmed | {
        each.candidate.key: each for each in _unconfirmed(problem, others, comparison)
    }
    return [designs[key] for key in keys]


def _as_foreseen(design: Screened, share: float) -> TradeOffs:
    """Its figures, with the eNPV to expect from a comparison on this share of the final trials.

    The highest of many rough estimates is mostly luck, so each is marked down by its own error.
    The comparison will say whether two designs differ clearly, so it is given that one's error.
    """
    figures = design.figures.copy()
    mean, se = figures["enpv"]["mean"], figures["enpv"]["se"]
    figures["enpv"] = estimate(mean - se, se * math.sqrt(design.share / share))
    return figures


def _unconfirmed(
    problem: StudyProblem, designs: Sequence[Screened], comparison: Comparison
) -> list[Contender]:
    studies = [problem.with_policy(each.candidate.study, each.policy) for each in designs]
    thresholds: Iterable[Calibrated | None] = [None] * len(studies)
    if any(study.decision and study.decision.calibrate for study in studies):
        thresholds = comparison.workers.each([partial(_calibrated, study) for study in studies])
    rows = zip(designs, studies, thresholds, strict=True)
    return [Contender(each.candidate, each.policy, study, found) for each, study, found in rows]


def _calibrated(study: BaseStudy, workers: Workers) -> Calibrated | None:
    return Calibrator(study, study.search_trials(), "frontier", workers).calibrated(study)


def point_name(number: int) -> str:
    return f"Frontier {number}"


def frontier_figures(
    screened: Mapping[str, Screened], measured: Sequence[Measured], best: Contender, trials: int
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
    tried = [each.figures for each in screened.values()]
    return {"trials": trials, "points": points, "tried": tried}
