"""About how many trials a command would simulate, known before it starts."""

from enpv.funding.plans import planned
from enpv.funding.spec import PortfolioFile
from enpv.study.file import StudyFile
from enpv.study.space_checks import grid_of
from enpv.study.spec import BaseStudy
from enpv.study.usual_ranges import ranges_of
from enpv.study.what_ifs import Scenarios

_FINALISTS = 15  # simulations of a run-off and confirmation
_FRONTIER_POINTS, _COMPARED, _DOSE_SET_RUNS = 8, 8, 8
_A_RANGE, _A_MAP = 12, 81


def workload(command: str, study: StudyFile) -> tuple[int, int]:
    """The trials of the largest simulation, and of all. It checks a portfolio's files."""
    if isinstance(study, PortfolioFile):
        plans, each = planned(study)[1], study.simulation.trials
        studies = (plan.study for own in plans for plan in own if not plan.delay)
        return each, sum(each * _with_calibration(n) for n in studies if isinstance(n, BaseStudy))
    if not isinstance(study, BaseStudy) or command == "pathways":
        return 0, 0
    each = total = study.simulation.trials
    if command == "decide":
        return (each, each) if study.decision and study.decision.calibrate else (0, 0)
    if command == "optimize" and study.search:
        total = study.search.designs * study.search_trials() + _FINALISTS * each
        cases = len(study.scenarios.what_ifs if study.scenarios else ()) + 2 * bool(study.uncertain)
        total += study.comparison_trials() * (_FRONTIER_POINTS + _COMPARED * cases)
        if study.search.choose == "worst_regret":
            total += max(study.search_trials(), study.comparison_trials()) * 2 * _COMPARED * cases
        if "design.doses" in study.search.space:
            total += study.search_trials() * _DOSE_SET_RUNS
    if command == "scenarios":
        varied = study.scenarios or Scenarios()
        maps = 1 if varied.maps is None else len(varied.maps)
        each = varied.trials
        total = each * (1 + len(varied.what_ifs) + _A_RANGE * len(ranges_of(study)) + _A_MAP * maps)
    return each, total * _with_calibration(study, command == "optimize")


def _with_calibration(study: BaseStudy, is_searched: bool = False) -> int:
    """A factor: each scenario that a threshold is set on has trials of its own."""
    variants = [study]
    if is_searched and study.search:
        variants += [
            study.varied(each)[0] for each in grid_of(study.search, ("decision",)).points()
        ]
    goals = (each.decision and each.decision.calibrate for each in variants)
    return 1 + len({goal.scenario for goal in goals if goal})
