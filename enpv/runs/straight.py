"""A simulated programme set against going straight to Phase 3."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enpv.runs.design_figures import constraint_figures
from enpv.study.spec import BaseStudy
from optimizer.constraints import Limit
from optimizer.ties import is_loss
from reports.results.design import Constraint
from reports.results.straight import AfterEscalation, Reversal, ReversingInput, StraightToPhase3
from trialsim.estimates import Array, Estimate
from trialsim.stages.running import Stages
from valuation.alternatives import Option, Straight, WithoutPhase2
from valuation.reversal import Rivals
from valuation.true_value import TrueValue
from valuation.worth import Worth

_LIMITS_ON_GOING = ("false_go", "unsafe_go", "go_rate")


def without_phase2(study: BaseStudy, stages: Stages) -> WithoutPhase2:
    assert study.utility is not None
    cleared, kept = np.full(len(stages.truths.keys), len(study.doses) - 1), 0
    if run := stages.runs.get("escalation"):
        assert run.selected is not None
        cleared = np.where(run.goes_on, run.selected, -1)
        kept = list(stages.runs).index("escalation") + 1
    programme = study.programme()
    programme = programme._replace(early=programme.early[:kept])
    return WithoutPhase2(programme, study.utility, stages.truths, stages.usage, cleared)


@dataclass(frozen=True)
class AgainstStraight:
    study: BaseStudy
    stages: Stages
    true_value: TrueValue
    go: Array
    worth: Worth

    @cached_property
    def skipping(self) -> WithoutPhase2:
        return without_phase2(self.study, self.stages)

    @property
    def skipped_stages(self) -> list[str]:
        return list(self.stages.runs)[len(self.skipping.programme.early) :]

    @cached_property
    def gain(self) -> Worth:
        """The programme's value less that of going straight on."""
        return self.worth - self.skipping.best.values

    @property
    def _limits(self) -> list[Limit]:
        return [
            each for each in self.study.constraints.limits() if each.measure in _LIMITS_ON_GOING
        ]

    def _measure(self, straight: Straight, measure: str, scenario: str | None = None) -> Estimate:
        counted = {
            "false_go": straight.true_value.below_csmu,
            "unsafe_go": straight.true_value.unsafe,
        }
        by_scenario = self.worth.strata.by_scenario(straight.go * counted.get(measure, 1.0))
        return by_scenario.mix(self.study.truth.weights(scenario))

    def _constraints(self, straight: Straight) -> list[Constraint]:
        measures = [self._measure(straight, each.measure, each.scenario) for each in self._limits]
        return constraint_figures(self.study, measures, self._limits)

    def is_allowed(self, straight: Straight) -> bool:
        return all(each["met"] for each in self._constraints(straight))

    def best_allowed(self) -> Straight | None:
        """The best way of going straight on that meets the study's limits, if one pays."""
        from valuation.within_limits import GoLimit, best_rule_within  # slow to import

        strata, found = self.worth.strata, self.skipping.best
        # The search knows no errors, so if its answer is too close to a limit it leaves a margin.
        for margin_se in (0, self.study.constraints.margin_se):
            if self.is_allowed(found):
                break
            limits = []
            for each in self._limits:
                by_scenario = self.study.truth.weights(each.scenario)
                weights = np.repeat(by_scenario / strata.counts, strata.counts)
                margin = margin_se * math.sqrt(each.bound * (1 - each.bound) * (weights**2).sum())
                ends = (-1, each.bound - margin) if each.at_most else (each.bound + margin, 2)
                limits.append(GoLimit(each.measure, weights, *ends))
            if (rule := best_rule_within(self.skipping, limits)) is None:
                return None
            found = self.skipping.under(rule)
        return found if self.is_allowed(found) and strata.mean(found.values)["mean"] > 0 else None

    def figures(self, straight: Straight | None = None) -> StraightToPhase3:
        """Of the most valuable way of going straight on, unless another is given."""
        skipping, mean = self.skipping, self.worth.strata.mean
        straight = straight or skipping.best
        enpv, constraints = mean(straight.values), self._constraints(straight)
        results = [self._after(dose, straight.rule.get(dose)) for dose in skipping.options]
        usual = max(
            (each for each in results if each["doses"]),
            key=lambda each: each["probability"]["mean"],
            default=None,
        )
        wins = enpv["mean"] > 0 and is_loss((self.worth - straight.values).enpv)
        return {
            "enpv": enpv,
            "doses": usual["doses"] if usual else [],
            "per_arm": usual["per_arm"] if usual else 0,
            "chosen_on_trials": skipping.chosen_on,
            "prob_false_go": self._measure(straight, "false_go"),
            "prob_unsafe_go": self._measure(straight, "unsafe_go"),
            "prob_launch": mean(straight.go * straight.true_value.prob_launch),
            "after_escalation": results if skipping.keeps_escalation else None,
            "skips_only_the_go_rule": not self.skipped_stages,
            "constraints": constraints,
            "allowed": all(each["met"] for each in constraints),
            "reversals": self._reversals(straight) if wins else None,
        }

    def _after(self, cleared: int, option: Option | None) -> AfterEscalation:
        labels = [self.study.dose_label(dose) for dose in self.study.doses]
        return {
            "selected": labels[cleared],
            "probability": self.worth.strata.mean(self.skipping.cleared == cleared),
            "doses": [labels[dose] for dose in option.doses] if option else [],
            "per_arm": int(option.per_arm) if option else 0,
        }

    def _reversals(self, straight: Straight) -> list[Reversal]:
        """Those that need no new valuation."""
        rivals = Rivals(self.worth, self.true_value, self.go, straight)
        is_inert, found = self.stages.truths.is_inert, list[Reversal]()
        if 0 < (now := self.worth.strata.mean(is_inert)["mean"]) < 1:
            found.append(
                {"input": "prob_inert", "now": now, "break_even": rivals.chance_of(is_inert)}
            )
        costs: dict[ReversingInput, list[str]] = {
            "phase3_cost": ["phase3"],
            "trial_cost": self.skipped_stages,
        }
        for name, streams in costs.items():
            if streams:
                found.append({"input": name, "now": 1.0, "break_even": rivals.cost_factor(streams)})
        return found
