"""All that a planning command computes, as a job that `Workers.direct` can run anywhere.

Each imports what it needs, so that a cluster's client need not.
"""

from typing import TYPE_CHECKING

from enpv.runs.journal import Journal
from enpv.runs.progress import Progress
from enpv.runs.workers import Workers
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.spec import BaseStudy

if TYPE_CHECKING:
    from reports.results.optimize import SearchFigures
    from reports.results.scenarios import ScenarioFigures
    from reports.results.simulate import Simulation
    from reports.results.value import TreeValuation, Valuation


def simulation(study: BaseStudy, workers: Workers, progress: Progress, _: Journal) -> "Simulation":
    from enpv.runs.run_in_blocks import RunInBlocks

    return RunInBlocks.of(study, workers, progress).operating_figures()


def valuation(study: BaseStudy, workers: Workers, progress: Progress, _: Journal) -> "Valuation":
    from enpv.runs.governance.doubt import programme_doubt
    from enpv.runs.governance.drivers import context_figures
    from enpv.runs.run_in_blocks import RunInBlocks

    run = RunInBlocks.of(study, workers, progress)
    figures = run.value_figures()
    run.keep()
    doubt = programme_doubt(run, workers, progress)
    stages = run.trials.whole if len(run.trials.blocks) == 1 else None
    del run  # its memory is not needed for what follows
    return {**figures, **context_figures(study, workers, stages), **doubt}


def tree_valuation(study: TreeStudy, workers: Workers) -> "TreeValuation":
    from enpv.runs.benchmarks import tree_benchmarks
    from enpv.runs.governance.doubt import tree_doubt
    from enpv.runs.governance.drivers import context_figures
    from valuation.tree_summary import tree_figures

    return {
        **tree_figures(study.tree),
        **context_figures(study, workers),
        **tree_doubt(study),
        "benchmarks": tree_benchmarks(study),
    }


def search(
    study: BaseStudy, workers: Workers, progress: Progress, journal: Journal
) -> tuple["SearchFigures", BaseStudy, dict[str, BaseStudy]]:
    from enpv.runs.searching import run_search

    return run_search(study, workers, progress, journal)


def scenarios(
    study: StudyFile, workers: Workers, progress: Progress, _: Journal
) -> "ScenarioFigures":
    from enpv.runs.governance.scenarios import scenario_figures

    return scenario_figures(study, workers, progress)
