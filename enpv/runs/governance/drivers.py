"""What a first page needs beside the eNPV: the inputs that move it most."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from enpv.runs.governance.valuer import Valuer
from enpv.runs.recalling import Recalling
from enpv.runs.workers import Workers
from enpv.study.changing import changed, current_setting
from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.usual_ranges import ranges_to_try
from enpv.study.what_ifs import Range
from trialsim.estimates import Estimate
from trialsim.stages.running import Stages
from valuation.results import Bar, BarEnd, NamedInput, Tornado
from valuation.tornado import widest_first

# Each change is measured on the same trials as the plan, so a few trials rank the inputs well.
_TRIALS = 1000


def about_the_bar(each: Range, study: StudyFile) -> NamedInput:
    return {
        "name": each.name,
        "path": each.path,
        "is_factor": each.times is not None,
        "now": current_setting(study, each),
    }


def bars_of(study: Any, ranges: Iterable[Range], change: Callable[[Any], Estimate]) -> list[Bar]:
    """The tornado's bars, where `change` gives the change in eNPV for a variant of the study.

    A range that no longer fits the study, as may happen after an override, is left out.
    """
    bars: list[Bar] = []
    for each in ranges:
        variants = [changed(study, each.at(end)) for end in each.ends]
        if any(flaws for _, flaws in variants):
            continue
        if type(current_setting(study, each)) not in (int, float):
            continue
        low, high = (
            BarEnd(setting=end, change=change(variant))
            for end, (variant, _) in zip(each.ends, variants, strict=True)
        )
        bars.append({**about_the_bar(each, study), "low": low, "high": high})
    return widest_first(bars)


def drivers(
    study: StudyFile, most_trials: int, workers: Workers, stages: Stages | None = None
) -> Tornado:
    """The tornado, and how many trials are behind it: None for a tree, which is exact.

    `stages` has any trials of the study that were simulated already.
    """
    trials = min(most_trials, _TRIALS)
    if stages and stages.drawn.strata.trials != trials:
        stages = None
    (tornado,) = workers.suited_to(study).each([partial(_tornado, study, trials, stages)])
    return tornado


def _tornado(study: StudyFile, trials: int, stages: Stages | None, workers: Workers) -> Tornado:
    recalling = Recalling(workers)
    if stages and isinstance(study, BaseStudy):
        recalling.remember(study, stages)
    valuer = Valuer(trials, recalling)
    base = valuer.worth(study)
    bars = bars_of(study, ranges_to_try(study), lambda other: valuer.worth(other).less(base))
    return {
        "tornado": bars,
        "tornado_trials": base.strata.trials if isinstance(study, BaseStudy) else None,
    }


def context_figures(study: StudyFile, workers: Workers, stages: Stages | None = None) -> Tornado:
    trials = study.simulation.trials if isinstance(study, BaseStudy) else _TRIALS
    return drivers(study, trials, workers, stages)
