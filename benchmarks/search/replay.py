"""A problem whose trials are drawn from a table, so that every design's true worth is known."""

from functools import cache

import numpy as np
from problems import PROBLEMS
from tables import POPULATION, designs_of, table_of

from enpv.runs.design_figures import planned_figure
from enpv.runs.search_problem import StudyProblem
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from optimizer.axes import Point
from optimizer.problem import Candidate, Score
from trialsim.estimates import Array, Estimate, Strata, StratumMeans
from trialsim.randomness import key_of


class Replayed:
    """Some trials of one design, scored under every go threshold at once."""

    def __init__(
        self, problem: StudyProblem, study: BaseStudy, rows: Array, strata: Strata
    ) -> None:
        self._policies, self._study, self._rows, self._strata = (
            problem.policies,
            study,
            rows,
            strata,
        )
        self._limits = problem.limits
        self._cell = np.repeat(np.arange(len(strata.counts)), strata.counts)
        self._cell = self._cell * (len(self._policies) + 1) + rows["passes"]
        self._sunk, self._if_go = (rows[key].astype(float) for key in ("sunk", "if_go"))
        self._value = self._by_threshold(self._sunk, self._sunk + self._if_go)
        never = np.zeros(len(rows))
        self._rates = {
            key: self._by_threshold(never, rows[key]) for key in ("false_go", "unsafe_go")
        }
        self._rates["go_rate"] = self._by_threshold(never, never + 1)
        self._same = {
            limit.measure: strata.mean(rows[limit.measure].astype(float))
            if limit.is_simulated
            else planned_figure(study, limit)
            for limit in problem.limits
            if limit.measure not in self._rates
        }

    def _by_threshold(self, if_stop: Array, if_go: Array) -> list[StratumMeans]:
        counts, levels = self._strata.counts[:, None], len(self._policies) + 1

        def mean(stop: Array, go: Array) -> Array:
            stop, go = (
                np.bincount(self._cell, each, len(counts) * levels).reshape(-1, levels).cumsum(1)
                for each in (stop, go)
            )
            return (stop + go[:, -1:] - go)[:, :-1] / counts

        means = mean(if_stop, if_go)
        variances = np.maximum(mean(if_stop**2, if_go**2) - means**2, 0) / (counts - 1)
        return [StratumMeans(*each) for each in zip(means.T, variances.T, strict=True)]

    def score(self, policy: Point) -> Score:
        place, truth = self._policies.index(policy), self._study.truth
        measures = (
            self._same.get(limit.measure)
            or self._rates[limit.measure][place].mix(truth.weights(limit.scenario))
            for limit in self._limits
        )
        return Score(self._value[place].mix(self._strata.weights), tuple(measures))

    def values(self, policy: Point) -> Array:
        return self._sunk + self._if_go * (self._rows["passes"] > self._policies.index(policy))

    def mean(self, values: Array) -> Estimate:
        return self._strata.mean(values)


class World:
    """The table's trials are the whole population, so its means are the truth."""

    def __init__(self, name: str, seed: int) -> None:
        self.study, self._table = PROBLEMS[name].study(seed), table_of(name)
        self.problem, self.designs = StudyProblem(self.study, Workers(1)), _designs(name)
        self.trials = PROBLEMS[name].trials
        self._place = {candidate.key: place for place, candidate in enumerate(self.designs)}
        self._strata = Strata.share(self.study.truth.weights(), POPULATION)

    def sample(self, trials: int, seed: int, purpose: str) -> tuple[Array, Strata]:
        """With replacement, within each scenario. Designs that share one meet the same patients."""
        rng, whole = np.random.default_rng(key_of(seed, purpose)), self._strata
        strata = Strata.share(whole.weights, trials)
        starts, sizes = (np.repeat(each, strata.counts) for each in (whole.starts, whole.counts))
        return starts + rng.integers(sizes), strata

    def replay(self, candidate: Candidate, rows: Array | slice, strata: Strata) -> Replayed:
        table = self._table[self._place[candidate.key]]
        return Replayed(self.problem, candidate.study, table[rows], strata)

    def truth(self, candidate: Candidate, policies: list[Point]) -> list[tuple[float, bool]]:
        """Under each policy: the eNPV, and whether every limit is met."""
        scores = map(self.replay(candidate, slice(None), self._strata).score, policies)
        limits = self.problem.limits
        return [
            (value["mean"], all(n.slack(m) >= 0 for n, m in zip(limits, measures, strict=True)))
            for value, measures in scores
        ]

    def optimum(self) -> float:
        space = filter(None, map(self.problem.candidate, self.problem.designs.points()))
        distinct = {candidate.key: candidate for candidate in space}.values()
        found = (each for design in distinct for each in self.truth(design, self.problem.policies))
        return max(value for value, is_met in found if is_met)


@cache
def _designs(name: str) -> list[Candidate]:
    return designs_of(StudyProblem(PROBLEMS[name].study(), Workers(1)))
