"""The transition rates, durations and costs that a programme implies.

Each is defined as its benchmark is. A rate is among the programmes that start the phase. A duration
runs from the phase's start, set-up included, to the start of the next, among those that advance.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from trialsim.estimates import Array, Estimate, Means, estimate
from trialsim.readout import Usage
from valuation.flows import Leaf, chances_of
from valuation.industry.comparison import Implied
from valuation.industry.results import Measure, Phase
from valuation.phase3.endings import Reached
from valuation.phase3.spec import Phase3
from valuation.tree import Tree
from valuation.true_value import TrueValue

# Gives the mean of its first argument over the mean of its second, or None if that is 0.
Ratio = Callable[[Any, Any], Estimate | None]
_PHASE_OF_STAGE: dict[str, Phase] = {"escalation": "phase1", "phase2": "phase2"}
_TRIALS_IN_A_TREES_PHASE3 = 2


def _exact_ratio(top: Any, bottom: Any) -> Estimate | None:
    return estimate(np.sum(top) / np.sum(bottom)) if np.sum(bottom) > 0 else None


def _late_phases(
    phase3: Phase3, leaves: Sequence[Leaf], decided: Any, go: Any, ratio: Ratio
) -> Implied:
    """`decided` is the date of the go decision, in years."""
    filed = [leaf for leaf in leaves if leaf.progress >= Reached.REFUSED]
    success = go * sum(leaf.chance for leaf in filed)
    approval = go * sum(leaf.chance for leaf in filed if leaf.progress > Reached.REFUSED)
    started = go * sum(leaf.chance for leaf in leaves)
    years = sum(leaf.chance * (_end_of_phase3(leaf) - decided) for leaf in filed)
    trials = [(flow, p) for flow, p in chances_of(leaves).items() if flow.stream == "phase3"]
    cost = go * sum(-chance * flow.amount for flow, chance in trials)
    patients = go * sum(chance * flow.patients for flow, chance in trials)
    return {
        "phase3": {
            "success_rate": ratio(success, started),
            "months": ratio(go * 12 * years, success),
            "cost_per_patient": ratio(cost, patients),
            "cost_per_trial": ratio(cost / phase3.trials, started),
        },
        "review": {
            "success_rate": ratio(approval, success),
            "months": estimate(phase3.review_months),
        },
    }


def _end_of_phase3(leaf: Leaf) -> Any:
    return next(flow.timing.end for flow in leaf.flows if flow.stream == "phase3")


def implied_by_programmes(
    phase3: Phase3, true_value: TrueValue, usage: Mapping[str, Usage], go: Array, means: Means
) -> Implied:
    """A stage that the benchmarks do not know counts as part of the phase before it."""

    def ratio(top: Array, bottom: Array) -> Estimate | None:
        return means.weighted_mean(top / np.maximum(bottom, 1e-300), bottom)

    starts, elapsed = {}, np.zeros(len(go))
    for name, used in usage.items():
        starts[name], elapsed = elapsed, elapsed + used.months
    costs = {flow.stream: -flow.amount for flow in true_value.early}
    known, implied = [name for name in usage if name in _PHASE_OF_STAGE], Implied()
    for name, following in zip(known, [*known[1:], None], strict=True):
        phase, held = _PHASE_OF_STAGE[name], usage[name].held * 1.0
        advances, end = (usage[following].held, starts[following]) if following else (go, elapsed)
        implied[phase] = {
            "cost_per_patient": ratio(costs[name], usage[name].patients * 1.0),
            "cost_per_trial": ratio(costs[name], held),
        }
        transition: Phase = "phase1_and_2" if phase == "phase1" and not following else phase
        figures = implied.setdefault(transition, {})
        figures["success_rate"] = ratio(advances * 1.0, held)
        figures["months"] = ratio(advances * (end - starts[name]), advances * 1.0)
    return implied | _late_phases(phase3, true_value.leaves, elapsed / 12, go, ratio)


def implied_by_a_readout(phase3: Phase3, leaves: Sequence[Leaf], months_so_far: float) -> Implied:
    """If one real programme goes on. The leaves' chances are by point of its posterior."""
    return _late_phases(phase3, leaves, months_so_far / 12, 1.0, _exact_ratio)


def implied_by_a_tree(tree: Tree, places: Mapping[Phase, Sequence[int]]) -> Implied:
    """`places` has the positions of each phase's stages, such as 2a and 2b.

    As in the benchmarks, a project that passes a phase and is then abandoned has not advanced.
    """
    solved, implied = tree.solved(), Implied()
    reaches = [*(stage["prob_start"] for stage in solved["stages"]), solved["prob_payoff"]]
    for phase, positions in places.items():
        stages = [tree.stages[position] for position in positions]
        figures: dict[Measure, Estimate | None] = {
            "success_rate": _exact_ratio(reaches[positions[-1] + 1], reaches[positions[0]]),
            "months": estimate(12 * sum(stage.duration_years for stage in stages)),
        }
        if phase in ("phase1", "phase2", "phase3"):
            cost = sum(stage.cost for stage in stages)
            trials = max(len(stages), _TRIALS_IN_A_TREES_PHASE3 if phase == "phase3" else 1)
            figures["cost_per_trial"] = estimate(cost / trials)
            if all(stage.patients for stage in stages):
                patients = sum(stage.patients or 0 for stage in stages)
                figures["cost_per_patient"] = estimate(cost / patients)
        implied[phase] = figures
    return implied
