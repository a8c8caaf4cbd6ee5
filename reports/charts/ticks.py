"""Round numbers, for an axis's ticks or a map's contours."""

import math
from collections.abc import Iterator
from itertools import count


def round_numbers(low: float, high: float, most: int, whole: bool = False) -> list[float]:
    """Evenly spaced numbers from `low` to `high`, with at most `most` steps in that range."""
    least = max((high - low) / most, 1 if whole else 0)
    step = next(each for each in _steps(least) if not whole or each == round(each))
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [float(f"{n * step:.14g}") for n in range(first, last + 1)]


def _steps(least: float) -> Iterator[float]:
    for power in count(math.floor(math.log10(least))):
        steps = (digits * 10.0**power for digits in (1, 2, 2.5, 5))
        yield from (step for step in steps if step >= least * (1 - 1e-9))
