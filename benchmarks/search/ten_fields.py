"""A search too large to tabulate, against Optuna: python benchmarks/search/ten_fields.py [SEEDS]

Every trial is simulated. Optuna gets as many as enpv used, and all the answers are then valued on
the same fresh trials. It needs `pip install optuna`. Exits 1 unless enpv's are worth most.
"""

import statistics
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from problems import EXAMPLES
from rivals import RIVALS, Objective

import enpv
from enpv.runs.search_problem import StudyProblem
from enpv.runs.workers import Workers, all_cores
from optimizer.axes import Point
from optimizer.evaluation import Evaluation
from optimizer.problem import Candidate, Score
from optimizer.search import optimise
from optimizer.stages import FINAL, Stage

DESIGNS, JUDGING_TRIALS = 200, 400_000
SPACE = {
    "design.patients": {"from": 90, "to": 540, "step": 30},
    "design.doses": {"subset_of": [6, 9, 12, 15, 18], "at_least": 2},
    "design.comparator": {"one_of": [False, True]},
    "design.allocation.kind": {"one_of": ["fixed", "adaptive"]},
    "design.allocation.placebo_share": {"from": 0.15, "to": 0.45, "step": 0.075},
    "design.looks.count": {"from": 0, "to": 4, "step": 1},
    "design.looks.first_fraction": {"from": 0.2, "to": 0.8, "step": 0.15},
    "design.futility.below": {"one_of": [0.01, 0.05, 0.1, 0.2]},
    "design.success.above": {"one_of": [0.7, 0.8, 0.9, 0.95, 0.99]},
    "design.success.margin": {"one_of": [0.25, 0.55, 0.85]},
    "decision.go_probability": {"from": 0.3, "to": 0.9, "step": 0.025},
}
OPTUNA = ("Optuna TPE", "Optuna TPE, 200 calls")


def problem_of(seed: int, trials: int = 100_000) -> StudyProblem:
    changes = {"search.space": SPACE, "search.designs": DESIGNS}
    changes |= {"simulation.seed": seed, "simulation.trials": trials}
    study = enpv.load_study(EXAMPLES / "neuropathic-pain.yaml", changes)
    return StudyProblem(study, Workers(all_cores()))


class Scored:
    def __init__(self, problem: StudyProblem, candidate: Candidate) -> None:
        (self._scores,) = problem.scores([_rebuilt(problem, candidate)], FINAL)
        self._policies = problem.policies

    def score(self, policy: Point) -> Score:
        return self._scores[self._policies.index(policy)]


def _rebuilt(problem: StudyProblem, candidate: Candidate) -> Candidate:
    """The same design, with this problem's seed."""
    return problem.candidate(candidate.point, candidate.fixed) or problem.own


class SimulatedWorld:
    """What a rival needs of `replay.World`, with trials that are simulated when asked for."""

    def __init__(self, seed: int, trials: int) -> None:
        self.problem, self.trials, self._samples = problem_of(seed), trials, 0

    def sample(self, trials: int, seed: int, purpose: str) -> tuple[StudyProblem]:
        self._samples += 1
        return (problem_of(1000 * self._samples + seed, trials),)

    def replay(self, candidate: Candidate, problem: StudyProblem) -> Scored:
        return Scored(problem, candidate)

    def truth(self, candidate: Candidate, policies: Sequence[Point]) -> list[tuple[float, bool]]:
        """Only roughly, for the scale of a rival's penalty."""
        return [(Scored(problem_of(0, 2000), candidate).score(policies[0]).value["mean"], True)]


def answers(seed: int) -> Iterator[tuple[str, Candidate, Point, int, float]]:
    """Each method's design and policy, with the trials that it was allowed and its seconds."""
    problem, start, spent = problem_of(seed), time.perf_counter(), []

    def count(stage: Stage, _: Evaluation) -> None:
        spent.append(problem.effort.trials(stage))

    best = optimise(problem, DESIGNS, seed, count).best
    yield "enpv", best.candidate, best.policy, sum(spent), time.perf_counter() - start
    for name in OPTUNA:
        (search, calls), start = RIVALS[name], time.perf_counter()
        world: Any = SimulatedWorld(seed, sum(spent))
        search(objective := Objective(world, seed, calls), seed)
        candidate, policy, _ = objective.recommendation()
        yield name, candidate, policy, sum(spent), time.perf_counter() - start


def main(seeds: str = "5") -> int:
    judge, values = problem_of(987_654, JUDGING_TRIALS), dict[str, list[float]]()
    print(f"{judge.designs.count:,} designs, each under {len(judge.policies)} go thresholds")
    for seed in range(1, 1 + int(seeds)):
        for name, candidate, policy, trials, seconds in answers(seed):
            value, measures = Scored(judge, candidate).score(policy)
            pairs = zip(judge.limits, measures, strict=True)
            broken = [limit.name for limit, figure in pairs if limit.slack(figure) < 0]
            values.setdefault(name, []).append(value["mean"])
            print(
                f"seed {seed} {name:22} {value['mean']:6.1f} ± {value['se']:.1f} "
                f"{trials / 1e6:.2f}M trials {seconds:4.0f} s",
                *(f"breaks {limit}" for limit in broken),
                flush=True,
            )
    means = {name: statistics.mean(each) for name, each in values.items()}
    print(*(f"{name}: mean {mean:.1f}" for name, mean in means.items()), sep="\n")
    return int(max(means, key=means.__getitem__) != "enpv")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
