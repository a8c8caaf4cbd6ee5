"""One simulated design, scored under every policy."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from optimizer.constraints import ROUNDING, Limit
from optimizer.problem import Candidate, Problem, Score
from optimizer.stages import Stage
from trialsim.estimates import Array, estimate


class Bar(NamedTuple):
    """The bar that a design must clear: the limits, with the margin that the final stage asks."""

    limits: Sequence[Limit]
    final_margin_se: float
    share: float = 1.0  # the trials behind the scores, as a share of the final stage's trials
    close_call_share: float = 1.0  # likewise, the trials on which a close call can be confirmed

    @classmethod
    def at(cls, problem: Problem, stage: Stage) -> "Bar":
        effort = problem.effort
        shares = (trials / effort.final for trials in (effort.trials(stage), effort.close_call))
        return cls(problem.limits, problem.margin_se, *shares)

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

    def rank(self, score: Score) -> tuple[float, float]:
        """Sorts those that meet the limits first, best first; then the rest, nearest first."""
        return self.excess(score), -score.value["mean"]


class Evaluation:
    """`means` and `errors` are by [policy, figure]: the eNPV, and then each limit's measure."""

    def __init__(
        self, candidate: Candidate, means: Array, errors: Array, bar: Bar, rounds: int = 0
    ) -> None:
        self.candidate, self.means, self.errors, self.bar = candidate, means, errors, bar
        self.rounds = rounds  # how many rounds of the run-off its figures include

    @classmethod
    def of(cls, candidate: Candidate, scores: Sequence[Score], bar: Bar) -> "Evaluation":
        rows = [[(f["mean"], f["se"]) for f in (each.value, *each.measures)] for each in scores]
        table = np.array(rows, float)
        return cls(candidate, table[..., 0], table[..., 1], bar)

    def score(self, policy: int) -> Score:
        value, *measures = map(estimate, self.means[policy], self.errors[policy])
        return Score(value, tuple(measures))

    @property
    def scores(self) -> list[Score]:
        return [self.score(policy) for policy in range(len(self.means))]

    @property
    def values(self) -> Array:
        return self.means[:, 0]

    @cached_property
    def slack_errors(self) -> Array:
        return self.errors[:, 1:] / [limit.scale for limit in self.bar.limits]

    @cached_property
    def slacks(self) -> Array:
        """[policy, limit], as `Bar.slacks` gives them."""
        limits = self.bar.limits
        room = [limit.bound for limit in limits] - self.means[:, 1:]
        room *= [(1 if limit.at_most else -1) / limit.scale for limit in limits]
        return room - self.bar.margin_se * self.slack_errors + ROUNDING

    @cached_property
    def excess(self) -> Array:
        return np.maximum(-self.slacks, 0).sum(axis=1)

    @cached_property
    def ranking(self) -> list[int]:
        """The positions of the policies, from best to worst."""
        return np.lexsort((-self.values, self.excess)).tolist()

    @property
    def best(self) -> Score:
        return self.score(self.ranking[0])

    @property
    def error(self) -> float:
        """The standard error of the best policy's eNPV."""
        return self.errors[self.ranking[0], 0]

    @cached_property
    def safest(self) -> int:
        """The policy with the most room under its tightest limit."""
        return max(range(len(self.means)), key=np.sort(self.slacks).tolist().__getitem__)

    def _chances(self, share: float, is_noisy: bool) -> Array:
        """Of clearing the limits by the margin of a stage with this share of the final trials."""
        ratio = self.bar.share / share
        eased = self.bar.margin_se - self.bar.final_margin_se * math.sqrt(ratio)
        errors = np.maximum(self.slack_errors * math.sqrt(1 + is_noisy * ratio), 1e-100)
        return ndtr((self.slacks + eased * self.slack_errors) / errors).prod(axis=1)

    @cached_property
    def chances_met(self) -> Array:
        """By policy: the chance that the true figures meet every limit, with the least margin."""
        return self._chances(self.bar.close_call_share, is_noisy=False)

    @cached_property
    def chances_to_pass(self) -> Array:
        """By policy: the chance of passing the final stage, which has an error of its own."""
        return self._chances(1, is_noisy=True)

    @cached_property
    def chances_as_a_close_call(self) -> Array:
        return self._chances(self.bar.close_call_share, is_noisy=True)

    @cached_property
    def chance_feasible(self) -> float:
        return float(self.chances_met.max())

    @cached_property
    def _by_value(self) -> Array:
        return np.argsort(-self.values, kind="stable")

    @cached_property
    def chances_best(self) -> Array:
        """By policy: the chance that it is the most valuable of those that meet the limits.

        Policies share trials, so their chances of meeting the limits are treated as nested.
        """
        covered = np.maximum.accumulate(self.chances_met[self._by_value])
        chances = np.empty(len(covered))
        chances[self._by_value] = np.diff(covered, prepend=0)
        return chances

    @cached_property
    def smoothed_value(self) -> float:
        """The value of the best policy that meets the limits, averaged over which one that is.

        A hard cut would jump by a whole step of the threshold whenever noise moved a rate across
        its limit.
        """
        if self.chance_feasible < 1e-6:
            return float(self.values[self.ranking[0]])
        return float(self.chances_best @ self.values / self.chance_feasible)

    def policy_with_chance(self, least: float) -> int | None:
        """The most valuable policy with at least this chance of passing the final stage."""
        likely = self._by_value[self.chances_to_pass[self._by_value] >= least]
        return int(likely[0]) if len(likely) else None

    def pooled(self, other: "Evaluation") -> "Evaluation":
        """Combines these figures with those of the same design on other trials."""
        share = self.bar.share + other.bar.share
        weight = other.bar.share / share
        means = self.means + weight * (other.means - self.means)
        errors = np.hypot((1 - weight) * self.errors, weight * other.errors)
        bar = self.bar._replace(share=share)
        return Evaluation(self.candidate, means, errors, bar, self.rounds + 1)

    def moved(self, shift: float, narrowing: float) -> "Evaluation":
        """With every policy's eNPV shifted, and its error narrowed. Limits stand as before."""
        moved = copy(self)
        moved.means, moved.errors = self.means.copy(), self.errors.copy()
        moved.means[:, 0] += shift
        moved.errors[:, 0] *= narrowing
        moved.smoothed_value = self.smoothed_value + shift
        return moved

    def rank(self) -> tuple[float, float]:
        """Sorts like `Bar.rank`, but forgives a design that may have missed a limit by chance."""
        return 0.0 if self.chance_feasible > 0.1 else self.excess.min(), -self.smoothed_value


Listener = Callable[[Stage, Evaluation], None]


def evaluate(
    problem: Problem, batch: Sequence[Candidate], stage: Stage, listener: Listener
) -> list[Evaluation]:
    bar, evaluations = Bar.at(problem, stage), []
    for candidate, scores in zip(batch, problem.scores(batch, stage), strict=True):
        evaluations.append(Evaluation.of(candidate, scores, bar))
        listener(stage, evaluations[-1])
    return evaluations
