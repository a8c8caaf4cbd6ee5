"""From the search's leaders to figures that carry no winner's curse.

The run-off ranks the leaders on fresh trials. The final stage, on fresh trials again, takes them
in that order and stops at the first that meets the limits. Its eNPVs change the choice only if
another finalist, the study's own design or the best fixed design turns out to be clearly better.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from optimizer.axes import Point
from optimizer.evaluation import Bar, Evaluation, Listener
from optimizer.problem import Candidate, Problem, Score, Simulation

# For each of these chances, a design is tried under the best policy that is so likely to pass.
# Trying policies with less chance than the first would let through too many that break a limit.
_CHANCES = (0.2, 0.5, 0.9, 0.99)
_NEAREST_POLICIES = 4


class Confirmed(NamedTuple):
    candidate: Candidate
    policy: Point
    score: Score
    feasible: bool
    values: Any  # as `Simulation.values` gives them


@dataclass
class Confirmation:
    problem: Problem
    listener: Listener
    simulations: dict[str, Simulation] = field(default_factory=dict)
    rejected: list[Confirmed] = field(default_factory=list)

    def confirm(self, candidate: Candidate, policy: Point) -> Confirmed:
        bar, is_new = Bar.at(self.problem, "final"), candidate.key not in self.simulations
        if is_new:
            self.simulations[candidate.key] = self.problem.simulate(candidate, "final")
        simulation = self.simulations[candidate.key]
        score = simulation.score(policy)
        if is_new:
            scores = [simulation.score(each) for each in self.problem.policies]
            self.listener("final", Evaluation(candidate, scores, bar))
        return Confirmed(
            candidate, policy, score, bar.excess(score) == 0, simulation.values(policy)
        )

    def keep_only(self, needed: Sequence[Confirmed | Evaluation]) -> None:
        """Frees the memory of every other design's simulation."""
        keys = {entry.candidate.key for entry in needed}
        self.simulations = {key: kept for key, kept in self.simulations.items() if key in keys}

    def first_to_pass(self, run_off: Sequence[Evaluation]) -> Confirmed:
        """Confirms designs in turn until one meets the limits. If none does, gives the nearest."""
        bar = Bar.at(self.problem, "final")
        failed: list[Confirmed] = []
        for found, policy in _in_turn(run_off):
            if failed and found.bar.chance_to_pass(found.scores[policy]) < 0.01:
                continue
            confirmed = self.confirm(found.candidate, self.problem.policies[policy])
            if confirmed.feasible:
                self.rejected += failed
                return confirmed
            failed.append(confirmed)
        return min(failed, key=lambda confirmed: bar.excess(confirmed.score))


def _in_turn(run_off: Sequence[Evaluation]) -> list[tuple[Evaluation, int]]:
    """The order in which to confirm designs, each with a policy.

    Those with a fair chance of passing come first, by eNPV. The rest follow, nearest first.
    """
    hopeful = [
        (found, policy)
        for found in run_off
        for policy in map(found.policy_with_chance, _CHANCES)
        if policy is not None
    ]
    nearest = [(found, policy) for found in run_off for policy in found.ranking[:_NEAREST_POLICIES]]
    hopeful.sort(key=lambda entry: -entry[0].scores[entry[1]].value["mean"])
    nearest.sort(key=lambda entry: entry[0].bar.rank(entry[0].scores[entry[1]]))
    return list(dict.fromkeys([*hopeful, *nearest]))
