"""The designs that the search may try next."""

from collections.abc import Iterable

from optimizer.axes import Point
from optimizer.problem import Candidate, Problem


class Pool:
    """Distinct valid designs: a wide sample at first, then the neighbours of good ones.

    Each design brings its fixed twin, which is the same design with no interim analyses. A twin
    outside the search space is there for comparison, and is recommended only if the final stage
    shows it to be clearly better.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._offered: dict[str, Candidate | None] = {}
        self.members: dict[str, Candidate] = {}
        self.features: dict[str, list[float]] = {}
        self.excess: dict[str, float] = {}
        self.in_space: set[str] = set()
        self._admit(problem.own)
        self._admit_twin(problem.own.point)
        self.offer(problem.designs.survey())
        if problem.designs.holds(problem.own.point):
            self.offer([problem.own.point])
        # A tight budget may leave so few designs that the sample missed them.
        while (least := self.least_excess()) > 0:
            nearest = min(sorted(self.in_space), key=self.excess.__getitem__)
            self.around(self.members[nearest])
            if self.least_excess() == least:
                break

    @property
    def invalid(self) -> int:
        return sum(candidate is None for candidate in self._offered.values())

    def least_excess(self) -> float:
        return min(self.excess[key] for key in self.in_space)

    def offer(self, points: Iterable[Point]) -> list[Candidate]:
        """Add the valid ones among some points of the space, and return them."""
        found = []
        for point in points:
            name = repr(point)
            if name not in self._offered:
                candidate = self._problem.candidate(point)
                self._offered[name] = candidate and self._admit(candidate, in_space=True)
                if candidate is None or not candidate.fixed:
                    self._admit_twin(point)
            if (known := self._offered[name]) is not None:
                found.append(self.members[known.key])
        return found

    def around(self, candidate: Candidate) -> list[Candidate]:
        designs = self._problem.designs
        return self.offer(point for point in designs.near(candidate.point) if designs.holds(point))

    def _admit_twin(self, point: Point) -> Candidate | None:
        twin = self._problem.candidate(point, fixed=True)
        return twin and self._admit(twin)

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
