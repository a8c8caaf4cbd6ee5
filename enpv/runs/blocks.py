"""A run's trials in blocks, each of which a worker can draw, simulate and sum up by itself.

The cuts depend only on the number of trials, so no figure depends on who does the work.
"""

from dataclasses import dataclass
from typing import Any

from enpv.study.spec import BaseStudy
from trialsim.estimates import Strata
from trialsim.readout import Truths
from trialsim.truth.draw import draw_block, strata_of

# A block's fixed cost is a few per cent of this many trials', and its arrays fit in the cache.
BLOCK_TRIALS = 6500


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
    cuts = strata_of(study.truth, trials, given).blocks(BLOCK_TRIALS)
    return [Block(strata, stage, given, keeps_truths) for strata in cuts]
