"""Each dimension as the search moves along it: sample it, step along it, describe it in numbers."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from optimizer.space import Dimension

Point = dict[str, Any]  # a value for each dotted path

_SURVEY_POINTS = 3000


class Axis:
    """A range or a list of choices. Numbers have an order, and other choices have none."""

    def __init__(self, dimension: Dimension) -> None:
        values = dimension.values
        self.ordered = all(type(value) in (int, float) for value in values)
        self._values = sorted(set(values)) if self.ordered else list(values)
        self.count = len(self._values)

    def values(self) -> Iterator[Any]:
        return iter(self._values)

    def holds(self, value: Any) -> bool:
        return value in self._values

    def is_at_edge(self, value: Any) -> bool:
        return self.ordered and self.count > 2 and value in (self._values[0], self._values[-1])

    def at(self, fraction: float, rng: np.random.Generator) -> Any:
        return self._values[min(int(fraction * self.count), self.count - 1)]

    def near(self, value: Any) -> list[Any]:
        if not self.ordered or not self.holds(value):
            return self._values[:: 1 + self.count // 50]
        here, strides = self._values.index(value), {1, 2, self.count // 20, self.count // 8}
        places = sorted({here + sign * stride for stride in strides for sign in (-1, 1)} - {here})
        return [self._values[place] for place in places if 0 <= place < self.count]

    def features(self, value: Any) -> list[float]:
        """The value as the surrogate sees it. None is a setting with no effect on this design."""
        if not self.ordered:
            return [float(value == choice) for choice in self._values]
        if value is None or self.count == 1:
            return [0.5]
        low, high = self._values[0], self._values[-1]
        # Doubling a small trial matters more than adding as much to a large one.
        scale = math.log if low > 0 and value > 0 and high > 3 * low else float
        return [(scale(value) - scale(low)) / (scale(high) - scale(low))]


class SubsetAxis(Axis):
    def __init__(self, dimension: Dimension) -> None:
        self.ordered = False
        self._members = sorted(set(dimension.subset_of or ()))
        self._required = set(dimension.must_include or ())
        self._optional = [member for member in self._members if member not in self._required]
        self._extras = [size - len(self._required) for size in dimension.sizes]
        self.count = sum(math.comb(len(self._optional), extra) for extra in self._extras)

    def values(self) -> Iterator[Any]:
        for extra in self._extras:
            for chosen in itertools.combinations(self._optional, extra):
                yield sorted(self._required.union(chosen))

    def holds(self, value: Any) -> bool:
        chosen = set(value or ())
        within = self._required <= chosen <= set(self._members)
        return within and len(chosen) - len(self._required) in self._extras

    def at(self, fraction: float, rng: np.random.Generator) -> Any:
        """`fraction` sets the size, so that small and large sets are tried as often as middling."""
        extra = self._extras[min(int(fraction * len(self._extras)), len(self._extras) - 1)]
        return sorted(self._required.union(rng.permutation(self._optional)[:extra].tolist()))

    def near(self, value: Any) -> list[Any]:
        chosen = set(value or ())
        moves = [chosen ^ {member} for member in self._members]
        moves += [chosen ^ set(pair) for pair in itertools.pairwise(self._members)]
        return [sorted(move) for move in moves if self.holds(move)]

    def features(self, value: Any) -> list[float]:
        """Which members are in the set, and its size, lowest, highest and mean rank."""
        ranks = [rank for rank, member in enumerate(self._members) if member in (value or ())]
        ranks = ranks or [0]
        shape = (len(ranks) - 1, ranks[0], ranks[-1], sum(ranks) / len(ranks))
        scale = max(len(self._members) - 1, 1)
        members = [float(member in (value or ())) for member in self._members]
        return members + [figure / scale for figure in shape]


class Grid:
    """Every combination of the values on some axes."""

    def __init__(self, dimensions: Mapping[str, Dimension]) -> None:
        self.axes = {
            path: Axis(dimension) if dimension.subset_of is None else SubsetAxis(dimension)
            for path, dimension in dimensions.items()
        }
        self.count = math.prod(axis.count for axis in self.axes.values())

    def points(self) -> Iterator[Point]:
        for values in itertools.product(*(axis.values() for axis in self.axes.values())):
            yield dict(zip(self.axes, values, strict=True))

    def holds(self, point: Point) -> bool:
        return all(axis.holds(point[path]) for path, axis in self.axes.items())

    def at(self, fractions: Any, rng: np.random.Generator) -> Point:
        pairs = zip(self.axes.items(), fractions, strict=True)
        return {path: axis.at(fraction, rng) for (path, axis), fraction in pairs}

    def survey(self) -> Iterator[Point]:
        """All the points if they are few enough, or else a sample that is always the same."""
        if self.count <= _SURVEY_POINTS:
            return self.points()
        rng = np.random.default_rng(0)
        return (self.at(rng.random(len(self.axes)), rng) for _ in range(_SURVEY_POINTS))

    def near(self, point: Point) -> Iterator[Point]:
        for path, axis in self.axes.items():
            for value in axis.near(point[path]):
                yield point | {path: value}

    def steps(self, point: Point) -> Iterator[Point]:
        """The points next to this one along each ordered axis."""
        for path, axis in self.axes.items():
            if axis.ordered and axis.holds(point[path]):
                here, near = point[path], axis.near(point[path])
                below, above = [n for n in near if n < here], [n for n in near if n > here]
                yield from (point | {path: value} for value in below[-1:] + above[:1])

    def leaps(
        self, point: Point, count: int, rng: np.random.Generator, among: list[str] | None = None
    ) -> Iterator[Point]:
        """Points that differ from this one in up to three fields at once, by any amount."""
        paths = list(self.axes) if among is None else among
        for row in rng.random((count, 3, 2)) if paths else ():
            moves = ((paths[int(which * len(paths))], where) for which, where in row)
            yield point | {path: self.axes[path].at(where, rng) for path, where in moves}

    def features(self, point: Point) -> list[float]:
        return [x for path, axis in self.axes.items() for x in axis.features(point[path])]
