"""One design, simulated and turned into figures."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from enpv.runs.calibrator import Calibrator
from enpv.study.paths import plain
from enpv.study.spec import Study
from enpv.study.words import limit_label
from enpv.study.words.design import design_rules, design_summary, short_design
from optimizer.constraints import Limit
from trialsim.characteristics import characteristics, effective_doses, target_doses
from trialsim.estimates import Array, Estimate, estimate
from trialsim.readout import Readout, Truths
from valuation.prospects import Prospects, evidence_for_go, prospects_of
from valuation.summary import detail, headline

# Told what is being done, and the share of the whole that is finished.
Progress = Callable[[str, float], None]
LOADING = "Loading the simulator (it compiles on first use)"


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def planned(study: Study, limit: Limit) -> Estimate:
    """A figure that needs no simulation."""
    is_cost = limit.measure == "phase2_budget"
    return estimate(study.planned_cost() if is_cost else study.planned_months())


@dataclass(frozen=True)
class Simulated:
    study: Study
    truths: Truths
    readout: Readout
    calibrator: Calibrator

    @classmethod
    def run(cls, study: Study, workers: int, progress: Progress) -> "Simulated":
        progress(LOADING, 0.0)
        # numba takes a second to import, which `enpv check` should not pay.
        from trialsim.parallel.simulate import simulate_trials
        from trialsim.truth.draw import draw_truths

        trials = study.simulation.trials
        truths = draw_truths(study, trials, study.simulation.seed)
        readout = simulate_trials(
            study, truths, workers, lambda done: progress("Simulating", done / trials)
        )
        if study.decision.calibrate:
            progress("Calibrating the go threshold", 1.0)
        return cls(study, truths, readout, Calibrator(study, trials, "final", workers))

    @cached_property
    def threshold(self) -> float:
        return self.calibrator.threshold(self.study.decision)

    @cached_property
    def prospects(self) -> Prospects:
        return prospects_of(self.study.programme(), self.study.utility, self.readout, self.truths)

    def measure(self, limit: Limit, go: Array) -> Estimate:
        strata = self.truths.strata
        match limit.measure:
            case "false_go":
                return strata.mean(go & self.prospects.below_csmu)
            case "unsafe_go":
                return strata.mean(go & self.prospects.unsafe)
            case "go_rate":
                return strata.by_scenario(go).mix(self.study.truth.weights(limit.scenario))
        return planned(self.study, limit)

    def operating_figures(self) -> dict[str, Any]:
        study = self.study
        go = evidence_for_go(self.readout) >= self.threshold
        return {
            **design_figures(study, self.threshold),
            "arms": study.arm_labels(),
            "doses": list(study.design.doses),
            "dose_unit": study.dose_unit,
            "trials": self.truths.strata.trials,
            "endpoint": study.endpoint.kind,
            "calibration": self.calibrator.confirmed(study.decision),
            **characteristics(study.truth, self.truths, self.readout, go),
            **self._dose_estimates(),
            "one_trial": self._one_trial(go),
        }

    def _dose_estimates(self) -> dict[str, Any]:
        from trialsim.truth.draw import true_effective_doses

        analysis, truth, truths = self.study.analysis, self.study.truth, self.truths
        figures: dict[str, Any] = {"target_dose": None, "effective_dose": None}
        if not analysis.bayesian and analysis.mcp_mod and analysis.mcp_mod.target_effect:
            curves = target_doses(truth, truths, self.readout)
            figures["target_dose"] = {"effect": analysis.mcp_mod.target_effect, "curves": curves}
        if aim := analysis.effective_dose:
            true = true_effective_doses(truth, truths, aim.fraction)
            # The estimate is of a curve in log odds, so a curve in rates has no true value for it.
            true *= truth.effect_scale == "log_odds" or not self.study.endpoint.binary
            curves = effective_doses(truth, truths, self.readout, true)
            figures["effective_dose"] = {"fraction": aim.fraction, "curves": curves}
        return figures

    def _one_trial(self, go: Array) -> dict[str, Any]:
        """In the scenario behind most go decisions, the first trial with the most looks."""
        from trialsim.parallel.simulate import retell

        study, strata, readout = self.study, self.truths.strata, self.readout
        scenario = int((strata.weights * (strata.by_scenario(go).means + 1e-9)).argmax())
        trial = int(strata.starts[scenario] + readout.looks[strata.slices()[scenario]].argmax())
        return {
            "scenario": study.truth.scenarios()[scenario].name,
            "true_effect": self.truths.effect[trial, readout.arms[1:]][
                : readout.dose_count
            ].tolist(),
            "analyses": retell(study, self.truths, trial),
            "selected": study.design.doses[readout.selected[trial]],
            "signal": bool(readout.signal[trial]),
            "go": bool(go[trial]),
        }

    def value_figures(self) -> dict[str, Any]:
        study, prospects, strata = self.study, self.prospects, self.truths.strata
        market, go = study.programme().market, prospects.evidence >= self.threshold
        operating = self.operating_figures()
        npv = strata.by_scenario(prospects.expected_npv(go))
        for group in operating["efficacy_curves"] + operating["scenarios"]:
            group["enpv"] = npv.mix(study.truth.weights(group["name"]))
        if calibration := operating["calibration"]:
            low, high = (
                strata.mean(prospects.expected_npv(prospects.evidence >= threshold))["mean"]
                for threshold in self.calibrator.one_error_either_way(study.decision)
            )
            calibration["enpv_se"] = abs(high - low) / 2
        limits = study.constraints.limits()
        return {
            "unit": market.unit,
            **headline(prospects, go, strata),
            **detail(prospects, go, market, strata),
            "constraints": constraint_figures(study, [self.measure(limit, go) for limit in limits]),
            **operating,
        }


def design_figures(study: Study, threshold: float) -> dict[str, Any]:
    return {
        "description": short_design(study),
        "summary": design_summary(study),
        "rules": list(design_rules(study, threshold)),
        "design": plain(study.design.effective()),
        "go_probability": threshold,
    }


def constraint_figures(study: Study, measures: list[Estimate]) -> list[dict[str, Any]]:
    return [
        {
            "name": limit.name,
            "label": limit_label(limit),
            "is_rate": limit.is_rate,
            "direction": "at_most" if limit.at_most else "at_least",
            "limit": limit.bound,
            "value": figure,
            "margin": study.constraints.margin_se * figure["se"],
            "met": limit.slack(figure, study.constraints.margin_se) >= 0,
        }
        for limit, figure in zip(study.constraints.limits(), measures, strict=True)
    ]
