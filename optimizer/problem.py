"""What the search needs to know of the thing it searches.

A *design* needs its own simulation. A *policy* is a setting of the fields that act only after the
readout, such as the go threshold, so one simulation scores every policy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from optimizer.axes import Grid, Point
from optimizer.constraints import Limit
from optimizer.stages import Effort, Stage
from trialsim.estimates import Estimate


@dataclass(frozen=True, eq=False)
class Candidate:
    key: str  # the same for designs that make the same trial
    point: Point
    acting: Point  # the point, with None for each setting that has no effect
    fixed: bool  # has no interim analyses
    study: Any  # the problem's own description of the design


class Score(NamedTuple):
    value: Estimate
    measures: tuple[Estimate, ...]  # one for each limit


class Simulation(Protocol):
    def score(self, policy: Point) -> Score: ...

    def values(self, policy: Point) -> Any:
        """The value of each trial. `mean` takes these, or the difference of two such sets."""

    def mean(self, values: Any) -> Estimate: ...


class Problem(Protocol):
    designs: Grid
    policies: list[Point]
    limits: list[Limit]
    margin_se: float
    effort: Effort
    own: Candidate
    own_policy: Point
    size_path: str  # the field against which the leading design is profiled

    def candidate(self, point: Point, fixed: bool = False) -> Candidate | None:
        """None if the point is not a valid design. `fixed` removes its interim analyses."""

    def known_excess(self, candidate: Candidate) -> float:
        """How far the design breaks the limits that need no simulation; 0 if it does not."""

    def simulate(self, candidate: Candidate, stage: Stage) -> Simulation:
        """All designs in a stage meet the same random numbers, and no two stages share any."""

    def scores(self, batch: Sequence[Candidate], stage: Stage) -> Iterator[Sequence[Score]]:
        """Each design's scores under every policy. The designs may be simulated side by side."""
