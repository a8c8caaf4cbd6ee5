"""What would have to change for a programme to be worth as much as going straight to Phase 3.

With both plans held as they are, each value is a straight line in each of these inputs.
"""

from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array, Estimate, estimate
from valuation.alternatives import Straight
from valuation.worth import Worth


class Rivals(NamedTuple):
    """The programme and the alternative, on the same truths."""

    worth: Worth
    straight: Straight

    def cost_factor(self, own: Array, other: Array | float) -> Estimate | None:
        """The factor on a cost at which they are level, given its present value to each."""
        return self._level(1.0, own, other, np.inf)

    def chance_of(self, event: Array) -> Estimate | None:
        """The prior chance of an event at which they are level. `event` marks its trials."""
        now = self.worth.strata.mean(event)["mean"]
        reweighting = np.where(event, 1 / now, -1 / (1 - now))
        own, other = (reweighting * each for each in (self.worth.values, self.straight.values))
        return self._level(now, own, other, 1.0)

    def _level(self, now: float, own: Array, other: Array | float, most: float) -> Estimate | None:
        """Given each value's slope by trial. None if stopping would by then be better than both."""
        strata, gain = self.worth.strata, self.worth - self.straight.values
        slope = strata.mean(own - other)["mean"]
        if not slope:
            return None
        step = -gain.enpv["mean"] / slope
        if not 0 <= now + step <= most or strata.mean(self.worth.values + step * own)["mean"] <= 0:
            return None
        return estimate(now + step, (gain - step * (other - own)).enpv["se"] / abs(slope))
