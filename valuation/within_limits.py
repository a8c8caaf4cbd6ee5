"""The most valuable way of going straight to Phase 3 that keeps within limits on its errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array
from valuation.alternatives import Option, Rule, WithoutPhase2


class GoLimit(NamedTuple):
    """Bounds on the chance of a go, of a false go, or of an unsafe go."""

    measure: str  # go_rate, false_go or unsafe_go
    weights: Array  # by trial
    lowest: float
    highest: float


def best_rule_within(skipping: WithoutPhase2, limits: Sequence[GoLimit]) -> Rule | None:
    """None if no rule that ever goes on is within them. Two doses' false go is the first one's."""
    options = [(dose, each) for dose, among in skipping.options.items() for each in among]
    if not options:
        return None
    truths, utility = skipping.truths, skipping.utility
    counted = {
        "false_go": utility.is_below_csmu(truths.effect, truths.non_tolerability),
        "unsafe_go": utility.is_unsafe(truths.non_tolerability),
        "go_rate": np.ones(truths.effect.shape, np.bool_),
    }

    def used(limit: GoLimit, cleared: int, option: Option) -> float:
        doses = option.doses[:1] if limit.measure == "false_go" else option.doses
        counts = counted[limit.measure][:, FIRST_DOSE + np.array(doses)].any(1)
        return float(limit.weights[counts & (skipping.cleared == cleared)].sum())

    one_each = [[cleared == dose for cleared, _ in options] for dose in skipping.options]
    constraints = [LinearConstraint(np.array(one_each, float), 0, 1)]
    for limit in limits:
        row = [used(limit, *each) for each in options]
        constraints.append(LinearConstraint(np.array([row]), limit.lowest, limit.highest))
    losses = np.array([-each.value for _, each in options])
    found = milp(losses, constraints=constraints, integrality=1, bounds=Bounds(0, 1))
    if found.x is None:
        return None
    return dict(each for each, taken in zip(options, found.x, strict=True) if taken > 0.5) or None
