"""Designs that differ only in their stopping thresholds share most of their simulated trials.

On common random numbers, a trial that a rule did not stop runs in just the same way under a rule
that is less ready to stop. Only the trials that it did stop need to be simulated again.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from trialsim.readout import Stop, Truths
from trialsim.stages import ADDED
from trialsim.stages.running import Stages
from trialsim.trial import Trial

_KEPT_TRIALS = 400_000
_DESIGNS_AHEAD = 12  # how far down a batch to look for a design to share trials with
_THRESHOLDS = {"design": {"futility": {"below"}, "success": {"above"}}}


class _Thresholds(NamedTuple):
    rest: str  # all else that a simulated trial depends on
    futility_below: float
    success_above: float

    @classmethod
    def of(cls, study: BaseStudy) -> "_Thresholds | None":
        if not isinstance(study, Study) or study.shows_its_patients():
            return None
        futility, success = study.design.futility, study.design.success
        if not (futility or success):
            return None
        rest = study.model_dump_json(include={*Trial.model_fields, *ADDED}, exclude=_THRESHOLDS)
        return cls(rest, futility.below if futility else 0, success.above if success else 1)

    def covers(self, other: "_Thresholds | None") -> bool:
        """Whether these stop every trial that the other's would, at that analysis or sooner."""
        return (
            other is not None
            and self.rest == other.rest
            and self.futility_below >= other.futility_below
            and self.success_above <= other.success_above
        )


class SharedTrials:
    """Simulates designs on one set of truths, with the same results as `Workers` gives."""

    def __init__(self, truths: Truths, workers: Workers) -> None:
        self._truths, self._workers = truths, workers
        self._kept = deque[tuple[_Thresholds, Stages]](maxlen=_KEPT_TRIALS // len(truths.keys))

    def run_each(self, studies: Sequence[BaseStudy]) -> Iterator[Stages]:
        """Yields their trials in order, though a design may be simulated ahead of its turn."""
        thresholds = [_Thresholds.of(study) for study in studies]
        order = _readiest_to_stop_first(thresholds) if self._kept.maxlen else range(len(studies))
        known, in_full = deque((each for each, _ in self._kept), self._kept.maxlen), []
        for index in order:
            if not any(each.covers(thresholds[index]) for each in known):
                in_full.append(index)
            if own := thresholds[index]:
                known.append(own)
        # These go to the workers together, so that a cluster can run them side by side.
        full_runs = self._workers.run_each([studies[index] for index in in_full], self._truths)
        waiting, turn = dict[int, Stages](), 0
        for index in order:
            own = thresholds[index]
            waiting[index] = next(full_runs) if index in in_full else self._redone(studies[index])
            if own:
                self._kept.append((own, waiting[index]))
            while turn in waiting:
                yield waiting.pop(turn)
                turn += 1

    def _redone(self, study: BaseStudy) -> Stages:
        """From the kept design that leaves the fewest trials to simulate again."""
        own = _Thresholds.of(study)
        assert own is not None
        choices = [
            (_stopped_otherwise(stages, theirs, own), stages)
            for theirs, stages in self._kept
            if theirs.covers(own)
        ]
        rows, stages = min(choices, key=lambda choice: len(choice[0]))
        if len(rows) == 0:
            return stages
        arrays = stages.arrays()
        for path, again in self._workers.run(study, self._truths.only(rows)).arrays().items():
            if not path.endswith(".readout.arms"):  # the only array that is not by programme
                arrays[path] = arrays[path].copy()
                arrays[path][rows] = again
        return Stages.from_arrays(self._truths, arrays)


def _stopped_otherwise(stages: Stages, theirs: _Thresholds, own: _Thresholds) -> np.ndarray:
    """The trials that were stopped by a rule whose threshold is not the same in both designs."""
    readout = stages.runs["phase2"].readout
    assert readout is not None
    futile = (readout.stop == Stop.FUTILITY) & (theirs.futility_below != own.futility_below)
    successful = (readout.stop == Stop.SUCCESS) & (theirs.success_above != own.success_above)
    return np.flatnonzero(futile | successful)


def _readiest_to_stop_first(thresholds: Sequence[_Thresholds | None]) -> list[int]:
    """The batch's own order, except that a design waits for those near it that cover it."""
    order: dict[int, None] = {}
    for index, own in enumerate(thresholds):
        ahead = enumerate(thresholds[index + 1 : index + 1 + _DESIGNS_AHEAD], index + 1)
        covering = sorted(
            (-each.futility_below, each.success_above, place)
            for place, each in ahead
            if each and each.covers(own)
        )
        order |= dict.fromkeys([*(place for *_, place in covering), index])
    return list(order)
