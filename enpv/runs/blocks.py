"""A run's trials in blocks, each of which a worker can draw, simulate and sum up by itself.

The cuts depend only on the number of trials, so no figure depends on who does the work.
"""

import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy, Study
from trialsim.analysis.spec import TWO_COMPONENT
from trialsim.estimates import Array, Strata
from trialsim.readout import Truths
from trialsim.stages.running import Stages
from trialsim.truth.draw import draw_block, keys_of, strata_of, truths_at

# A block's fixed cost is a few per cent of this many trials', and its arrays fit in the cache.
BLOCK_TRIALS = 6500
_SLOW_BLOCK_TRIALS = 1000
_MOST_BLOCKS = 400  # since the sums of all are kept until the last is done
_FEW = 10
MOST_HELD_TRIALS = 200_000  # at about 400 bytes each
_Read = TypeVar("_Read")


@dataclass(eq=False)
class Block:
    """Says which truths to draw. They are drawn where they are needed, and never sent."""

    strata: Strata
    stage: str
    given: str | None  # the scenario, if the run is confined to one
    keeps_truths: bool
    _truths: Truths | None = None

    def truths(self, study: BaseStudy) -> Truths:
        """Every study that is passed must have the same truth and seed."""
        truths = self._truths or draw_block(
            study, self.strata, study.simulation.seed, self.stage, self.given
        )
        self._truths = truths if self.keeps_truths else None
        return truths

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_truths": None}


def blocks_of(
    study: BaseStudy, trials: int, stage: str, given: str | None = None, keeps_truths: bool = False
) -> list[Block]:
    cuts = cuts_of(study, strata_of(study.truth, trials, given))
    return [Block(strata, stage, given, keeps_truths) for strata in cuts]


def cuts_of(study: BaseStudy, whole: Strata) -> list[Strata]:
    most = min(BLOCK_TRIALS, _SLOW_BLOCK_TRIALS) if _has_slow_trials(study) else BLOCK_TRIALS
    return whole.blocks(max(most, whole.trials // _MOST_BLOCKS + 1))


def _has_slow_trials(study: BaseStudy) -> bool:
    if not isinstance(study, Study):
        return False
    unfinished, subset = study.analysis.unfinished, study.design.subset
    return bool(study.shows_its_patients() or subset or unfinished in TWO_COMPONENT)


class Trials:
    """One design's trials, which the workers simulate when they are first read.

    The workers hold on to them for later readers, unless they are too many. Then they are
    simulated again, which gives the same trials.
    """

    def __init__(
        self, study: BaseStudy, count: int, stage: str, workers: Workers, given: str | None = None
    ) -> None:
        self._study, self._stage, self._given = study, stage, given
        self.workers = workers.suited_to(study)
        self.strata = strata_of(study.truth, count, given)
        self.blocks = blocks_of(study, count, stage, given)
        self.are_held = count <= MOST_HELD_TRIALS
        self._held: list[Any] = []

    def each(self, read: Callable[[Stages], _Read]) -> Iterator[_Read]:
        """Reads each block in a worker, and yields the answers in order."""
        if not self.are_held:
            tasks = [partial(read_block, read, self._study, block) for block in self.blocks]
            return self.workers.each(tasks)
        if not self._held:
            self._held = self.workers.hold(
                [partial(_simulated, self._study, b) for b in self.blocks]
            )
        return self.workers.read_each(self._held, read)

    def release(self) -> None:
        """Frees their memory for good. They can still be read."""
        self._held, self.are_held = [], False
        vars(self).pop("whole", None)

    @cached_property
    def keys(self) -> Array:
        assert self._given is None
        return keys_of(self.strata, self._study.simulation.seed, self._stage)

    def only(self, trials: Array) -> Truths:
        return truths_at(self._study, self.strata, self.keys, trials)

    @cached_property
    def whole(self) -> Stages:
        study, parts = self._study, list(self.each(Stages.arrays))
        truths = draw_block(study, self.strata, study.simulation.seed, self._stage, self._given)
        return Stages.joined(truths, parts)

    def stages_at(self, rows: Array) -> Stages:
        """A few are simulated again sooner than they are fetched."""
        if self.are_held and len(rows) > _FEW:
            return self.whole.only(rows)
        return self.workers.run(self._study, self.only(rows), bool(self._study.decision))


class HeldTrials:
    """Keeps the trials of many designs within one allowance. The earliest are released last."""

    def __init__(self) -> None:
        self._all: list[weakref.ref[Trials]] = []

    def add(self, new: Trials) -> None:
        if not new.are_held:
            return
        earlier, self._all = self._all, []
        room = MOST_HELD_TRIALS - new.strata.trials
        for reference in earlier:
            if trials := reference():
                if (room := room - trials.strata.trials) < 0:
                    trials.release()
                else:
                    self._all.append(reference)
        self._all.append(weakref.ref(new))


def _simulated(study: BaseStudy, block: Block, workers: Workers) -> Stages:
    return workers.run(study, block.truths(study), bool(study.decision))


def read_block(
    read: Callable[[Stages], _Read], study: BaseStudy, block: Block, workers: Workers
) -> _Read:
    """A task, once it is given all but its workers."""
    return read(_simulated(study, block, workers))
