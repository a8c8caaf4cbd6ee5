"""From the search's leaders to figures that carry no winner's curse.

The run-off ranks the leaders on fresh trials. The final stage, on fresh trials again, takes them
in that order and stops at the first that meets the limits. Its values change the choice only
if another finalist, or a yardstick, turns out clearly better.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from optimizer.axes import Point
from optimizer.evaluation import Bar, Evaluation, Listener
from optimizer.problem import Candidate, Problem, Score, Simulation

# A design is tried under its best policy with each of these chances of passing. Bolder ones would
# let through too many that truly break a limit.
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
        """Free the memory of the other simulations."""
        keys = {entry.candidate.key for entry in needed}
        self.simulations = {key: kept for key, kept in self.simulations.items() if key in keys}

    def first_to_pass(self, run_off: Sequence[Evaluation]) -> Confirmed:
        """Or the nearest, if none passes."""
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
    """Designs with a policy: those that may well pass, best first, and then the nearest."""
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
