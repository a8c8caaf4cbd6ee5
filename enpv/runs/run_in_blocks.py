"""A run whose trials stay with the workers, so that its length is not limited by memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from enpv.runs.appraised import Appraised
from enpv.runs.blocks import Block, Trials
from enpv.runs.calibrator import Calibrator
from enpv.runs.kept_trials import is_keeping, keep
from enpv.runs.progress import Progress, silent
from enpv.runs.run_figures import Programmes
from enpv.runs.straight import AgainstStraight, KeptStages
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from trialsim.estimates import Array, Strata
from trialsim.moments import pooled
from trialsim.readout import Truths, Usage
from trialsim.stages.running import Stages
from valuation.alternatives import AfterGo, Rule, Skipping, Straight
from valuation.worth import Worth

_Sums = TypeVar("_Sums")


@dataclass(frozen=True)
class RunInBlocks(Programmes):
    study: BaseStudy  # it may differ from that of the trials in what acts after them
    trials: Trials
    calibrator: Calibrator
    progress: Progress = silent

    @classmethod
    def of(cls, study: BaseStudy, workers: Workers, progress: Progress) -> "RunInBlocks":
        count = study.simulation.trials
        calibrator = Calibrator(study, count, "final", workers)
        trials = Trials(study, count, "final", workers)
        trials.are_held |= is_keeping()  # all of them will be needed
        if study.decision and study.decision.calibrate:
            progress("Calibrating the go threshold", 0.0)
        return cls(study, trials, calibrator, progress)

    @property
    def strata(self) -> Strata:
        return self.trials.strata

    @property
    def keys(self) -> Array:
        return self.trials.keys

    @cached_property
    def worth(self) -> Worth:
        stakes = self._everything[0].valued.stakes
        return stakes.worth(self.strata, self.threshold, self.calibrated)

    @cached_property
    def against_straight(self) -> AgainstStraight:
        compared, study = self._everything[0].compared, self.study
        assert study.utility is not None
        usage, cleared = compared.kept
        skipping = _SkippingInBlocks(
            compared.kept.programme(study), study.utility, self.trials, usage, cleared, study
        )
        return AgainstStraight(study, skipping, self.worth, lambda: compared.at_stake)

    @property
    def holds_its_trials(self) -> bool:
        return self.trials.are_held

    def truths_at(self, rows: Array) -> Truths:
        return self.trials.only(rows)

    def stages_at(self, rows: Array) -> Stages:
        return self.trials.stages_at(rows)

    def keep(self) -> None:
        """Leaves the trials on disk, if that was asked for."""
        if is_keeping():
            keep(self.trials.whole)

    def _each_block(self, read: Callable[[Appraised], _Sums]) -> list[_Sums]:
        found = []
        for sums in self.trials.each(partial(_appraised, read, self.study)):
            found.append(sums)
            self.progress("Simulating", len(found) / len(self.trials.blocks))
        return found


def _appraised(read: Callable[[Appraised], _Sums], study: BaseStudy, stages: Stages) -> _Sums:
    return read(Appraised(study, stages))


@dataclass(frozen=True)
class _SkippingInBlocks(Skipping):
    truths: Trials
    study: BaseStudy

    def under(self, rule: Rule) -> Straight:
        """It needs only the truths, which are drawn again, so nothing is simulated."""
        tasks, start = [], 0
        for block in self.truths.blocks:
            rows = slice(start, start := start + block.strata.trials)
            usage = {
                name: Usage(*(each[rows] for each in used)) for name, used in self.usage.items()
            }
            kept = KeptStages(usage, self.cleared[rows])
            tasks.append(partial(_straight_on, self.study, block, kept, rule))
        return Straight(rule, *pooled(list(self.truths.workers.each(tasks))))


def _straight_on(
    study: BaseStudy, block: Block, kept: KeptStages, rule: Rule, _: Workers
) -> tuple[Array, AfterGo, Array]:
    _rule, go, later, values = kept.without_phase2(study, block.truths(study)).under(rule)
    return go, AfterGo(*(getattr(later, name) for name in AfterGo._fields)), values
