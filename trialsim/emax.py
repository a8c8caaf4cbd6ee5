"""The EDx of a sigmoid Emax curve, for true curves and fitted ones alike."""

from typing import Any

import numpy as np

_LARGEST_POWER = 30.0  # so that a very flat curve still has a finite EDx above zero


def effective_dose(ed50: Any, hill: Any, fraction: float) -> Any:
    """EDx = ED50 × (x / (1 − x))^(1/h). It takes numbers or arrays, and numba can compile it."""
    power = np.log(fraction / (1 - fraction)) / hill
    return ed50 * np.exp(np.minimum(np.maximum(power, -_LARGEST_POWER), _LARGEST_POWER))
