"""Figures that are laid out on each block of trials, and filled in once the blocks are pooled.

A function that takes `Means` builds its figures in the usual way. Given a `Tally`, it gets a
placeholder for each estimate, which it may put in its answer but cannot read. So its layout must
not depend on the trials.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar, cast

from trialsim.estimates import Array, Estimate, Strata, square_root
from trialsim.moments import Moments, Ratio, pooled

_Figures = TypeVar("_Figures")


@dataclass(frozen=True, slots=True)
class _Placeholder:
    kind: Literal["mean", "root_mean", "weighted_mean", "sd"]
    row: int

    def __reduce__(self) -> tuple[Any, ...]:  # several times faster than a dataclass's own
        return _Placeholder, (self.kind, self.row)


@dataclass(frozen=True, eq=False)
class Tallied(Generic[_Figures]):
    layout: Any
    moments: Moments | None
    ratios: Ratio | None

    @classmethod
    def joined(cls, parts: Sequence["Tallied[_Figures]"]) -> "Tallied[_Figures]":
        assert all(part.layout == parts[0].layout for part in parts)
        return cls(parts[0].layout, *pooled([(part.moments, part.ratios) for part in parts]))

    def figures(self, weights: Array | None = None) -> _Figures:
        """Over the prior, or with other weights on the scenarios."""
        means = self.moments.mean_by_row(weights) if self.moments else []

        def filled(part: Any) -> Any:
            if isinstance(part, dict):
                return {key: filled(each) for key, each in part.items()}
            if isinstance(part, list | tuple):
                return type(part)(map(filled, part))
            if not isinstance(part, _Placeholder):
                return part
            if part.kind in ("mean", "root_mean"):
                return means[part.row] if part.kind == "mean" else square_root(means[part.row])
            assert self.ratios is not None
            ratio = self.ratios[part.row]
            return (
                square_root(ratio.variance(weights)) if part.kind == "sd" else ratio.mean(weights)
            )

        return cast(_Figures, filled(self.layout))


class Tally:
    """Sums up one block's trials."""

    def __init__(self, strata: Strata) -> None:
        self._strata = strata
        self._moments: list[Moments] = []
        self._ratios: list[Ratio] = []

    def mean(self, values: Array) -> Estimate:
        return self._add("mean", self._moments, Moments.of(values, self._strata))

    def root_mean(self, squares: Array) -> Estimate:
        return self._add("root_mean", self._moments, Moments.of(squares, self._strata))

    def weighted_mean(self, values: Array, chances: Array) -> Estimate | None:
        """The mean given an event. It is filled with None if the event never occurs."""
        return self._add("weighted_mean", self._ratios, Ratio.of(values, chances, self._strata))

    def sd(self, values: Array) -> Estimate:
        return self._add("sd", self._ratios, Ratio.of(values, values, self._strata))

    def _add(self, kind: Any, rows: list[Any], row: Moments | Ratio) -> Estimate:
        rows.append(row)
        return cast(Estimate, _Placeholder(kind, len(rows) - 1))

    def of(self, figures: _Figures) -> Tallied[_Figures]:
        """`figures` has this tally's placeholders, in any dicts, lists and tuples."""
        moments = Moments.stacked(self._moments) if self._moments else None
        return Tallied(figures, moments, Ratio.stacked(self._ratios) if self._ratios else None)
