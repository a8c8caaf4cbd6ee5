"""Studies for tests to start from."""

import math
import shutil
from pathlib import Path

import enpv
from enpv.runs.execution import Simulated
from enpv.runs.workers import Workers

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
EXAMPLE = FIXTURES / "neuropathic-pain.yaml"
BINARY_EXAMPLE = FIXTURES / "delayed-binary.yaml"
# Looks that see a known number of patients, each with one measurement.
PLAIN = {"timeline.accrual": "steady", "analysis.unfinished": "completers"}
FIXED = {"doses": [6, 12, 18], "patients": 200}
# Escalation with nothing after it.
ALONE = dict.fromkeys(("design", "timeline", "phase2_costs", "decision", "escalation.hand_over"))
QUICK_SEARCH = {"simulation.trials": 3000, "search.trials": 600, "search.designs": 14}


def example(changes=None, trials=4000):
    settings = PLAIN | {"search": None, "simulation.trials": trials}
    return enpv.load_study(EXAMPLE, settings | (changes or {}))


def binary_example(changes=None, trials=300):
    settings = {"search": None, "constraints": None, "simulation.trials": trials}
    return enpv.load_study(BINARY_EXAMPLE, settings | (changes or {}))


def run_of(study, workers=2):
    return Simulated.run(study, Workers(workers), lambda *_: None)


def simulated(changes=None, trials=4000, workers=2):
    return run_of(example(changes, trials), workers)


def one_truth(effect, rate=0.1):
    """Overrides for a single scenario, with the same effect and rate at every dose."""
    return {
        "truth.efficacy": [{"name": "only", "shape": "flat", "max_effect": effect}],
        "truth.safety": [{"name": "safe", "shape": "flat", "max_rate": rate}],
        "constraints": None,
    }


def near(figure, expected, errors=4.0):
    return abs(figure["mean"] - expected) <= errors * figure["se"] + 1e-12


def same_to_rounding(found, expected, path=""):
    """Asserts that two results agree in every key and figure."""
    if isinstance(expected, dict):
        assert list(found) == list(expected), path
        for key, each in expected.items():
            same_to_rounding(found[key], each, f"{path}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for place, each in enumerate(expected):
            same_to_rounding(found[place], each, f"{path}[{place}]")
    elif isinstance(expected, float):
        assert math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-10), (path, found, expected)
    else:
        assert found == expected, (path, found, expected)


def escalating(name, changes=None, trials=300):
    """One of the examples with escalation: paediatric-tpa, stroke-crm or irinotecan."""
    settings = {"search": None, "simulation.trials": trials}
    return enpv.load_study(FIXTURES / f"{name}.yaml", settings | (changes or {}))


def escalation_alone(escalation, toxicity, efficacy=None, trials=200, **truth):
    """A study with nothing after escalation. Doses are 1, 2, ... and placebo's rate is ½."""
    effect = [rate - 0.5 for rate in efficacy or [0.5] * len(toxicity)]
    timeline = {"setup_months": 2, "patients_per_month": 4, "window_months": 1}
    return enpv.load_study(
        {
            "format": 1,
            "doses": list(range(1, len(toxicity) + 1)),
            "endpoint": {"kind": "binary"},
            "truth": {
                "placebo": 0.5,
                "efficacy": [{"name": "e", "effect": effect}],
                "safety": [{"name": "t", "non_tolerability": toxicity, "placebo_rate": 0.15}],
                **truth,
            },
            "escalation": escalation | {"timeline": timeline | escalation.get("timeline", {})},
            "simulation": {"trials": trials},
        }
    )


def copy_the_source(folder):
    """All of it, since enpv refuses to run with some of its packages from another place."""
    for package in ("trialsim", "valuation", "optimizer", "reports", "enpv", "service", "cli"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("*.pyc"))
