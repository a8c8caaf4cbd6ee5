"""The trial that the benchmarks time."""

from pathlib import Path

import enpv
from enpv.study.spec import Study

EXAMPLE = Path(__file__).parents[1] / "tests" / "fixtures" / "neuropathic-pain.yaml"
BINARY_EXAMPLE = EXAMPLE.with_name("delayed-binary.yaml")


def adaptive_study(trials: int) -> Study:
    """360 patients on placebo and five doses. It never stops early, so all five analyses run."""
    design = {
        "doses": [6, 9, 12, 15, 18],
        "patients": 360,
        "allocation": {"kind": "adaptive"},
        "looks": {"enrolled": [150, 210, 270, 330]},
    }
    plain = {"timeline.accrual": "steady", "analysis.unfinished": "completers"}
    return enpv.load_study(EXAMPLE, plain | {"design": design, "simulation.trials": trials})
