"""Whether a search's doses are best only because of the few curves that the truth lists."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from enpv.runs.comparing import Contender, HeldThreshold
from enpv.runs.execution import Simulated
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from optimizer.axes import Grid
from optimizer.evaluation import Evaluation
from optimizer.ties import go_or_no_go, is_loss
from reports.results.robustness import DoseSetCheck, RivalDoses
from trialsim.readout import Truths
from trialsim.truth.draw import draw_truths
from valuation.smoothed_truth import HEIGHT_SD, POSITION_SD, has_a_fixed_position, smoothed
from valuation.worth import Worth

_DOSES = "design.doses"
_RIVALS = 2  # beside the set of all doses
# Of the weight of the curves that change with dose. With less, the truth is smooth enough.
_LEAST_FIXED_SHARE = 0.25


def dose_set_check(
    study: BaseStudy, best: Contender, tried: Sequence[Evaluation], workers: Workers
) -> DoseSetCheck | None:
    """None, with nothing simulated, unless doses are searched under curves of fixed position."""
    assert study.search is not None
    if _DOSES not in study.search.space or not isinstance(best.study, Study):
        return None
    if not (curves := _curves_of_fixed_position(study)):
        return None
    if not (rivals := _rivals(study, best.study, tried)):
        return None
    trials = max(study.search_trials(), study.comparison_trials())
    listed = draw_truths(study, trials, study.simulation.seed, "dose sets")
    jittered = smoothed(study.truth, np.array(study.doses), listed)

    def leads(truths: Truths) -> list[Worth]:
        designs, held = [best.study, *rivals], HeldThreshold(best.calibrated)
        runs = zip(designs, workers.run_each(designs, truths), strict=True)
        own, *others = (Simulated(design, stages, held).worth for design, stages in runs)
        return [own - other for other in others]

    compared: list[RivalDoses] = [
        {
            "doses": list(rival.design.doses),
            "lead_as_listed": before.enpv,
            "lead_smoothed": after.enpv,
            "verdict": verdict_on_lead(before, after),
        }
        for rival, before, after in zip(rivals, leads(listed), leads(jittered), strict=True)
    ]
    return {
        "doses": list(best.study.design.doses),
        "dose_unit": study.dose_unit,
        "curves": curves,
        "position_sd": POSITION_SD,
        "height_sd": HEIGHT_SD,
        "trials": trials,
        "rivals": compared,
        "is_fragile": any(each["verdict"] != "holds" for each in compared),
    }


def verdict_on_lead(before: Worth, after: Worth) -> Literal["holds", "shrinks", "reverses"]:
    """What smoothing does to a lead. A change counts only if it is more than noise."""
    if not is_loss((after - before).enpv):
        return "holds"
    if is_loss(after.enpv):
        return "reverses"
    had_a_lead = go_or_no_go(before.enpv) == "go"
    return "shrinks" if had_a_lead and after.enpv["mean"] <= before.enpv["mean"] / 2 else "holds"


def _curves_of_fixed_position(study: BaseStudy) -> list[str]:
    """Their names, or none if they have too little of the truth's weight to matter."""
    varying = [
        scenario
        for scenario in study.truth.scenarios()
        if scenario.weight > 0
        and scenario.efficacy.shape != "flat"
        and (scenario.efficacy.effect is None or has_a_fixed_position(scenario.efficacy))
    ]
    fixed = [scenario for scenario in varying if has_a_fixed_position(scenario.efficacy)]
    if sum(each.weight for each in fixed) < _LEAST_FIXED_SHARE * sum(e.weight for e in varying):
        return []
    return list(dict.fromkeys(scenario.efficacy.name for scenario in fixed))


def _rivals(study: BaseStudy, best: Study, tried: Sequence[Evaluation]) -> list[Study]:
    """The best design with other doses: the best other sets that were tried, and the widest."""
    assert study.search is not None
    dimension = study.search.space[_DOSES]
    ranked = [found.candidate.study.design.doses for found in sorted(tried, key=Evaluation.rank)]
    widest = sorted(set(dimension.subset_of or max(ranked, key=len)))
    axis, rivals = Grid({_DOSES: dimension}).axes[_DOSES], dict[tuple[float, ...], Study]()

    def add(doses: Sequence[float]) -> None:
        rival, flaws = best.varied({_DOSES: list(doses)})
        if not flaws and rival.design.doses != best.design.doses:
            rivals[rival.design.doses] = rival

    for doses in dict.fromkeys(ranked):
        if len(rivals) < _RIVALS and axis.holds(list(doses)):
            add(doses)
    add(widest)
    return list(rivals.values())
