"""Whether a search's doses are best only because of the few curves that the truth lists."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from enpv.runs.blocks import BLOCK_TRIALS, Block
from enpv.runs.calibrator import HeldThreshold, given_threshold
from enpv.runs.comparing import Contender
from enpv.runs.execution import Simulated
from enpv.runs.recalling import Recalling
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from optimizer.axes import Grid
from optimizer.evaluation import Evaluation
from optimizer.neyman import with_the_same_errors
from optimizer.ties import go_or_no_go, is_loss
from reports.results.robustness import DoseSetCheck, RivalDoses
from trialsim.estimates import Array, Strata
from trialsim.truth.draw import strata_of
from valuation.smoothed_truth import HEIGHT_SD, POSITION_SD, has_a_fixed_position, smoothed
from valuation.threshold_noise import Calibrated
from valuation.worth import Worth

_DOSES = "design.doses"
_RIVALS = 2  # beside the set of all doses
# Of the weight of the curves that change with dose. With less, the truth is smooth enough.
_LEAST_FIXED_SHARE = 0.25
_PILOT_DIVISOR, _LEAST_IN_PILOT = 12, 30  # the second is for each scenario, on average


class _Designs(NamedTuple):
    """The best design first, and then its rivals. All keep its go threshold."""

    studies: list[Study]
    calibrated: Calibrated | None
    workers: Workers

    def leads(self, strata: Strata, stage: str, smoothings: Sequence[bool]) -> list[list[Worth]]:
        """[truth][rival]: the best design's lead, with the truth smoothed or not."""
        given = given_threshold(self.studies[0]) or 0.0
        thresholds = self.calibrated.thresholds if self.calibrated else (given,)
        blocks = [Block(each, stage, None, False) for each in strata.blocks(BLOCK_TRIALS)]
        parts = self.workers.each(
            [
                partial(_values, study, block, smoothings, thresholds)
                for study in self.studies
                for block in blocks
            ]
        )
        own, *others = (
            [self._worth(each, strata) for each in np.concatenate([*islice(parts, len(blocks))], 2)]
            for _ in self.studies
        )
        return [[worth - other[truth] for other in others] for truth, worth in enumerate(own)]

    def _worth(self, by_threshold: Array, strata: Strata) -> Worth:
        if self.calibrated is None:
            return Worth(by_threshold[0], strata)
        enpvs = (strata.mean(values)["mean"] for values in by_threshold)
        enpv_at = dict(zip(self.calibrated.thresholds, enpvs, strict=True))
        noise = self.calibrated.noise(lambda threshold: enpv_at[threshold])
        return Worth(by_threshold[0], strata, (noise,))


def _values(
    study: Study,
    block: Block,
    smoothings: Sequence[bool],
    thresholds: Sequence[float],
    workers: Workers,
) -> Array:
    """[truth, threshold, trial]: each programme's expected NPV."""
    listed, recalling, values = block.truths(study), Recalling(workers), []
    for is_smoothed in smoothings:
        truths = smoothed(study.truth, np.array(study.doses), listed) if is_smoothed else listed
        run = Simulated(study, recalling.run(study, truths), HeldThreshold(None))
        values.append([run.true_value.expected_npv(run.evidence >= each) for each in thresholds])
    return np.array(values)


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
    designs = _Designs([best.study, *rivals], best.calibrated, workers.suited_to(study))
    strata = _fewest_trials(designs, max(study.search_trials(), study.comparison_trials()))
    as_listed, when_smoothed = designs.leads(strata, "dose sets", (False, True))
    compared: list[RivalDoses] = [
        {
            "doses": list(rival.design.doses),
            "lead_as_listed": before.enpv,
            "lead_smoothed": after.enpv,
            "verdict": verdict_on_lead(before, after),
        }
        for rival, before, after in zip(rivals, as_listed, when_smoothed, strict=True)
    ]
    return {
        "doses": list(best.study.design.doses),
        "dose_unit": study.dose_unit,
        "curves": curves,
        "position_sd": POSITION_SD,
        "height_sd": HEIGHT_SD,
        "trials": strata.trials,
        "rivals": compared,
        "is_fragile": any(each["verdict"] != "holds" for each in compared),
    }


def _fewest_trials(designs: _Designs, usual_trials: int) -> Strata:
    """Shared among the scenarios so that the leads are as precise as on the usual trials.

    Doses matter little to a drug that fails with all of them. So a pilot, whose trials are not used
    again, finds how much the leads vary in each scenario, and trials go where they vary most.
    """
    truth = designs.studies[0].truth
    usual = strata_of(truth, usual_trials)
    if (pilot_trials := usual_trials // _PILOT_DIVISOR) < _LEAST_IN_PILOT * len(usual.counts):
        return usual
    pilot = strata_of(truth, pilot_trials)
    (leads,) = designs.leads(pilot, "dose sets pilot", (True,))
    variances = (
        np.array([pilot.by_scenario(each.values).variances for each in leads]) * pilot.counts
    )
    return with_the_same_errors(usual, variances)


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
