"""What a first page needs beside the eNPV: the inputs that move it most, and the alternative."""

from collections.abc import Callable, Iterable
from typing import Any

from enpv.runs.governance.valuer import Valuer
from enpv.runs.workers import Workers
from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.usual_ranges import ranges_of
from enpv.study.what_ifs import Range, changed
from trialsim.estimates import Estimate
from valuation.alternatives import straight_to_phase3

Data = dict[str, Any]
# Changes are paired, so few trials rank them well.
_TRIALS = 1000


def about_the_bar(each: Range, study: StudyFile) -> Data:
    return {
        "name": each.name,
        "path": each.path,
        "is_factor": each.times is not None,
        "now": each.now(study),
    }


def width(bar: Data) -> float:
    ends = [0, bar["low"]["change"]["mean"], bar["high"]["change"]["mean"]]
    return max(ends) - min(ends)


def widest_first(bars: Iterable[Data]) -> list[Data]:
    return sorted(filter(width, bars), key=width, reverse=True)


def bars_of(study: Any, ranges: Iterable[Range], change: Callable[[Any], Estimate]) -> list[Data]:
    """A range that no longer fits the study, as after an override, is left out."""
    bars = []
    for each in ranges:
        variants = [changed(study, each.at(end)) for end in each.ends]
        if any(flaws for _, flaws in variants) or type(each.now(study)) not in (int, float):
            continue
        low, high = (
            {"setting": end, "change": change(variant)}
            for end, (variant, _) in zip(each.ends, variants, strict=True)
        )
        bars.append(about_the_bar(each, study) | {"low": low, "high": high})
    return widest_first(bars)


def drivers(study: StudyFile, most_trials: int, workers: Workers) -> tuple[list[Data], Valuer]:
    valuer = Valuer(min(most_trials, _TRIALS), workers)
    base = valuer.worth(study)
    return bars_of(study, ranges_of(study), lambda other: valuer.worth(other).less(base)), valuer


def context_figures(study: StudyFile, workers: Workers) -> Data:
    if not isinstance(study, BaseStudy):
        return {"tornado": drivers(study, _TRIALS, workers)[0]}
    bars, valuer = drivers(study, study.simulation.trials, workers)
    run, gain = valuer.run(study), None
    if not study.truth.exposure:  # where Phase 3 has no rule to test without the first trial
        straight = straight_to_phase3(study.programme(), run.truths)
        gain = run.truths.strata.mean(run.values - straight.values)
    return {"tornado": bars, "over_straight": gain}
