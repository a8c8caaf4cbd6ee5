"""Which designs to try: Bayesian optimisation under constraints, on the race's results so far."""

from collections.abc import Iterable

import numpy as np
from threadpoolctl import ThreadpoolController

from optimizer.acquisition import Acquisition
from optimizer.pool import Pool
from optimizer.problem import Candidate, Problem
from optimizer.proposals import Proposer
from optimizer.race import FIXED_FACTOR, PRICE, Race
from optimizer.surrogate import latin_hypercube
from trialsim.randomness import key_of

_PROFILE_POINTS = 8
_LEAST_TO_EXPECT_FROM = 15  # designs
_RETESTED, _RETESTED_FIXED = 8, 2  # the most designs in one turn
# While better designs may yet be found, there is less reason to be exact about these.
_PRICE = 1.5 * PRICE
_PLAINLY_POOR_SE = 2.5


class Exploration:
    def __init__(self, problem: Problem, race: Race, budget: int, seed: int) -> None:
        self._problem, self._race, self._budget = problem, race, budget
        self._rng = np.random.default_rng(key_of(seed, "proposals"))
        self.pool = Pool(problem, at_least=budget)
        self.profile: list[str] = []  # the keys of the leading design at other sizes
        self._acquisition = Acquisition(self.pool, problem)
        self._proposer = Proposer(
            problem.designs, self.pool, self._acquisition, self._untried, self._rng
        )
        # Threads only slow matrices this small, and their number must not change the result.
        self._threads = ThreadpoolController()

    def in_space(self, candidate: Candidate) -> bool:
        return candidate.key in self.pool.in_space

    @staticmethod
    def is_fixed(candidate: Candidate) -> bool:
        return candidate.fixed

    def run(self) -> None:
        self._try([self._problem.own])
        if not self.pool.sketches and len(self._untried()) < self._budget:
            self._try(self._untried())
            self._retest(turns=4)
        else:
            self._try(self._starts(), keep=self._budget - max(self._budget // 4, 2))
            reserve = min(_PROFILE_POINTS, self._budget // 10)
            self._retest()
            kept = reserve + self._budget // 6
            while len(self._race) < self._budget - kept and (batch := self._propose()):
                self._try(batch, keep=kept)
                self._retest()
            while len(self._race) < self._budget - reserve and self._step(keep=reserve):
                self._retest()
        self._profile_the_leader()

    def _try(self, candidates: Iterable[Candidate], keep: int = 0) -> None:
        """Simulate those that are new, until only `keep` of the budget is left."""
        new = [key for key in dict.fromkeys(c.key for c in candidates) if key not in self._race]
        room = max(self._budget - keep - len(self._race), 0)
        self._race.enter([self.pool.members[key] for key in new[:room]])

    def _retest(self, turns: int = 2) -> None:
        """Gives more trials to the designs that may be the best, and fits the surrogate to all."""
        race, most = self._race, self._problem.effort.exploring
        self._fit(tunes=True)
        for _ in range(turns):
            keys = race.worth_a_round(self.in_space, most, _PRICE)[:_RETESTED]
            keys += race.worth_a_round(self.is_fixed, most, _PRICE * FIXED_FACTOR)[:_RETESTED_FIXED]
            race.advance(keys)
        self._fit()

    def _fit(self, tunes: bool = False) -> None:
        race = self._race
        groups = race.leaders(self.in_space), race.leaders(self.is_fixed)
        with self._threads.limit(limits=1):
            self._acquisition.fit(list(race.standings.values()), *groups, tunes)
        if len(race) >= _LEAST_TO_EXPECT_FROM:
            race.expect(dict(zip(race.standings, self._acquisition.expectations(), strict=True)))

    def _untried(self) -> list[Candidate]:
        """Those within the limits on cost and duration. If no design is, the nearest to them."""
        least = self.pool.least_excess()
        return [
            candidate
            for key, candidate in self.pool.members.items()
            if key not in self._race and self.pool.excess[key] <= least
        ]

    def _starts(self) -> list[Candidate]:
        designs, rng = self._problem.designs, self._rng
        starts = []
        if designs.axes:
            rows = latin_hypercube(
                self._budget // 4 + 2, len(designs.axes), int(rng.integers(2**31))
            )
            starts = self.pool.build(designs.at(row, rng) for row in rows)
        spare = list(filter(self.in_space, self._untried()))
        allowed = {candidate.key for candidate in spare}
        starts = [candidate for candidate in starts if candidate.key in allowed]
        return starts + [spare[index] for index in rng.permutation(len(spare))]

    def _step(self, keep: int) -> bool:
        """Tries the designs one step from the leader, or else proposals. False if none is left.

        Near the top, designs differ by less than the surrogate can resolve. So these steps get
        enough trials to speak for themselves, unless they are plainly poor.
        """
        pool, race, trials = self.pool, self._race, self._problem.effort.exploring / 2
        leader = race.leaders(self.in_space)[0]
        steps = self._problem.designs.steps(pool.members[leader.candidate.key].point)
        allowed = [each for each in pool.build(steps) if pool.excess[each.key] <= 0]
        new = [each for each in allowed if each.key not in race]
        self._try(new or (new := self._propose()), keep)
        standings = race.standings
        near = [standings[each.key] for each in allowed if each.key in race]
        race.bring_up_to(
            [
                found.candidate.key
                for found in near
                if found.smoothed_value + _PLAINLY_POOR_SE * found.error > leader.smoothed_value
            ],
            trials,
        )
        return bool(new)

    def _propose(self) -> list[Candidate]:
        groups = self._race.leaders(self.in_space), self._race.leaders(self.is_fixed)
        with self._threads.limit(limits=1):
            return self._proposer.batch(*groups)

    def _profile_the_leader(self) -> None:
        """Tries the leading design at other sizes, which the report charts.

        It also tries neighbours that cost or last too much, to learn whether those limits bind.
        """
        pool, path, effort = self.pool, self._problem.size_path, self._problem.effort
        leader = pool.members[self._race.leaders(self.in_space)[0].candidate.key]
        axis = self._problem.designs.axes.get(path)
        family = [leader]
        if axis is not None and axis.ordered:
            sizes = list(axis.values())
            spread = [
                sizes[round(place)] for place in np.linspace(0, len(sizes) - 1, _PROFILE_POINTS)
            ]
            family += pool.build(leader.point | {path: size} for size in spread)
            family += pool.build(
                leader.point | {path: size} for size in axis.near(leader.point[path])
            )
        beyond = [near for near in pool.build(pool.near(leader.point)) if pool.excess[near.key] > 0]
        beyond = sorted(beyond, key=lambda near: pool.excess[near.key])[:2]
        # The best fixed design must be at least as good as the leader with no interim analyses.
        self._try(filter(None, [pool.twin_of(leader)]))
        self._try(beyond)
        self._try(family)
        self.profile = [key for key in dict.fromkeys(c.key for c in family) if key in self._race]
        self._race.bring_up_to(self.profile, effort.exploring / 4)
        self._race.bring_up_to([c.key for c in beyond if c.key in self._race], effort.exploring)
