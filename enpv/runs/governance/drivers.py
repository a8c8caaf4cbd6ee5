"""What a first page needs beside the eNPV: the inputs that move it most."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from enpv.runs.governance.valuer import Valuer, simulation_key
from enpv.runs.recalling import KnownTrials, Recalling
from enpv.runs.workers import Workers
from enpv.study.changing import changed, current_setting
from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.usual_ranges import ranges_to_try
from enpv.study.what_ifs import Range
from trialsim.estimates import Estimate, Strata
from trialsim.stages.running import Stages
from valuation.doubt.control import rows_of_batch
from valuation.results import Bar, BarEnd, NamedInput, Tornado
from valuation.tornado import widest_first
from valuation.worth import Worth

# Each change is measured on the same trials as the plan, so a few trials rank the inputs well.
_TRIALS = 1000
_File = TypeVar("_File", bound=StudyFile)


def about_the_bar(each: Range, study: StudyFile) -> NamedInput:
    return {
        "name": each.name,
        "path": each.path,
        "is_factor": each.times is not None,
        "now": current_setting(study, each),
    }


def bars_of(study: Any, ranges: Iterable[Range], change: Callable[[Any], Estimate]) -> list[Bar]:
    """The tornado's bars, where `change` gives the change in eNPV for a variant of the study."""
    fitting, variants = _variants(study, ranges)
    return _bars(study, fitting, map(change, variants))


def _variants(study: _File, ranges: Iterable[Range]) -> tuple[list[Range], list[_File]]:
    """The ranges that fit the study, and the study at each end of each of them.

    A range may no longer fit after an override.
    """
    fitting, variants = [], []
    for each in ranges:
        ends = [changed(study, each.at(end)) for end in each.ends]
        if any(flaws for _, flaws in ends):
            continue
        if type(current_setting(study, each)) in (int, float):
            fitting.append(each)
            variants += [variant for variant, _ in ends]
    return fitting, variants


def _bars(study: StudyFile, ranges: list[Range], changes: Iterator[Estimate]) -> list[Bar]:
    bars: list[Bar] = []
    for each in ranges:
        low, high = (BarEnd(setting=end, change=next(changes)) for end in each.ends)
        bars.append({**about_the_bar(each, study), "low": low, "high": high})
    return widest_first(bars)


def drivers(
    study: StudyFile, most_trials: int, workers: Workers, stages: Stages | None = None
) -> Tornado:
    """The tornado, and how many trials are behind it: None for a tree, which is exact.

    `stages` has any of its trials that were simulated already, as `tornado_trials_in` gives them.
    """
    trials = min(most_trials, _TRIALS)
    if not isinstance(study, BaseStudy):
        worth = Valuer(trials, workers).worth
        bars = bars_of(study, ranges_to_try(study), lambda other: worth(other).less(worth(study)))
        return {"tornado": bars, "tornado_trials": None}
    workers, (ranges, variants) = workers.suited_to(study), _variants(study, ranges_to_try(study))
    (plan,) = workers.each([partial(_planned, study, trials, stages)])
    # Variants that share their trials make one task.
    groups: dict[str, list[int]] = {}
    for place, variant in enumerate(variants):
        groups.setdefault(simulation_key(variant), []).append(place)
    tasks = [partial(_changes, plan, [variants[n] for n in group]) for group in groups.values()]
    places, changes = chain(*groups.values()), chain.from_iterable(workers.each(tasks))
    by_place = dict(zip(places, changes, strict=True))
    bars = _bars(study, ranges, (by_place[place] for place in range(len(variants))))
    return {"tornado": bars, "tornado_trials": plan.worth.strata.trials}


class _Planned(NamedTuple):
    trials: int
    worth: Worth
    known: KnownTrials


def _planned(study: BaseStudy, trials: int, stages: Stages | None, workers: Workers) -> _Planned:
    recalling = Recalling(workers)
    if stages:
        recalling.remember(study, stages)
    return _Planned(trials, Valuer(trials, recalling).worth(study), recalling.known)


def _changes(plan: _Planned, variants: list[BaseStudy], workers: Workers) -> list[Estimate]:
    valuer = Valuer(plan.trials, Recalling(workers, plan.known), plan.worth.strata.counts)
    return [valuer.worth(variant).less(plan.worth) for variant in variants]


def context_figures(study: StudyFile, workers: Workers, stages: Stages | None = None) -> Tornado:
    trials = study.simulation.trials if isinstance(study, BaseStudy) else _TRIALS
    return drivers(study, trials, workers, stages and tornado_trials_in(stages))


def tornado_trials_in(run: Stages) -> Stages | None:
    """The first trials of each scenario in a study's own run are those that its tornado needs."""
    strata = run.drawn.strata
    fewest = max(min(strata.trials, _TRIALS), 2 * len(strata.counts))
    counts = Strata.share(strata.weights, fewest).counts
    return run.only(rows_of_batch(strata, counts, 0)) if (counts <= strata.counts).all() else None
