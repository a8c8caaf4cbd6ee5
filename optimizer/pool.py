"""The designs that the search may try next."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from optimizer.axes import Point, SubsetAxis
from optimizer.problem import Candidate, Problem

_SMALL_SPACE = 300  # points, all of which are built at once


class Sketch(NamedTuple):
    """A point that has not been built into a design. It may be invalid, or a known design."""

    point: Point
    fixed: bool  # whether it stands for the point's fixed twin
    features: list[float]  # a guess, since only the design shows which settings have no effect


class Pool:
    """Distinct valid designs, and sketches of many more.

    Building and checking a design takes far longer than the surrogate takes to rate it, so most
    of the space stays as sketches: a wide sample at first, then the neighbours of good designs.

    A design's fixed twin is the same design with no interim analyses. A twin outside the search
    space is there for comparison, and is recommended only if the final stage shows it to be
    clearly better.
    """

    def __init__(self, problem: Problem, at_least: int) -> None:
        """Builds over `at_least` designs within the known limits, or else the whole sample."""
        self._problem = problem
        self._built: dict[str, Candidate | None] = {}
        self._surrounded: set[str] = set()
        self.sketches: dict[str, Sketch] = {}
        self.members: dict[str, Candidate] = {}
        self.features: dict[str, list[float]] = {}
        self.excess: dict[str, float] = {}
        self.in_space: set[str] = set()
        self._fixing: Point | None = None
        self._admit(problem.own)
        survey = list(problem.designs.survey())
        unbuilt = (survey[n] for n in np.random.default_rng(0).permutation(len(survey)))
        if len(survey) <= _SMALL_SPACE:
            self._build_with_twins(survey)
        self.twin_of(problem.own)
        if problem.designs.holds(problem.own.point):
            self.build([problem.own.point])
        while list(self.excess.values()).count(0) <= at_least or not self.in_space:
            if not (some := list(islice(unbuilt, 10))):
                break
            self._build_with_twins(some)
        for point in unbuilt:
            self._sketch(point, point)
        # A tight budget may leave so few designs that the sample missed them.
        while (least := self.least_excess()) > 0:
            nearest = min(sorted(self.in_space), key=self.excess.__getitem__)
            self.build(self.near(self.members[nearest].point))
            if self.least_excess() == least:
                break

    @property
    def invalid(self) -> int:
        return sum(candidate is None for candidate in self._built.values())

    def least_excess(self) -> float:
        return min(self.excess[key] for key in self.in_space)

    def near(self, point: Point) -> Iterator[Point]:
        designs = self._problem.designs
        return filter(designs.holds, designs.near(point))

    def build(self, points: Iterable[Point]) -> list[Candidate]:
        """Add the valid ones among some points of the space, and return them."""
        found = []
        for point in points:
            if (name := repr(point)) not in self._built:
                self.sketches.pop(name, None)
                candidate = self._problem.candidate(point)
                self._built[name] = candidate and self._admit(candidate, in_space=True)
            if (known := self._built[name]) is not None:
                found.append(self.members[known.key])
        return found

    def build_sketch(self, name: str) -> None:
        if (sketch := self.sketches.pop(name, None)) and sketch.fixed:
            self._twin_at(sketch.point)
        elif sketch:
            self.build([sketch.point])

    def sketch_around(self, candidate: Candidate) -> None:
        if candidate.key in self._surrounded:
            return
        self._surrounded.add(candidate.key)
        is_twin = candidate.fixed and any(value is None for value in candidate.acting.values())
        for point in self.near(candidate.point):
            moved = {path: value for path, value in point.items() if value != candidate.point[path]}
            if not is_twin:
                self._sketch(point, candidate.acting | moved)
            elif all(candidate.acting[path] is not None for path in moved):
                self._sketch(point, candidate.acting | moved, fixed=True)
            else:
                self._sketch(point, point)

    def sketch(self, points: Iterable[Point]) -> None:
        for point in filter(self._problem.designs.holds, points):
            self._sketch(point, point)

    def twin_of(self, candidate: Candidate) -> Candidate | None:
        return candidate if candidate.fixed else self._twin_at(candidate.point)

    def _sketch(self, point: Point, acting: Point, fixed: bool = False) -> None:
        if (name := repr(point) + "fixed" * fixed) not in self._built and name not in self.sketches:
            features = [*self._problem.designs.features(acting), fixed]
            self.sketches[name] = Sketch(point, fixed, features)

    def _build_with_twins(self, points: list[Point]) -> None:
        for point in points:
            if not any(candidate.fixed for candidate in self.build([point])):
                self._twin_at(point)

    def _twin_at(self, point: Point) -> Candidate | None:
        if (twin := self._problem.candidate(point, fixed=True)) is None:
            return None
        if self._admit(twin).key not in self.in_space and self._problem.designs.holds(point):
            self.build([point | self._fixing_for(point)])
        return self.members[twin.key]

    def _fixing_for(self, point: Point) -> Point:
        """The setting, if the space has one, that takes away a design's interim analyses."""
        if self._fixing is None and self.build([point]):
            changes = (
                {path: value}
                for path, axis in self._problem.designs.axes.items()
                if not isinstance(axis, SubsetAxis)
                for value in islice(axis.values(), 1 if axis.ordered else None)
            )
            fixing = (c for c in changes if any(each.fixed for each in self.build([point | c])))
            self._fixing = next(fixing, {})
        return self._fixing or {}

    def _admit(self, candidate: Candidate, in_space: bool = False) -> Candidate:
        key = candidate.key
        if key not in self.members:
            self.members[key] = candidate
            self.features[key] = [
                *self._problem.designs.features(candidate.acting),
                candidate.fixed,
            ]
            self.excess[key] = self._problem.known_excess(candidate)
        if in_space and key not in self.in_space:
            # From now on the design is known by the point of the space that makes it.
            self.members[key] = candidate
            self.in_space.add(key)
        return candidate
