"""Picks the designs to try next, from the surrogate's ratings of the pool."""

from collections.abc import Callable, Sequence

import numpy as np

from optimizer.acquisition import Acquisition
from optimizer.axes import Grid, SubsetAxis
from optimizer.evaluation import Evaluation
from optimizer.pool import Pool
from optimizer.problem import Candidate

_BATCH = 5
_LEAPS, _LEAPS_OF_A_PROBE = 250, 80
_BUILT_AT_ONCE, _MOST_BUILDS = 6, 12
_PROBES, _BATCHES_BEFORE_PROBES = 2, 2
_MOST_VALUES_IF_COARSE = 8
# A setting counts as neglected while fewer than this many designs with the leader's doses have it.
_ENOUGH_TRIES = 6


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
        if self._batches % 2:
            self._acquisition.aim_higher()
        probes = self._probes(leader, leaders) if self._batches > _BATCHES_BEFORE_PROBES else []
        self._build_promising_sketches()
        rest = [each for each in self._untried() if each not in probes]
        return probes + self._acquisition.batch(rest, _BATCH - len(probes))

    def _probes(self, leader: Candidate, tried: Sequence[Evaluation]) -> list[Candidate]:
        """For settings one step from the leader's, the most promising design that has each.

        The surrogate soon writes off a setting that does not suit the leader's other numbers, such
        as a bold stopping rule in a small trial. A probe is free to change those numbers too.
        """
        designs, pool, point = self._designs, self._pool, leader.point
        numbers = [path for path, axis in designs.axes.items() if axis.ordered]
        sets = [path for path, axis in designs.axes.items() if isinstance(axis, SubsetAxis)]
        alike = [f for f in tried if all(f.candidate.point[path] == point[path] for path in sets)]
        steps = []
        for step in designs.steps(point):
            (path,) = (path for path in numbers if step[path] != point[path])
            tries = sum(found.candidate.acting[path] == step[path] for found in alike)
            is_coarse = designs.axes[path].count <= _MOST_VALUES_IF_COARSE
            if is_coarse and leader.acting[path] is not None and tries < _ENOUGH_TRIES:
                steps.append((tries + self._rng.random(), path, step))
        probes: list[Candidate] = []
        for _, path, step in sorted(steps)[:_PROBES]:
            others = [each for each in numbers if each != path]
            points = [step, *designs.leaps(step, _LEAPS_OF_A_PROBE, self._rng, others)]
            features = np.array([[*designs.features(each), 0] for each in points], float)
            order = np.argsort(-self._acquisition.hope(features), kind="stable")
            for place in order[:_BUILT_AT_ONCE]:
                built = pool.build(filter(designs.holds, [points[place]]))
                if built and built[0] in self._untried() and built[0] not in probes:
                    probes += built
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
