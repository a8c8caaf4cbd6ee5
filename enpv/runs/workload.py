"""About how many trials a command would simulate, known before it starts."""

from enpv.funding.plans import planned
from enpv.funding.spec import PortfolioFile
from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.usual_ranges import ranges_of
from enpv.study.what_ifs import Scenarios

_FINALISTS = 15  # simulations of a run-off and confirmation
_A_RANGE, _A_MAP = 12, 81


def workload(command: str, study: StudyFile) -> tuple[int, int]:
    """The trials of the largest simulation, and of all. It checks a portfolio's files."""
    if isinstance(study, PortfolioFile):
        plans, each = planned(study)[1], study.simulation.trials
        return each, each * sum(
            isinstance(p.study, BaseStudy) and not p.delay for n in plans for p in n
        )
    if not isinstance(study, BaseStudy) or command == "pathways":
        return 0, 0
    each, calibrates = study.simulation.trials, bool(study.decision and study.decision.calibrate)
    total = each
    if command == "decide":
        return each * calibrates, each * calibrates
    if command == "optimize" and study.search:
        total = study.search.designs * study.search_trials() + _FINALISTS * each
    if command == "scenarios":
        varied = study.scenarios or Scenarios()
        maps = 1 if varied.maps is None else len(varied.maps)
        each = varied.trials
        total = each * (1 + len(varied.what_ifs) + _A_RANGE * len(ranges_of(study)) + _A_MAP * maps)
    return each, total * (1 + calibrates)
