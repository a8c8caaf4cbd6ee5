"""One simulated design, scored under every policy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optimizer.constraints import Limit
from optimizer.problem import Candidate, Problem, Score, Stage
from trialsim.estimates import Estimate, estimate


class Bar(NamedTuple):
    """The bar that a design must clear: the limits, with the margin that the final stage asks."""

    limits: Sequence[Limit]
    final_margin_se: float
    share: float = 1.0  # the trials behind the scores, as a share of the final stage's trials

    @classmethod
    def at(cls, problem: Problem, stage: Stage) -> "Bar":
        return cls(
            problem.limits, problem.margin_se, problem.trials(stage) / problem.trials("final")
        )

    @property
    def margin_se(self) -> float:
        """The final stage's margin, in units of these scores' standard errors."""
        return self.final_margin_se * math.sqrt(self.share)

    def slacks(self, score: Score) -> list[float]:
        pairs = zip(self.limits, score.measures, strict=True)
        return [limit.slack(figure, self.margin_se) for limit, figure in pairs]

    def excess(self, score: Score) -> float:
        """The sum of the amounts by which limits are broken, each as a share of its bound."""
        return sum(max(-slack, 0) for slack in self.slacks(score))

    def chance_met(self, score: Score) -> float:
        """The chance that the design's true figures meet every limit, with the margin."""
        pairs = zip(self.limits, score.measures, strict=True)
        return math.prod(limit.chance_met(figure, self.margin_se) for limit, figure in pairs)

    def chance_to_pass(self, score: Score) -> float:
        """The chance of passing the final stage, which has a Monte Carlo error of its own."""
        widening, pairs = math.sqrt(1 + self.share), zip(self.limits, score.measures, strict=True)
        return math.prod(
            limit.chance_met(
                estimate(figure["mean"], figure["se"] * widening), self.margin_se / widening
            )
            for limit, figure in pairs
        )

    def rank(self, score: Score) -> tuple[float, float]:
        """Sorts those that meet the limits first, best first; then the rest, nearest first."""
        return self.excess(score), -score.value["mean"]


@dataclass(frozen=True, eq=False)
class Evaluation:
    candidate: Candidate
    scores: Sequence[Score]  # one for each policy
    bar: Bar
    rounds: int = 0  # how many rounds of the run-off its scores include

    @cached_property
    def ranking(self) -> list[int]:
        """The positions of the policies, from best to worst."""
        return sorted(
            range(len(self.scores)), key=lambda policy: self.bar.rank(self.scores[policy])
        )

    @property
    def best(self) -> Score:
        return self.scores[self.ranking[0]]

    @cached_property
    def safest(self) -> Score:
        """The policy with the most room under its tightest limit."""
        return max(self.scores, key=lambda score: sorted(self.bar.slacks(score)))

    @cached_property
    def chance_feasible(self) -> float:
        return max(map(self.bar.chance_met, self.scores))

    @cached_property
    def smoothed_value(self) -> float:
        """The value of the best policy that meets the limits, averaged over which one that is.

        A hard cut would jump by a whole step of the threshold whenever noise moved a rate across
        its limit. Policies share trials, so their chances of passing are treated as nested.
        """
        if self.chance_feasible < 1e-6:
            return self.best.value["mean"]
        total = covered = 0.0
        for score in sorted(self.scores, key=lambda score: -score.value["mean"]):
            gained = max(self.bar.chance_met(score) - covered, 0)
            total, covered = total + gained * score.value["mean"], covered + gained
        return total / covered

    @cached_property
    def _chances(self) -> list[tuple[int, float]]:
        by_value = sorted(range(len(self.scores)), key=lambda n: -self.scores[n].value["mean"])
        return [(policy, self.bar.chance_to_pass(self.scores[policy])) for policy in by_value]

    def policy_with_chance(self, least: float) -> int | None:
        """The most valuable policy with at least this chance of passing the final stage."""
        return next((policy for policy, chance in self._chances if chance >= least), None)

    def best_with_chance(self, least: float) -> Score | None:
        policy = self.policy_with_chance(least)
        return None if policy is None else self.scores[policy]

    def pooled(self, other: "Evaluation") -> "Evaluation":
        """Combines these scores with those of the same design on other trials."""
        share = self.bar.share + other.bar.share
        weight = other.bar.share / share

        def mixed(mine: Estimate, theirs: Estimate) -> Estimate:
            mean = mine["mean"] + weight * (theirs["mean"] - mine["mean"])
            return estimate(mean, math.hypot((1 - weight) * mine["se"], weight * theirs["se"]))

        scores = [
            Score(
                mixed(mine.value, theirs.value), tuple(map(mixed, mine.measures, theirs.measures))
            )
            for mine, theirs in zip(self.scores, other.scores, strict=True)
        ]
        return Evaluation(self.candidate, scores, self.bar._replace(share=share), self.rounds + 1)

    def rank(self) -> tuple[float, float]:
        """Sorts like `Bar.rank`, but forgives a design that may have missed a limit by chance."""
        return (
            0.0 if self.chance_feasible > 0.1 else self.bar.excess(self.best)
        ), -self.smoothed_value


Listener = Callable[[Stage, Evaluation], None]


def evaluate(
    problem: Problem, batch: Sequence[Candidate], stage: Stage, listener: Listener
) -> list[Evaluation]:
    bar, evaluations = Bar.at(problem, stage), []
    for candidate, scores in zip(batch, problem.scores(batch, stage), strict=True):
        evaluations.append(Evaluation(candidate, scores, bar))
        listener(stage, evaluations[-1])
    return evaluations
