"""The studies that the search is benchmarked on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import enpv
from enpv.study.spec import BaseStudy

EXAMPLES = Path(__file__).parents[2] / "tests" / "fixtures"
DESIGNS = 60

_DOSE_SETS = {"subset_of": [6, 9, 12, 15, 18], "at_least": 2}
_THRESHOLDS = {"decision.go_probability": {"from": 0.3, "to": 0.9, "step": 0.025}}
_PAIN = {"timeline.accrual": "steady", "analysis.unfinished": "completers"}
_FIXED = _PAIN | {
    "design": {"doses": [6, 12, 18], "comparator": True, "patients": 300},
    "search.space": {
        "design.patients": {"from": 90, "to": 480, "step": 30},
        "design.doses": _DOSE_SETS,
        "design.allocation.placebo_ratio": {"one_of": [1, 1.5, 2]},
        **_THRESHOLDS,
    },
}
_ADAPTIVE = _PAIN | {
    "search.space": {
        "design.patients": {"from": 150, "to": 450, "step": 60},
        "design.doses": _DOSE_SETS,
        "design.looks.count": {"one_of": [0, 1, 2, 4]},
        "design.looks.first_fraction": {"one_of": [0.35, 0.5, 0.65]},
        **_THRESHOLDS,
    },
    "design.patients": 390,
    "design.success.above": 0.9,
}
_ESCALATION = {
    "search.space": {
        "escalation.kind": {"one_of": ["three_plus_three", "boin", "crm", "placebo_crm"]},
        "escalation.patients": {"from": 24, "to": 60, "step": 12},
        "escalation.controls_per_cohort": {"one_of": [0, 1, 3]},
        "escalation.hand_over.below": {"from": 0, "to": 3, "step": 1},
        "design.patients": {"from": 120, "to": 480, "step": 90},
        **_THRESHOLDS,
    }
}


def _limits(false_go: float, unsafe_go: float, go_on_a_late_rise: float) -> dict[str, Any]:
    return {
        "constraints.false_go": false_go,
        "constraints.unsafe_go": unsafe_go,
        "constraints.go_rate": [{"scenario": "late rise", "at_least": go_on_a_late_rise}],
    }


def _tight(seed: int) -> dict[str, Any]:
    """Drawn afresh for each seed, since regret turns on how near a limit the best design falls."""
    return _limits(*np.random.default_rng(seed).uniform([0.02, 0.008, 0.6], [0.03, 0.012, 0.7]))


class Problem(NamedTuple):
    example: str
    table: str  # problems that differ only in their limits share one
    changes: dict[str, Any]
    limits: Callable[[int], dict[str, Any]] = lambda seed: {}
    scale: int = 1  # of all numbers of trials, the rivals' too
    most_regret: float = 1.0  # on any one seed

    @property
    def trials(self) -> int:
        """What one search may simulate in all, confirmation included."""
        return 2_400_000 * self.scale

    def study(self, seed: int = 1) -> BaseStudy:
        changes = self.changes | self.limits(seed) | {"search.designs": DESIGNS}
        changes |= {"simulation.trials": 100_000 * self.scale, "search.trials": 12_000 * self.scale}
        return enpv.load_study(EXAMPLES / f"{self.example}.yaml", changes)


PROBLEMS = {
    "fixed": Problem("neuropathic-pain", "fixed", _FIXED),
    "adaptive": Problem("neuropathic-pain", "adaptive", _ADAPTIVE),
    "escalation": Problem("stroke-crm", "escalation", _ESCALATION),
    "tight": Problem("neuropathic-pain", "adaptive", _ADAPTIVE, _tight, scale=4),
    "tight, few trials": Problem(
        "neuropathic-pain", "adaptive", _ADAPTIVE, _tight, most_regret=0.02
    ),
}
