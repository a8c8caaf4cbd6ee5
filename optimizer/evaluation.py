"""One simulated design, scored under every policy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optimizer.constraints import Limit
from optimizer.problem import Candidate, Problem, Score, Stage


class Bar(NamedTuple):
    """The limits, with the margin that the final stage will ask of them."""

    limits: Sequence[Limit]
    margin_se: float  # in this stage's standard errors

    @classmethod
    def at(cls, problem: Problem, stage: Stage) -> "Bar":
        shrink = math.sqrt(problem.trials(stage) / problem.trials("final"))
        return cls(problem.limits, problem.margin_se * shrink)

    def slacks(self, score: Score) -> list[float]:
        pairs = zip(self.limits, score.measures, strict=True)
        return [limit.slack(figure, self.margin_se) for limit, figure in pairs]

    def excess(self, score: Score) -> float:
        return sum(max(-slack, 0) for slack in self.slacks(score))

    def chance_met(self, score: Score) -> float:
        pairs = zip(self.limits, score.measures, strict=True)
        return math.prod(limit.chance_met(figure, self.margin_se) for limit, figure in pairs)

    def rank(self, score: Score) -> tuple[float, float]:
        """Sorts those that meet the limits first, best first; then the rest, nearest first."""
        return self.excess(score), -score.value["mean"]


@dataclass(frozen=True, eq=False)
class Evaluation:
    candidate: Candidate
    scores: Sequence[Score]  # one for each policy
    bar: Bar

    @cached_property
    def ranking(self) -> list[int]:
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
    def worth(self) -> float:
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

    def promise(self) -> tuple[float, float]:
        """Sorts like `Bar.rank`, but keeps a design that may have missed a limit by noise."""
        return (0.0 if self.chance_feasible > 0.1 else self.bar.excess(self.best)), -self.worth


Listener = Callable[[Stage, Evaluation], None]


def evaluate(
    problem: Problem, batch: Sequence[Candidate], stage: Stage, listener: Listener
) -> list[Evaluation]:
    bar, evaluations = Bar.at(problem, stage), []
    for candidate, scores in zip(batch, problem.scores(batch, stage), strict=True):
        evaluations.append(Evaluation(candidate, scores, bar))
        listener(stage, evaluations[-1])
    return evaluations
