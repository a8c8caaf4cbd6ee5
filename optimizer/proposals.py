"""Picks the designs to try next, from the surrogate's ratings of the pool."""

from collections.abc import Callable, Sequence

import numpy as np

from optimizer.acquisition import Acquisition
from optimizer.axes import Grid, Point
from optimizer.evaluation import Evaluation
from optimizer.pool import Pool
from optimizer.problem import Candidate

_BATCH = 5
_LEAPS = 250
_BUILT_AT_ONCE, _MOST_BUILDS = 6, 12
_PROBES = 2
# A setting counts as neglected while fewer than this many of the better designs have it.
_ENOUGH_TRIES = 4


class Proposer:
    def __init__(
        self,
        designs: Grid,
        pool: Pool,
        acquisition: Acquisition,
        untried: Callable[[], list[Candidate]],
        rng: np.random.Generator,
    ) -> None:
        self._designs, self._pool, self._acquisition = designs, pool, acquisition
        self._untried, self._rng, self._batches = untried, rng, 0

    def batch(self, leaders: Sequence[Evaluation], fixed: Sequence[Evaluation]) -> list[Candidate]:
        """Every other batch is bold: it looks for a better region, not for a small gain."""
        pool, self._batches = self._pool, self._batches + 1
        for found in (*leaders[:4], *fixed[:2]):
            pool.sketch_around(pool.members[found.candidate.key])
        leader = pool.members[leaders[0].candidate.key]
        pool.twin_of(leader)
        # Settings act together, so a better design may lie where no single change leads.
        pool.sketch(self._designs.leaps(leader.point, _LEAPS, self._rng))
        probes = []
        if self._batches % 2:
            self._acquisition.aim_higher()
            probes = self._probes(leader.point, leaders[: len(leaders) // 2])
        self._build_promising_sketches()
        rest = [each for each in self._untried() if each not in probes]
        return probes + self._acquisition.batch(rest, _BATCH - len(probes))

    def _probes(self, leader: Point, better: Sequence[Evaluation]) -> list[Candidate]:
        """For each neglected setting one step from the leader's, the most promising design with it.

        A surrogate can be sure of a setting that it has seen only in poor company.
        """
        designs, pool, choices = self._designs, self._pool, []
        for step in designs.steps(leader):
            (path,) = (path for path in step if step[path] != leader[path])
            tries = sum(found.candidate.acting[path] == step[path] for found in better)
            if tries < _ENOUGH_TRIES:
                choices.append((tries, path, step))
        probes: list[Candidate] = []
        for _, path, step in sorted(choices, key=lambda each: (each[0], self._rng.random())):
            points = [each | {path: step[path]} for each in designs.leaps(step, 60, self._rng)]
            features = np.array([[*designs.features(point), 0] for point in points], float)
            order = np.argsort(-self._acquisition.rate(features)[False], kind="stable")
            built = pool.build(points[place] for place in order[:3] if designs.holds(points[place]))
            untried = {each.key for each in self._untried()} - {each.key for each in probes}
            probes += [each for each in built if each.key in untried][:1]
            if len(probes) == _PROBES:
                break
        return probes

    def _build_promising_sketches(self) -> None:
        """Until enough designs are built that no sketch could be among the next to be tried."""
        pool, acquisition = self._pool, self._acquisition
        if not pool.sketches:
            return
        names, sketches = list(pool.sketches), list(pool.sketches.values())
        is_twin = np.array([sketch.fixed for sketch in sketches])
        rated = acquisition.rate(np.array([sketch.features for sketch in sketches], float))
        for fixed, wanted in ((False, 3 * _BATCH), (True, 2)):
            promise = np.where(is_twin == fixed, rated[fixed], 0)
            order = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]
            for first in range(0, len(order), _BUILT_AT_ONCE)[:_MOST_BUILDS]:
                built = acquisition.rate_designs(self._untried())[fixed]
                if (built >= promise[order[first]]).sum() >= wanted:
                    break
                for place in order[first : first + _BUILT_AT_ONCE]:
                    pool.build_sketch(names[place])
