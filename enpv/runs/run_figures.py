"""A run's figures, put together from the sums of its blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from enpv.runs.appraised import Appraised, Example
from enpv.runs.benchmarks import programme_benchmarks
from enpv.runs.block_sums import (
    Everything,
    Money,
    Operating,
    Unpooled,
    Valued,
    all_sums,
    cash_by_threshold,
    money_sums,
    operating_sums,
)
from enpv.runs.calibrator import Calibrator, given_threshold
from enpv.runs.design_figures import constraint_figures, design_figures, planned_figure
from enpv.runs.memory import give_back
from enpv.runs.straight import AgainstStraight
from enpv.study.spec import BaseStudy, Study
from reports.results.simulate import (
    Simulation,
    SimulationWithPhase2,
    VerdictChances,
    Verdicts,
    has_phase2,
)
from reports.results.value import AgainstNoTrial, MoneyFigures, ValuedDesign
from trialsim.estimates import Array, Estimate, Strata
from trialsim.moments import pooled
from trialsim.readout import Truths
from trialsim.results.escalation import EscalationInGroup
from trialsim.results.groups import efficacy_groups, scenario_groups
from trialsim.results.phase2 import Phase2InGroup
from trialsim.stages.running import Stages
from trialsim.tally import Tallied
from trialsim.typical_trials import typical_escalation, typical_phase2
from valuation.cash_flows import cash_table, year_to_sum_again
from valuation.npv_distribution import npv_distribution
from valuation.results import CashYear
from valuation.summary import detail
from valuation.threshold_noise import Calibrated
from valuation.worth import Worth

_Figures = TypeVar("_Figures")
_Sums = TypeVar("_Sums")


class Programmes(ABC):
    """One design's simulated programmes, whether they are in hand or with the workers."""

    study: BaseStudy
    calibrator: Calibrator

    @property
    @abstractmethod
    def strata(self) -> Strata: ...

    @property
    @abstractmethod
    def keys(self) -> Array:
        """Of each trial's random numbers."""

    @property
    @abstractmethod
    def worth(self) -> Worth: ...

    @property
    @abstractmethod
    def against_straight(self) -> AgainstStraight: ...

    @property
    def holds_its_trials(self) -> bool:
        """If not, `stages_at` simulates them again."""
        return True

    @abstractmethod
    def truths_at(self, rows: Array) -> Truths:
        """Some of the truths as they were drawn, in one stratum."""

    @abstractmethod
    def stages_at(self, rows: Array) -> Stages:
        """Some of the programmes, in one stratum."""

    @abstractmethod
    def _each_block(self, read: Callable[[Appraised], _Sums]) -> list[_Sums]: ...

    @cached_property
    def calibrated(self) -> Calibrated | None:
        return self.calibrator.calibrated(self.study)

    @property
    def threshold(self) -> float | None:
        return self.calibrated.threshold if self.calibrated else given_threshold(self.study)

    @property
    def _thresholds(self) -> Sequence[float]:
        return self.calibrated.thresholds if self.calibrated else [self.threshold or 0]

    def _widened(self, by_threshold: Sequence[_Figures]) -> _Figures:
        """A calibrated threshold's noise is added to each error."""
        return self.calibrated.widened(*by_threshold) if self.calibrated else by_threshold[0]

    @cached_property
    def _everything(self) -> tuple[Everything, list[Unpooled]]:
        sums, unpooled = zip(*self._each_block(partial(all_sums, self._thresholds)), strict=True)
        return pooled(sums), list(unpooled)

    def operating_figures(self) -> Simulation:
        return self._operating(pooled(self._each_block(partial(operating_sums, self._thresholds))))

    def money_figures(self) -> MoneyFigures:
        sums, unpooled = zip(*self._each_block(partial(money_sums, self._thresholds)), strict=True)
        return self._money(pooled(sums), unpooled)

    def value_figures(self) -> ValuedDesign:
        sums, unpooled = self._everything
        operating = self._operating(sums.operating)
        groups: list[Phase2InGroup | EscalationInGroup] = []
        if has_phase2(operating):
            groups += [*operating["efficacy_curves"], *operating["scenarios"]]
        if stage := operating["escalation"]:
            groups += [*stage["efficacy_curves"], *stage["safety_profiles"], *stage["scenarios"]]
        for group in groups:
            group["enpv"] = self._measured(sums.valued.by_threshold, "enpv", group["name"])
        if calibration := operating["calibration"]:
            calibration["enpv_se"] = self.worth.noises[0].sd
        implied = self._widened([each.figures() for each in sums.compared.implied])
        give_back()
        money = self._money(sums.valued, unpooled)
        unpooled.clear()  # the comparison with no trial needs the memory
        give_back()
        figures: ValuedDesign = {
            **money,
            **operating,
            **self._against_no_trial(),
            "benchmarks": programme_benchmarks(self.study, implied),
        }
        del vars(self)["_everything"]  # what follows a valuation needs the memory
        return figures

    def _operating(self, sums: Operating) -> Simulation:
        study, strata, example, escalation = self.study, self.strata, None, None
        if sums.analyses is not None and sums.go is not None:
            trial = typical_phase2(strata, sums.analyses, sums.go)
            example = None if trial is None else self._example(trial)
        if sums.selected is not None:
            from enpv.runs.escalation_figures import escalation_figures

            shown = example or self._example(typical_escalation(strata, sums.selected, sums.go))
            escalation = self._widened(
                [
                    escalation_figures(study, strata, each.escalation, shown)
                    for each in sums.by_threshold
                ]
            )
        verdicts = [self._verdicts(each.verdicts) for each in sums.by_threshold]
        figures: Simulation = {
            **design_figures(study, self.threshold),
            "dose_unit": study.dose_unit,
            "trials": strata.trials,
            "endpoint": study.endpoint.kind,
            "calibration": self.calibrator.confirmed(study),
            "verdicts": self._widened(verdicts),
            "escalation": escalation,
            "other_stages": sums.other_stages.figures(),
        }
        if not isinstance(study, Study):
            return figures
        from enpv.runs.phase2_figures import one_trial, phase2_figures

        told = one_trial(study, example) if example else None
        phase2 = [phase2_figures(study, strata, each.phase2, told) for each in sums.by_threshold]
        with_phase2: SimulationWithPhase2 = {**figures, **self._widened(phase2)}
        return with_phase2

    def _example(self, trial: int) -> Example:
        # Twice, since a lone readout is taken for a real one, and is valued on a finer grid.
        stages = self.stages_at(np.array([trial, trial]))
        scenario = self.study.truth.scenarios()[self.strata.scenario_of(trial)]
        return Example(Appraised(self.study, stages), scenario.name, self.threshold or 0)

    def _verdicts(self, sums: Tallied[VerdictChances] | None) -> Verdicts | None:
        if sums is None:
            return None
        truth = self.study.truth
        curves, scenarios = efficacy_groups(truth, self.strata), scenario_groups(truth, self.strata)
        return {
            "overall": sums.figures(truth.weights()),
            "efficacy_curves": [{**g, **sums.figures(truth.weights(g["name"]))} for g in curves],
            "scenarios": [{**g, **sums.figures(truth.weights(g["name"]))} for g in scenarios],
        }

    def _measured(self, sums: list[Money], measure: str, scenario: str | None) -> Estimate:
        weights = self.study.truth.weights(scenario)
        return self._widened([each.measures.figures(weights)[measure] for each in sums])

    def _money(self, valued: Valued, blocks: Sequence[Unpooled]) -> MoneyFigures:
        study, market, sums = self.study, self.study.programme().market, valued.by_threshold
        details = []
        for place, cash in enumerate(self._cash_tables(blocks)):
            outcomes = [(block.outcomes, block.goes[place]) for block in blocks]
            npv = npv_distribution(market, self.strata, outcomes)
            details.append(detail(sums[place].detail, npv, cash))
        measures = [
            self._measured(sums, limit.measure, limit.scenario)
            if limit.is_simulated
            else planned_figure(study, limit)
            for limit in study.constraints.limits()
        ]
        return {
            "unit": market.unit,
            **self._widened([each.headline.figures() for each in sums]),
            "enpv": self.worth.enpv,  # the same to the last digit as every other command gives
            **self._widened(details),
            "constraints": constraint_figures(study, measures),
        }

    def _cash_tables(self, blocks: Sequence[Unpooled]) -> list[list[CashYear]]:
        """One for each threshold."""
        sums = [block.cash for block in blocks]
        if years := year_to_sum_again([each[0] for each in sums]):
            sums = self._each_block(partial(cash_by_threshold, self._thresholds, years))
        return [cash_table(parts) for parts in zip(*sums, strict=True)]

    def _against_no_trial(self) -> AgainstNoTrial:
        """None for individualised dosing, where Phase 3 has no rule to test without a trial."""
        if self.study.truth.exposure:
            return {"over_straight": None, "straight": None}
        rival = self.against_straight
        return {"over_straight": rival.gain.enpv, "straight": rival.figures()}
