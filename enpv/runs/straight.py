"""A simulated programme set against going straight to Phase 3."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from enpv.runs.appraised import Appraised
from enpv.runs.design_figures import constraint_figures
from enpv.study.spec import BaseStudy
from optimizer.constraints import Limit
from optimizer.ties import is_loss
from reports.results.design import Constraint
from reports.results.straight import AfterEscalation, Reversal, StraightToPhase3
from trialsim.estimates import Array, Estimate
from trialsim.readout import Truths, Usage
from trialsim.stages import stages_of
from trialsim.stages.running import Stages
from valuation.alternatives import Option, Skipping, Straight, WithoutPhase2
from valuation.programme import Programme
from valuation.reversal import Rivals
from valuation.true_value import sunk_value
from valuation.worth import Worth

_LIMITS_ON_GOING = ("false_go", "unsafe_go", "go_rate")


class KeptStages(NamedTuple):
    """What is left of each programme before Phase 3, if it skips all that follows escalation."""

    usage: dict[str, Usage]
    cleared: Array  # the highest dose that Phase 3 may test, or −1 if the programme has ended

    @classmethod
    def of(cls, study: BaseStudy, stages: Stages) -> "KeptStages":
        if not (run := stages.runs.get("escalation")):
            return cls({}, np.full(len(stages.truths.keys), len(study.doses) - 1, np.int8))
        assert run.selected is not None
        usage = dict(islice(stages.usage.items(), _kept_count(stages)))
        return cls(usage, np.where(run.goes_on, run.selected, -1))

    def programme(self, study: BaseStudy) -> Programme:
        programme = study.programme()
        return programme._replace(early=programme.early[: len(self.usage)])

    def without_phase2(self, study: BaseStudy, truths: Truths) -> WithoutPhase2:
        assert study.utility is not None
        return WithoutPhase2(self.programme(study), study.utility, truths, *self)


def _kept_count(stages: Stages) -> int:
    return list(stages.runs).index("escalation") + 1 if "escalation" in stages.runs else 0


def without_phase2(study: BaseStudy, stages: Stages) -> WithoutPhase2:
    return KeptStages.of(study, stages).without_phase2(study, stages.truths)


class AtStake(NamedTuple):
    """By trial, what the break-evens need to know. Costs are present values after tax."""

    is_inert: Array
    phase3: Array
    skipped_stages: Array

    @classmethod
    def of(cls, run: Appraised, go: Array) -> "AtStake":
        later = run.true_value
        skipped = sunk_value(later.early[_kept_count(run.stages) :], later.market)
        return cls(run.truths.is_inert, go * later.phase3_value, np.broadcast_to(skipped, go.shape))


@dataclass(frozen=True)
class AgainstStraight:
    study: BaseStudy
    skipping: Skipping
    worth: Worth
    at_stake: Callable[[], AtStake]

    @property
    def skipped_stages(self) -> list[str]:
        return [stage.name for stage in stages_of(self.study)][len(self.skipping.programme.early) :]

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

        assert isinstance(self.skipping, WithoutPhase2)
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
        rivals, own, found = Rivals(self.worth, straight), self.at_stake(), list[Reversal]()
        if 0 < (now := self.worth.strata.mean(own.is_inert)["mean"]) < 1:
            found.append(
                {"input": "prob_inert", "now": now, "break_even": rivals.chance_of(own.is_inert)}
            )
        factor = rivals.cost_factor(own.phase3, straight.go * straight.true_value.phase3_value)
        found.append({"input": "phase3_cost", "now": 1.0, "break_even": factor})
        if self.skipped_stages:
            factor = rivals.cost_factor(own.skipped_stages, 0.0)
            found.append({"input": "trial_cost", "now": 1.0, "break_even": factor})
        return found
