"""A design that meets the same truth with the same random numbers runs the same trial.

So when a what-if scales the drug's effect, the trials of an inert drug need not be simulated again.
"""

import numpy as np

from enpv.runs.workers import Workers
from trialsim.estimates import Array
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.stages import ADDED
from trialsim.stages.running import Stages
from trialsim.stages.stage import Advance
from trialsim.trial import Trial

# A simulated trial knows these parts of the truth only by the values that were drawn from them.
_DRAWN = {
    *("placebo", "sd", "effect_scale", "effect_factor", "comparator_effect"),
    *("efficacy", "safety", "pairs"),
}

# Runs of one design, by its description and their random keys.
KnownTrials = dict[tuple[str, bytes], Stages]


def _description(setting: Setting, decides: bool) -> str:
    """All that a simulated trial depends on, other than its row of the truths."""
    sections = {*Trial.model_fields, *ADDED}
    return f"{decides}{setting.model_dump_json(include=sections, exclude={'truth': _DRAWN})}"


class Recalling(Workers):
    """Remembers the first design's first run on each set of random keys, and builds on it."""

    def __init__(self, workers: Workers, known: KnownTrials | None = None) -> None:
        self._workers, self.threads = workers, workers.threads
        self.known = dict(known or {})

    def remember(self, setting: Setting, stages: Stages) -> None:
        """A run that was simulated elsewhere, with a go/no-go to follow."""
        self.known[_description(setting, True), stages.drawn.keys.tobytes()] = stages

    def run(
        self,
        setting: Setting,
        truths: Truths,
        decides: bool = True,
        advance: Advance | None = None,
    ) -> Stages:
        description = _description(setting, decides)
        before = self.known.get(key := (description, truths.keys.tobytes()))
        if before is None:
            stages = self._workers.run(setting, truths, decides, advance)
            if all(description == other for other, _ in self.known):
                self.known[key] = stages
            return stages
        rows, arrays = _rows_that_differ(before.drawn, truths), before.arrays()
        if len(rows) == len(truths.keys):
            return self._workers.run(setting, truths, decides, advance)
        if len(rows):
            again = self._workers.run(setting, truths.only(rows), decides).arrays()
            for path in arrays:
                if not path.endswith(".readout.arms"):  # the only array that is not by programme
                    arrays[path] = arrays[path].copy()
                    arrays[path][rows] = again[path]
        return Stages.from_arrays(truths, arrays)


def _rows_that_differ(first: Truths, second: Truths) -> Array:
    differs = np.zeros(len(first.keys), np.bool_)
    for name, values in vars(first).items():
        if isinstance(values, np.ndarray):
            differs |= (values != getattr(second, name)).reshape(len(differs), -1).any(axis=1)
    return np.flatnonzero(differs)
