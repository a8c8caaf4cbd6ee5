"""One design, simulated and turned into figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from enpv.runs.benchmarks import programme_benchmarks
from enpv.runs.calibrator import Calibrator, given_threshold, posterior_value_of
from enpv.runs.design_figures import constraint_figures, design_figures, planned_figure
from enpv.runs.go_reason import go_reason
from enpv.runs.progress import LOADING, Progress
from enpv.runs.stage_figures import escalation_harms, other_stage_figures
from enpv.runs.straight import AgainstStraight
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from optimizer.constraints import Limit
from reports.results.simulate import (
    EscalationFigures,
    GoVerdict,
    Simulation,
    SimulationWithPhase2,
    VerdictChances,
    Verdicts,
    has_phase2,
)
from reports.results.value import AgainstNoTrial, MoneyFigures, ValuedDesign
from trialsim.estimates import Array, Estimate
from trialsim.readout import Readout, Truths
from trialsim.results.escalation import EscalationInGroup
from trialsim.results.groups import efficacy_groups, scenario_groups
from trialsim.results.phase2 import Phase2InGroup
from trialsim.stages.running import Stages
from trialsim.typical_trials import typical_phase2
from valuation.decision import Decision
from valuation.industry.comparison import Implied
from valuation.industry.implied import implied_by_programmes
from valuation.posterior_value import PosteriorValue
from valuation.summary import detail, headline
from valuation.threshold_noise import Calibrated
from valuation.true_value import TrueValue, true_value_of
from valuation.worth import Worth

_Figures = TypeVar("_Figures")


def _read_the_same_evidence(first: Decision | None, second: Decision | None) -> bool:
    """Whether two go rules differ at most in where their threshold lies."""
    if first is None or second is None or first.has_threshold != second.has_threshold:
        return False
    return first.model_copy(update={"go_probability": second.go_probability}) == second


@dataclass(frozen=True)
class Simulated:
    study: BaseStudy
    stages: Stages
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
    def truths(self) -> Truths:
        return self.stages.truths

    @property
    def readout(self) -> Readout:
        assert self.stages.readout is not None
        return self.stages.readout

    @property
    def _decision(self) -> Decision:
        assert self.study.decision is not None
        return self.study.decision

    def under(self, study: BaseStudy) -> "Simulated":
        """The same trials, with other rules or money after them. What still holds is kept."""
        other = replace(self, study=study)
        if all(getattr(study, key) == getattr(self.study, key) for key in study.money_sections()):
            kept = ["posterior_value", "true_value", "_escalation_measures"]
            if _read_the_same_evidence(study.decision, self.study.decision):
                kept.append("evidence")
            vars(other).update({key: each for key, each in vars(self).items() if key in kept})
        return other

    @cached_property
    def calibrated(self) -> Calibrated | None:
        return self.calibrator.calibrated(self.study)

    @property
    def threshold(self) -> float | None:
        return self.calibrated.threshold if self.calibrated else given_threshold(self.study)

    @cached_property
    def posterior_value(self) -> PosteriorValue:
        return posterior_value_of(self.study, self.readout)

    @cached_property
    def evidence(self) -> Array:
        return self.posterior_value.evidence(self._decision)

    @cached_property
    def go(self) -> Array:
        return self.evidence >= (self.threshold or 0)

    @cached_property
    def true_value(self) -> TrueValue:
        programme, utility = self.study.programme(), self.study.utility
        assert utility is not None
        return true_value_of(
            programme, utility, self.posterior_value, self.truths, self.stages.usage
        )

    @property
    def values(self) -> Array:
        """Each programme's expected NPV."""
        return self.true_value.expected_npv(self.go)

    @property
    def worth(self) -> Worth:
        strata, noises = self.truths.strata, []

        def enpv(threshold: float) -> float:
            return strata.mean(self.true_value.expected_npv(self.evidence >= threshold))["mean"]

        if self.calibrated:
            noises.append(self.calibrated.noise(enpv))
        return Worth(self.values, strata, tuple(noises))

    def figures(self, given_go: Callable[[Array], _Figures]) -> _Figures:
        """Of the trials' go decisions. A calibrated threshold's noise is added to each error."""
        if self.calibrated is None:
            return given_go(self.go)
        return self.calibrated.with_noise(lambda threshold: given_go(self.evidence >= threshold))

    def mean_with_go(self, values: Array | float = 1.0) -> Estimate:
        """Over all programmes, of what counts only in those that go on."""
        return self.figures(lambda go: self.truths.strata.mean(go * values))

    @cached_property
    def _escalation_measures(self) -> dict[str, Estimate]:
        harms = escalation_harms(self.study, self.stages)
        return {name: self.truths.strata.mean(each) for name, each in harms.items()}

    def measure(self, limit: Limit) -> Estimate:
        match limit.measure:
            case "false_go":
                return self.mean_with_go(self.true_value.below_csmu)
            case "unsafe_go":
                return self.mean_with_go(self.true_value.unsafe)
            case "go_rate":
                weights = self.study.truth.weights(limit.scenario)
                return self.figures(lambda go: self.truths.strata.by_scenario(go).mix(weights))
        if limit.is_simulated:
            return self._escalation_measures[limit.measure]
        return planned_figure(self.study, limit)

    def operating_figures(self) -> Simulation:
        from enpv.runs.escalation_figures import escalation_figures
        from enpv.runs.phase2_figures import one_trial, phase2_figures

        study, stages, trial = self.study, self.stages, None
        if isinstance(study, Study):
            trial = typical_phase2(self.truths.strata, self.readout, self.go)

        def escalation(go: Array | None) -> EscalationFigures | None:
            return escalation_figures(study, stages, go, trial) if study.escalation else None

        figures: Simulation = {
            **design_figures(study, self.threshold),
            "dose_unit": study.dose_unit,
            "trials": self.truths.strata.trials,
            "endpoint": study.endpoint.kind,
            "calibration": self.calibrator.confirmed(study),
            "verdicts": self._verdicts(),
            "escalation": self.figures(escalation) if study.decision else escalation(None),
            "other_stages": other_stage_figures(stages),
        }
        if not isinstance(study, Study):
            return figures
        example = None
        if trial is not None:
            example = one_trial(study, stages, self.go, trial, self._verdict_on(trial))
        phase2 = self.figures(lambda go: phase2_figures(study, stages, go, example))
        with_phase2: SimulationWithPhase2 = {**figures, **phase2}
        return with_phase2

    def _verdict_on(self, trial: int) -> GoVerdict:
        verdicts = self.posterior_value.verdicts(self._decision, self.threshold or 0)
        return {
            "verdict": next(name for name, holds in verdicts.items() if holds[trial]),
            "because": go_reason(self._decision, self.posterior_value, trial),
        }

    def _verdicts(self) -> Verdicts | None:
        if not (self.study.decision and self._decision.rule == "targets"):
            return None

        truth, strata = self.study.truth, self.truths.strata

        def at(threshold: float) -> Verdicts:
            verdicts = self.posterior_value.verdicts(self._decision, threshold)
            means = [strata.by_scenario(verdicts[name]) for name in ("go", "consider", "stop")]

            def given(name: str | None) -> VerdictChances:
                go, consider, stop = (each.mix(truth.weights(name)) for each in means)
                return {"go": go, "consider": consider, "stop": stop}

            curves, scenarios = efficacy_groups(truth, strata), scenario_groups(truth, strata)
            return {
                "overall": given(None),
                "efficacy_curves": [{**each, **given(each["name"])} for each in curves],
                "scenarios": [{**each, **given(each["name"])} for each in scenarios],
            }

        return self.calibrated.with_noise(at) if self.calibrated else at(self.threshold or 0)

    def value_figures(self) -> ValuedDesign:
        operating, worth = self.operating_figures(), self.worth
        groups: list[Phase2InGroup | EscalationInGroup] = []
        if has_phase2(operating):
            groups += [*operating["efficacy_curves"], *operating["scenarios"]]
        if stage := operating["escalation"]:
            groups += [*stage["efficacy_curves"], *stage["safety_profiles"], *stage["scenarios"]]

        def enpv_by_group(go: Array) -> list[Estimate]:
            npv = worth.strata.by_scenario(self.true_value.expected_npv(go))
            return [npv.mix(self.study.truth.weights(group["name"])) for group in groups]

        for group, enpv in zip(groups, self.figures(enpv_by_group), strict=True):
            group["enpv"] = enpv
        if calibration := operating["calibration"]:
            calibration["enpv_se"] = worth.noises[0].sd
        return {
            **self.money_figures(),
            **operating,
            **self._against_no_trial(),
            "benchmarks": programme_benchmarks(self.study, self.implied()),
        }

    def implied(self) -> Implied:
        """The transition rates, durations and costs that can be set beside benchmarks."""
        phase3, usage, strata = self.study.programme().phase3, self.stages.usage, self.truths.strata
        return self.figures(
            lambda go: implied_by_programmes(phase3, self.true_value, usage, go, strata)
        )

    @cached_property
    def against_straight(self) -> AgainstStraight:
        return AgainstStraight(self.study, self.stages, self.true_value, self.go, self.worth)

    def _against_no_trial(self) -> AgainstNoTrial:
        """None for individualised dosing, where Phase 3 has no rule to test without a trial."""
        if self.study.truth.exposure:
            return {"over_straight": None, "straight": None}
        rival = self.against_straight
        return {"over_straight": rival.gain.enpv, "straight": rival.figures()}

    def money_figures(self) -> MoneyFigures:
        true_value, truths = self.true_value, self.truths
        measures = [self.measure(limit) for limit in self.study.constraints.limits()]
        return {
            "unit": true_value.market.unit,
            **self.figures(lambda go: headline(true_value, go, truths.strata)),
            **self.figures(lambda go: detail(true_value, go, truths)),
            "constraints": constraint_figures(self.study, measures),
        }
