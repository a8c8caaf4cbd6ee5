"""A search's finalist, valued trial by trial so that finalists can be compared in pairs."""

from collections.abc import Callable
from functools import partial

from enpv.runs.appraised import Appraised
from enpv.runs.blocks import Trials
from enpv.runs.calibrator import Calibrator, given_threshold
from enpv.runs.run_in_blocks import RunInBlocks
from enpv.runs.scoring import Scorer, Sums
from enpv.study.spec import BaseStudy
from optimizer.axes import Point
from optimizer.problem import Score
from trialsim.estimates import Estimate
from trialsim.moments import pooled
from trialsim.stages.running import Stages
from valuation.worth import Stakes, Worth


class StudySimulation:
    """Nothing is simulated until a policy is asked for. Every policy is then scored."""

    def __init__(
        self,
        design: BaseStudy,
        trials: Trials,
        calibrator: Calibrator,
        scorer: Scorer,
        with_policy: Callable[[BaseStudy, Point], BaseStudy],
        thresholds: dict[str, float | None],
    ) -> None:
        """It records each policy's go threshold in `thresholds`."""
        self._design, self._trials, self._calibrator = design, trials, calibrator
        self._scorer, self._with_policy, self._thresholds = scorer, with_policy, thresholds
        self._scores: dict[str, Score] = {}
        self._stakes: tuple[BaseStudy, Stakes] | None = None  # the last, and under what

    def under(self, policy: Point) -> RunInBlocks:
        self._stakes = None  # the run finds its own, and needs the memory
        return RunInBlocks(self._with_policy(self._design, policy), self._trials, self._calibrator)

    def score(self, policy: Point) -> Score:
        if (name := repr(policy)) not in self._scores:
            self._score_all(self._scorer.including(policy), policy)
        if not self._has_stakes(self._with_policy(self._design, policy)):
            return self._scores[name]
        # This is the eNPV that `enpv value` gives, to the last digit.
        return self._scores[name]._replace(value=self.values(policy).enpv)

    def _has_stakes(self, study: BaseStudy) -> bool:
        """Whether those in hand were found under a study that differs at most in its threshold."""
        if self._stakes is None or study.decision is None:
            return False
        held = self._stakes[0]
        has_same_money = (held.phase3, held.market) == (study.phase3, study.market)
        return has_same_money and study.decision.reads_the_same_as(held.decision)

    def _score_all(self, scorer: Scorer, policy: Point) -> None:
        """The same reading gives the stakes under one policy, since trials may not be held."""
        design, study = self._design, self._with_policy(self._design, policy)
        calibrations = scorer.calibrations(design, self._calibrator)
        read = partial(_sums_and_stakes, scorer.reader(design, calibrations), study)
        sums, stakes = pooled(list(self._trials.each(read)))
        self._stakes = study, stakes
        scored = scorer.from_sums(design, sums, calibrations)
        for each, found in zip(scorer.policies, scored, strict=True):
            self._scores.setdefault(repr(each), found.score)
            self._thresholds[repr(each)] = found.threshold

    def values(self, policy: Point) -> Worth:
        study = self._with_policy(self._design, policy)
        if self._stakes is None or not self._has_stakes(study):
            self._stakes = study, pooled(list(self._trials.each(partial(_stakes, study))))
        calibrated = self._calibrator.calibrated(study)
        threshold = calibrated.threshold if calibrated else given_threshold(study)
        self._thresholds[repr(policy)] = threshold
        return self._stakes[1].worth(self._trials.strata, threshold, calibrated)

    def mean(self, values: Worth) -> Estimate:
        return values.enpv


def _stakes(study: BaseStudy, stages: Stages) -> Stakes:
    return Appraised(study, stages).stakes


def _sums_and_stakes(
    read: Callable[[Stages], list[Sums]], study: BaseStudy, stages: Stages
) -> tuple[list[Sums], Stakes]:
    return read(stages), _stakes(study, stages)
