"""The designs that give up eNPV for a lower cost, an earlier launch or a better chance."""

from collections.abc import Mapping
from typing import Literal, TypeVar

import numpy as np
from typing_extensions import TypedDict

from optimizer.ties import is_clearly_less
from trialsim.estimates import Estimate, estimate

Aim = Literal["cost", "years_to_launch", "prob_phase3_success"]
# Each aim's sign is that of a change for the better.
AIMS: dict[Aim, int] = {"cost": -1, "years_to_launch": -1, "prob_phase3_success": 1}
_Design = TypeVar("_Design")


class TradeOffs(TypedDict):
    """The figures that a frontier sets against each other."""

    enpv: Estimate
    """The expected net present value."""
    cost: Estimate
    """The expected cost of the trials before the go/no-go, undiscounted and before tax."""
    years_to_launch: Estimate | None
    """The mean time from today to launch, given a launch. Null if there never is one."""
    prob_phase3_success: Estimate
    """The probability of success: going to Phase 3 and passing it."""


def frontier(designs: Mapping[_Design, TradeOffs], leader: _Design, aim: Aim) -> list[_Design]:
    """The frontier of eNPV against one aim, from `leader`, the design of highest eNPV, downwards.

    Each design is clearly better in the aim than the one before it. Apart from the leader, each is
    also clearly worth more than the one after it, so noise alone cannot make a trade-off.
    """
    if designs[leader][aim] is None:
        return [leader]
    steps = [leader]
    for design in sorted(designs, key=lambda each: -designs[each]["enpv"]["mean"]):
        if _is_clearly_better(designs[design][aim], designs[steps[-1]][aim], AIMS[aim]):
            steps.append(design)
    kept = steps[1:][-1:]
    for design in reversed(steps[1:-1]):
        if is_clearly_less(designs[kept[0]]["enpv"], designs[design]["enpv"]):
            kept.insert(0, design)
    return [leader, *kept]


def _is_clearly_better(figure: Estimate | None, other: Estimate | None, sign: int) -> bool:
    if figure is None or other is None:
        return False
    return is_clearly_less(other, figure) if sign > 0 else is_clearly_less(figure, other)


def thinned(
    designs: Mapping[_Design, TradeOffs], steps: list[_Design], aim: Aim, most: int
) -> list[_Design]:
    """At most so many steps of a frontier after its leader, spread evenly over the aim's range."""
    if len(steps) <= 1 + most:
        return steps[1:]
    places = np.array([(designs[step][aim] or estimate(0))["mean"] for step in steps])
    targets = np.linspace(places[0], places[-1], 1 + most)[1:]
    nearest = (1 + int(np.argmin(abs(places[1:] - target))) for target in targets)
    return [steps[index] for index in dict.fromkeys(nearest)]
