"""One design, simulated and turned into figures."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from enpv.study import words
from enpv.study.paths import plain
from enpv.study.spec import Study
from optimizer.constraints import Limit
from trialsim.characteristics import characteristics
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

    @classmethod
    def run(cls, study: Study, workers: int, progress: Progress) -> "Simulated":
        progress(LOADING, 0.0)
        # numba takes a second to import, which `enpv check` should not pay.
        from trialsim.parallel.simulate import simulate_trials
        from trialsim.truth.draw import draw_truths

        trials = study.simulation.trials
        truths = draw_truths(study.truth, study.doses, trials, study.simulation.seed)
        readout = simulate_trials(
            study, truths, workers, lambda done: progress("Simulating", done / trials)
        )
        return cls(study, truths, readout)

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
        go = study.decision.goes(evidence_for_go(self.readout))
        return {
            **design_figures(study),
            "arms": study.arm_labels(),
            "doses": list(study.design.doses),
            "dose_unit": study.dose_unit,
            "trials": self.truths.strata.trials,
            **characteristics(study.truth, self.truths, self.readout, go),
        }

    def value_figures(self) -> dict[str, Any]:
        study, prospects, strata = self.study, self.prospects, self.truths.strata
        market, go = study.programme().market, prospects.go(study.decision)
        operating = self.operating_figures()
        npv = strata.by_scenario(prospects.expected_npv(go))
        for group in operating["efficacy_curves"] + operating["scenarios"]:
            group["enpv"] = npv.mix(study.truth.weights(group["name"]))
        limits = study.constraints.limits()
        return {
            "unit": market.unit,
            **headline(prospects, go, strata),
            **detail(prospects, go, market, strata),
            "constraints": constraint_figures(study, [self.measure(limit, go) for limit in limits]),
            **operating,
        }


def design_figures(study: Study) -> dict[str, Any]:
    return {
        "description": words.short_design(study),
        "summary": words.design_summary(study),
        "rules": list(words.design_rules(study)),
        "design": plain(study.design.effective()),
        "go_probability": study.decision.go_probability,
    }


def constraint_figures(study: Study, measures: list[Estimate]) -> list[dict[str, Any]]:
    return [
        {
            "name": limit.name,
            "label": words.limit_label(limit),
            "is_rate": limit.is_rate,
            "direction": "at_most" if limit.at_most else "at_least",
            "limit": limit.bound,
            "value": figure,
            "margin": study.constraints.margin_se * figure["se"],
            "met": limit.slack(figure, study.constraints.margin_se) >= 0,
        }
        for limit, figure in zip(study.constraints.limits(), measures, strict=True)
    ]
