"""One design, simulated and turned into figures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from enpv.runs.calibrator import Calibrator, outlook_of
from enpv.runs.design_figures import constraint_figures, design_figures, planned_figure
from enpv.runs.progress import LOADING, Progress
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from optimizer.constraints import Limit
from trialsim.characteristics import by_group
from trialsim.estimates import Array, Estimate
from trialsim.readout import Readout, Truths
from trialsim.stages import Stages
from valuation.decision import Decision
from valuation.outlook import Outlook
from valuation.programme import Programme
from valuation.prospects import Prospects, prospects_of
from valuation.summary import detail, headline

_MONEY = tuple(Programme.model_fields)
_GROUPINGS = ("efficacy_curves", "safety_profiles", "scenarios")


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
        if all(getattr(study, key, None) == getattr(self.study, key, None) for key in _MONEY):
            kept = ("outlook", "prospects", "_escalation_measures")
            vars(other).update({key: each for key, each in vars(self).items() if key in kept})
        return other

    @cached_property
    def threshold(self) -> float | None:
        return self.calibrator.threshold(self.study)

    @cached_property
    def outlook(self) -> Outlook:
        return outlook_of(self.study, self.readout)

    @cached_property
    def evidence(self) -> Array:
        return self.outlook.evidence(self._decision)

    @cached_property
    def go(self) -> Array:
        return self.evidence >= (self.threshold or 0)

    @cached_property
    def prospects(self) -> Prospects:
        programme, utility = self.study.programme(), self.study.utility
        assert utility is not None
        return prospects_of(programme, utility, self.outlook, self.truths, self.stages.escalated)

    @property
    def values(self) -> Array:
        """Each programme's expected NPV."""
        return self.prospects.expected_npv(self.go)

    @cached_property
    def _escalation_measures(self) -> dict[str, Estimate]:
        from trialsim.escalation.characteristics import chose_unsafe, overdosed

        utility, escalated, mean = (
            self.study.utility,
            self.stages.escalated,
            self.truths.strata.mean,
        )
        assert utility is not None and escalated is not None
        return {
            "overdosed_patients": mean(overdosed(utility, self.truths, escalated)),
            "unsafe_selection": mean(chose_unsafe(utility, self.truths, escalated)),
        }

    def measure(self, limit: Limit) -> Estimate:
        strata, go = self.truths.strata, self.go
        match limit.measure:
            case "false_go":
                return strata.mean(go & self.prospects.below_csmu)
            case "unsafe_go":
                return strata.mean(go & self.prospects.unsafe)
            case "go_rate":
                return strata.by_scenario(go).mix(self.study.truth.weights(limit.scenario))
        if limit.is_simulated:
            return self._escalation_measures[limit.measure]
        return planned_figure(self.study, limit)

    def operating_figures(self) -> dict[str, Any]:
        from enpv.runs.escalation_figures import escalation_figures
        from enpv.runs.phase2_figures import phase2_figures, told_trial

        study, decision, trial = self.study, self.study.decision, None
        go = self.go if decision else None
        figures = {
            **design_figures(study, self.threshold),
            "dose_unit": study.dose_unit,
            "trials": self.truths.strata.trials,
            "endpoint": study.endpoint.kind,
            "calibration": self.calibrator.confirmed(study),
            "verdicts": self._verdicts(),
        }
        if isinstance(study, Study) and go is not None:
            trial = told_trial(self.truths, self.readout, go)
            figures |= phase2_figures(study, self.stages, go, trial)
        return figures | {
            "escalation": study.escalation and escalation_figures(study, self.stages, go, trial)
        }

    def _verdicts(self) -> dict[str, Any] | None:
        if not (self.study.decision and self._decision.rule == "targets"):
            return None
        verdicts = self.outlook.verdicts(self._decision, self.threshold or 0)
        figures = {name: self.truths.strata.by_scenario(each) for name, each in verdicts.items()}
        return by_group(self.study.truth, self.truths, figures)

    def value_figures(self) -> dict[str, Any]:
        study, prospects, strata = self.study, self.prospects, self.truths.strata
        go = self.go
        operating = self.operating_figures()
        npv = strata.by_scenario(prospects.expected_npv(go))
        for stage in (operating, operating["escalation"] or {}):
            for group in (each for key in _GROUPINGS for each in stage.get(key, ())):
                group["enpv"] = npv.mix(study.truth.weights(group["name"]))
        if calibration := operating["calibration"]:
            low, high = (
                strata.mean(prospects.expected_npv(self.evidence >= threshold))["mean"]
                for threshold in self.calibrator.one_error_either_way(
                    study, calibration["false_positive_rate"]
                )
            )
            calibration["enpv_se"] = abs(high - low) / 2
        return self.money_figures() | operating

    def money_figures(self) -> dict[str, Any]:
        measures = [self.measure(limit) for limit in self.study.constraints.limits()]
        return {
            "unit": self.prospects.market.unit,
            **headline(self.prospects, self.go, self.truths.strata),
            **detail(self.prospects, self.go, self.truths),
            "constraints": constraint_figures(self.study, measures),
        }
