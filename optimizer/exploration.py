"""The search stage: Bayesian optimisation under constraints, on common random numbers."""

from collections.abc import Iterable

import numpy as np
from threadpoolctl import threadpool_limits

from optimizer.evaluation import Evaluation, Listener, evaluate
from optimizer.pool import Pool
from optimizer.problem import Candidate, Problem
from optimizer.surrogate import Surrogate, latin_hypercube
from trialsim.estimates import Array
from trialsim.randomness import key_of

_BATCH = 4
_PROFILE_POINTS = 8


class Exploration:
    def __init__(self, problem: Problem, budget: int, seed: int, listener: Listener) -> None:
        self._problem, self._budget, self._listener = problem, budget, listener
        self._rng = np.random.default_rng(key_of(seed, "proposals"))
        self.pool = Pool(problem)
        self.tried: dict[str, Evaluation] = {}
        self.profile: list[Evaluation] = []  # the leading design at other sizes
        features = len(self.pool.features[problem.own.key])
        self._regret = Surrogate(features)
        self._slacks = [Surrogate(features) for _ in problem.limits]

    def run(self) -> None:
        self._try([self._problem.own])
        if len(self.pool.members) <= self._budget:
            self._try(self._untried())
        else:
            self._try(self._starts(), keep=self._budget - max(self._budget // 4, 2))
            reserve = min(_PROFILE_POINTS, self._budget // 10)
            while len(self.tried) < self._budget - reserve and (batch := self._propose()):
                self._try(batch, keep=reserve)
        self._profile_the_leader()

    def leaders(self, fixed: bool = False) -> list[Evaluation]:
        """The tried designs within the search space, best first. With `fixed`, the fixed ones."""
        group = [found for found in self.tried.values() if self._belongs(found.candidate, fixed)]
        return sorted(group, key=Evaluation.rank)

    def _belongs(self, candidate: Candidate, fixed: bool) -> bool:
        return candidate.fixed if fixed else candidate.key in self.pool.in_space

    def _try(self, candidates: Iterable[Candidate], keep: int = 0) -> None:
        """Simulate those that are new, until only `keep` of the budget is left."""
        new = [
            key for key in dict.fromkeys(each.key for each in candidates) if key not in self.tried
        ]
        room = max(self._budget - keep - len(self.tried), 0)
        batch = [self.pool.members[key] for key in new[:room]]
        for found in evaluate(self._problem, batch, "search", self._listener):
            self.tried[found.candidate.key] = found

    def _untried(self) -> list[Candidate]:
        """Those within the limits on cost and duration. If no design is, the nearest to them."""
        least = self.pool.least_excess()
        return [
            candidate
            for key, candidate in self.pool.members.items()
            if key not in self.tried and self.pool.excess[key] <= least
        ]

    def _starts(self) -> list[Candidate]:
        designs, rng = self._problem.designs, self._rng
        starts = []
        if designs.axes:
            rows = latin_hypercube(
                self._budget // 4 + 2, len(designs.axes), int(rng.integers(2**31))
            )
            starts = self.pool.offer(designs.at(row, rng) for row in rows)
        spare = [candidate for candidate in self._untried() if candidate.key in self.pool.in_space]
        allowed = {candidate.key for candidate in spare}
        starts = [candidate for candidate in starts if candidate.key in allowed]
        return starts + [spare[index] for index in rng.permutation(len(spare))]

    def _features(self, candidates: Iterable[Candidate]) -> Array:
        return np.array([self.pool.features[candidate.key] for candidate in candidates], float)

    def _propose(self) -> list[Candidate]:
        for found in self.leaders()[:4] + self.leaders(fixed=True)[:2]:
            self.pool.around(found.candidate)
        candidates = self._untried()
        if not candidates:
            return []
        # Threads only slow matrices this small, and their number must not change the result.
        with threadpool_limits(1):
            features = self._features(candidates)
            self._fit_regret()
            chance = self._chance_feasible(features)
            acquisition = {
                fixed: self._improvement(candidates, features, fixed) * chance
                for fixed in (False, True)
            }
            batch = []
            for slot in range(_BATCH):
                # The best fixed design is reported for comparison, so each batch has a slot for it.
                its_turn = slot == _BATCH - 1 or not acquisition[False].any()
                fixed = its_turn and bool(acquisition[True].any())
                if acquisition[fixed].any():
                    pick = int(np.argmax(acquisition[fixed]))
                    batch.append(candidates[pick])
                    # Spread the batch: little is learnt from two designs that are much alike.
                    novelty = np.maximum(
                        1 - self._regret.correlation(features, features[pick]), 1e-6
                    )
                    novelty[pick] = 0
                    acquisition = {
                        group: scores * novelty**0.5 for group, scores in acquisition.items()
                    }
        return batch

    def _fit_regret(self) -> None:
        """Models how far each design falls short of the best so far.

        The scale is logarithmic, so that poor designs do not drown the differences among good ones.
        """
        tried = list(self.tried.values())
        values = np.array([found.smoothed_value for found in tried])
        errors = np.array([found.best.value["se"] for found in tried])
        regret = values.max() - values
        regret += max(np.median(regret), 3 * errors.max(), 1e-12)
        # Common random numbers cancel about half of the variance between designs.
        noise = errors / regret * np.sqrt(0.5)
        self._regret.fit(self._features(found.candidate for found in tried), np.log(regret), noise)

    def _chance_feasible(self, features: Array) -> Array:
        """The chance that some policy lets the design meet every limit.

        A limit is modelled only once some design has come near to breaking it.
        """
        tried = list(self.tried.values())
        seen = self._features(found.candidate for found in tried)
        chance = np.ones(len(features))
        for index, limit in enumerate(self._problem.limits):
            slacks = np.array([found.bar.slacks(found.safest)[index] for found in tried])
            errors = np.array([found.safest.measures[index]["se"] for found in tried]) / limit.scale
            if errors.any() and (slacks < 2 * errors).any():
                self._slacks[index].fit(seen, np.arcsinh(slacks), errors / np.hypot(1, slacks))
                chance *= self._slacks[index].chance_positive(features)
        return np.maximum(chance, 1e-100)

    def _improvement(self, candidates: list[Candidate], features: Array, fixed: bool) -> Array:
        """Expected improvement on the modelled best, since the observed best is biased upwards."""
        member = np.array([self._belongs(candidate, fixed) for candidate in candidates], float)
        feasible = [found.candidate for found in self.leaders(fixed) if found.chance_feasible > 0.5]
        if not feasible:
            return member
        incumbent = self._regret.predict(self._features(feasible))[0].min()
        return member * np.maximum(self._regret.expected_improvement(features, incumbent), 1e-100)

    def _profile_the_leader(self) -> None:
        """Tries the leading design at other sizes, which the report charts.

        It also tries neighbours that cost or last too much, to learn whether those limits bind.
        """
        leader = self.leaders()[0].candidate
        leader, path = self.pool.members[leader.key], self._problem.size_path
        axis = self._problem.designs.axes.get(path)
        family = [leader]
        if axis is not None and axis.ordered:
            sizes = list(axis.values())
            spread = [
                sizes[round(place)] for place in np.linspace(0, len(sizes) - 1, _PROFILE_POINTS)
            ]
            family += self.pool.offer(leader.point | {path: size} for size in spread)
            family += self.pool.offer(
                leader.point | {path: size} for size in axis.near(leader.point[path])
            )
        beyond = [near for near in self.pool.around(leader) if self.pool.excess[near.key] > 0]
        # The best fixed design must be at least as good as the leader with no interim analyses.
        twin = self._problem.candidate(leader.point, fixed=True)
        self._try([twin] if twin and twin.key in self.pool.members else [])
        self._try(sorted(beyond, key=lambda near: self.pool.excess[near.key])[:2])
        self._try(family)
        keys = dict.fromkeys(candidate.key for candidate in family)
        self.profile = [self.tried[key] for key in keys if key in self.tried]
