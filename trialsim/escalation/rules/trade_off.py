"""EffTox's contours of equal desirability."""

from typing import Any, NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.escalation.rules.efftox_spec import EXPONENT_RANGE, Contour


class TradeOff(NamedTuple):
    eff_at_no_tox: float
    tox_at_full_eff: float
    exponent: float

    @classmethod
    def of(cls, contour: Contour) -> "TradeOff":
        from scipy.optimize import brentq  # slow to import

        exponent = brentq(contour.overshoot, *EXPONENT_RANGE)
        return cls(contour.eff_at_no_tox, contour.tox_at_full_eff, exponent)

    def contour(self, utility: float, points: int = 41) -> tuple[Any, Any]:
        """The efficacies and toxicities along one contour."""
        # Even steps in each coordinate, so that neither end of a bent contour is a straight line.
        steps = np.linspace(0, 1, points)
        mirrored = (1 - steps**self.exponent) ** (1 / self.exponent)
        shortfall = np.unique(np.concatenate([steps, mirrored]))
        toxicity = (1 - shortfall**self.exponent) ** (1 / self.exponent)
        reach = 1 - utility
        efficacy = 1 - reach * shortfall * (1 - self.eff_at_no_tox)
        return efficacy, reach * toxicity * self.tox_at_full_eff


@kernel
def utility_of(trade_off: TradeOff, efficacy: Any, toxicity: Any) -> Any:
    """0 on the target contour, and 1 for sure efficacy with no toxicity. It also takes arrays."""
    shortfall = abs(1 - efficacy) / (1 - trade_off.eff_at_no_tox)
    harm, power = toxicity / trade_off.tox_at_full_eff, trade_off.exponent
    size = shortfall + harm + 1e-300  # so that no power overflows
    return 1 - size * ((shortfall / size) ** power + (harm / size) ** power) ** (1 / power)
