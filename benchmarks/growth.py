"""How a valuation's time grows with ten times the trials, patients or looks."""

import sys
import time
from typing import Any
from unittest.mock import patch

from workload import EXAMPLE

import enpv
from trialsim.escalation.rules import efftox

MOST = 15  # EffTox comes nearest, since a short trial's posteriors have mostly been met before
_PLAIN = {"search": None, "constraints": None, "scenarios.ranges": []}
_LOOKS = {"design.looks.count": 4, "design.futility": None, "design.success": None}
_LATE = {"market.patent_years": 100}
_TITE = {"escalation.crm.time_to_event": True, "escalation.timeline.window_months": 6}
_TPA, _TPA_DOSES = {"simulation.trials": 5000, "escalation.patients": 24}, 4
# An example, its usual settings, and each setting that is made ten times as large.
CASES: list[tuple[str, dict[str, Any], list[str]]] = [
    (
        "neuropathic-pain",
        _LOOKS | {"simulation.trials": 10_000, "design.patients": 420},
        ["simulation.trials", "design.patients", "design.looks.count"],
    ),
    (
        "delayed-binary",
        {"simulation.trials": 1000, "design.patients": 324},
        ["simulation.trials", "design.patients"],
    ),
    (
        "stroke-crm",
        {"simulation.trials": 10_000, "escalation.patients": 48},
        ["simulation.trials", "escalation.patients"],
    ),
    (
        "stroke-crm",
        _TITE | {"simulation.trials": 10_000, "escalation.patients": 48},
        ["simulation.trials", "escalation.patients"],
    ),
    (
        "paediatric-tpa",
        _TPA,
        ["simulation.trials", "escalation.patients"],
    ),
    (
        "irinotecan",
        {"simulation.trials": 10_000, "escalation.patients": 40},
        ["simulation.trials", "escalation.patients"],
    ),
]


def seconds(example: str, changes: dict[str, Any]) -> float:
    study = enpv.load_study(EXAMPLE.with_stem(example), _PLAIN | _LATE | changes)
    start = time.process_time()
    enpv.value(study, workers=1)
    return time.process_time() - start


def growth(example: str, usual: dict[str, Any], paths: list[str]) -> float:
    seconds(example, usual)
    base, worst = min(seconds(example, usual) for _ in range(2)), 0.0
    for path in paths:
        ratio = seconds(example, usual | {path: 10 * usual[path]}) / base
        print(f"{example:18} {path:22} {base:5.2f} s  × {ratio:.1f}", flush=True)
        worst = max(worst, ratio)
    return worst


def main() -> int:
    worst = max(growth(*case) for case in CASES)
    print("EffTox, keeping only the latest posterior")
    with patch.object(efftox, "_KEPT_FIGURES", efftox.UTILITY * _TPA_DOSES):
        growth("paediatric-tpa", _TPA, ["escalation.patients"])
    return int(worst > MOST)


if __name__ == "__main__":
    sys.exit(main())
