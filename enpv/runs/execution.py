"""One design's simulated programmes, all in hand, for valuing them in many ways."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from enpv.runs.appraised import Appraised
from enpv.runs.blocks import cuts_of
from enpv.runs.calibrator import Calibrator
from enpv.runs.design_figures import planned_figure
from enpv.runs.progress import LOADING, Progress
from enpv.runs.run_figures import Programmes
from enpv.runs.stage_figures import escalation_harms
from enpv.runs.straight import AgainstStraight, AtStake, without_phase2
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from optimizer.constraints import Limit
from trialsim.estimates import Array, Estimate, Strata
from trialsim.moments import Moments, pooled
from trialsim.readout import Truths
from trialsim.stages.running import Stages
from valuation.industry.comparison import Implied
from valuation.industry.implied import implied_by_programmes
from valuation.worth import Worth

_Sums = TypeVar("_Sums")
_Figures = TypeVar("_Figures")


@dataclass(frozen=True)
class Simulated(Appraised, Programmes):
    calibrator: Calibrator

    @classmethod
    def run(cls, study: BaseStudy, workers: Workers, progress: Progress) -> "Simulated":
        progress(LOADING, 0.0)
        # numba takes a second to import, which `enpv check` should not pay.
        from trialsim.truth.draw import draw_truths

        trials, decision = study.simulation.trials, study.decision
        truths = draw_truths(study, trials, study.simulation.seed)
        stages = workers.run(
            study, truths, bool(decision), lambda n: progress("Simulating", n / trials)
        )
        if decision and decision.calibrate:
            progress("Calibrating the go threshold", 1.0)
        return cls(study, stages, Calibrator(study, trials, "final", workers))

    @property
    def strata(self) -> Strata:
        return self.truths.strata

    @property
    def keys(self) -> Array:
        return self.truths.keys

    def truths_at(self, rows: Array) -> Truths:
        return self.stages.drawn.only(rows)

    def stages_at(self, rows: Array) -> Stages:
        return self.stages.only(rows)

    def _each_block(self, read: Callable[[Appraised], _Sums]) -> list[_Sums]:
        return [read(self)]

    def under(self, study: BaseStudy) -> "Simulated":
        """The same trials, with other rules or money after them. What still holds is kept."""
        other = replace(self, study=study)
        if all(getattr(study, key) == getattr(self.study, key) for key in study.money_sections()):
            kept = ["posterior_value", "true_value", "_escalation_measures"]
            if study.decision and study.decision.reads_the_same_as(self.study.decision):
                kept.append("evidence")
            vars(other).update({key: each for key, each in vars(self).items() if key in kept})
        return other

    @cached_property
    def go(self) -> Array:
        return self.evidence >= (self.threshold or 0)

    @property
    def values(self) -> Array:
        """Each programme's expected NPV."""
        return self.true_value.expected_npv(self.go)

    @property
    def worth(self) -> Worth:
        return self.stakes.worth(self.strata, self.threshold, self.calibrated)

    def figures(self, given_go: Callable[[Array], _Figures]) -> _Figures:
        """Of the trials' go decisions. A calibrated threshold's noise is added to each error."""
        if self.calibrated is None:
            return given_go(self.go)
        return self.calibrated.with_noise(lambda threshold: given_go(self.evidence >= threshold))

    def mean_with_go(self, values: Array | float = 1.0) -> Estimate:
        """Over all programmes, of what counts only in those that go on."""
        return self.figures(lambda go: self.truths.strata.mean(go * values))

    def _mean_in_blocks(self, values: Array, weights: Array | None = None) -> Estimate:
        """Summed as a valuation's blocks sum it, so that the two agree to the last digit."""
        cuts = cuts_of(self.study, self.strata)
        pieces = np.split(values, np.cumsum([cut.trials for cut in cuts[:-1]], dtype=np.int64))
        return pooled([*map(Moments.of, pieces, cuts)]).mean(weights)

    @cached_property
    def _escalation_measures(self) -> dict[str, Estimate]:
        harms = escalation_harms(self.study, self.stages)
        return {name: self._mean_in_blocks(each) for name, each in harms.items()}

    def measure(self, limit: Limit) -> Estimate:
        match limit.measure:
            case "false_go":
                return self.figures(
                    lambda go: self._mean_in_blocks(go * self.true_value.below_csmu)
                )
            case "unsafe_go":
                return self.figures(lambda go: self._mean_in_blocks(go & self.true_value.unsafe))
            case "go_rate":
                weights = self.study.truth.weights(limit.scenario)
                return self.figures(lambda go: self._mean_in_blocks(go, weights))
        if limit.is_simulated:
            return self._escalation_measures[limit.measure]
        return planned_figure(self.study, limit)

    def implied(self) -> Implied:
        """The transition rates, durations and costs that can be set beside benchmarks."""
        phase3, usage, strata = self.study.programme().phase3, self.stages.usage, self.truths.strata
        return self.figures(
            lambda go: implied_by_programmes(phase3, self.true_value, usage, go, strata)
        )

    @cached_property
    def against_straight(self) -> AgainstStraight:
        skipping = without_phase2(self.study, self.stages)
        return AgainstStraight(self.study, skipping, self.worth, lambda: AtStake.of(self, self.go))
