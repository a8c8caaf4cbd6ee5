"""Read reference cases, run them, and compare what is observed with what is expected."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from enpv.errors import InputError
from enpv.runs.progress import Progress
from enpv.text_files import read_text
from enpv.validation.adapters import ADAPTERS
from reports.results.validate import CaseOutcome, Validation

_MAX_BYTES = 20_000_000
_SHAPE = 'Write {"cases": [...]}, each case with id, kind, inputs, expected and tolerance.'

Case = dict[str, Any]


def read_cases(paths: Sequence[Path]) -> list[Case]:
    cases = []
    for path in paths or sorted(Path(__file__).parent.glob("*.json")):
        text, _ = read_text(path, _MAX_BYTES)
        try:
            content = json.loads(text, parse_constant=_not_a_number, parse_float=_finite)
        except (ValueError, RecursionError) as error:
            message = f"this is not valid JSON ({getattr(error, 'msg', error)})"
            raise InputError.at(path, message, _SHAPE, getattr(error, "lineno", None)) from None
        found = content.get("cases") if isinstance(content, dict) else None
        if not (found and isinstance(found, list) and all(isinstance(c, dict) for c in found)):
            raise InputError.at(path, "there is no list of cases", _SHAPE)
        cases += found
    return cases


def _not_a_number(text: str) -> float:
    raise ValueError(f"{text} is not a finite number")


def _finite(text: str) -> float:
    return float(text) if abs(float(text)) < float("inf") else _not_a_number(text)


def run_cases(
    cases: Sequence[Case], overrides: dict[str, Any], workers: int, progress: Progress
) -> Validation:
    outcomes = []
    for index, case in enumerate(cases):
        progress("Running reference cases", index / len(cases))
        outcomes.append(_run(case, overrides, workers))
    return {"passed": all(outcome["passed"] for outcome in outcomes), "cases": outcomes}


def _run(case: Case, overrides: dict[str, Any], workers: int) -> CaseOutcome:
    outcome: CaseOutcome = {
        "id": case.get("id"),
        "kind": case.get("kind"),
        "source": case.get("source"),
        "expected": case.get("expected"),
        "tolerance": case.get("tolerance"),
        "observed": {},
        "se": {},
        "passed": False,
    }
    kind = str(case.get("kind"))
    if kind not in ADAPTERS:
        return outcome | {"message": f"Unknown kind '{kind}'. Known: {', '.join(ADAPTERS)}."}
    try:
        for key, figure in ADAPTERS[kind](case["inputs"], overrides, workers).items():
            if isinstance(figure, dict):
                figure, outcome["se"][key] = figure["mean"], figure["se"]
            outcome["observed"][key] = figure
        misses = [
            key
            for key, expected in case["expected"].items()
            if key not in outcome["observed"]
            or not _agrees(outcome["observed"][key], expected, case["tolerance"][key])
        ]
    except InputError as error:
        return outcome | {"message": f"The inputs are not valid. {error}"}
    except KeyError as error:
        return outcome | {"message": f"The case has no {error}."}
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        return outcome | {"message": f"The case is malformed: {error}"}
    if not case["expected"]:
        return outcome | {"message": "The case expects nothing."}
    if misses:
        return outcome | {"message": f"Outside tolerance: {', '.join(misses)}."}
    return outcome | {"passed": True}


def _agrees(observed: Any, expected: Any, tolerance: Any) -> bool:
    if isinstance(expected, list):
        if not isinstance(observed, list) or len(observed) != len(expected):
            return False
        tolerances = tolerance if isinstance(tolerance, list) else [tolerance] * len(expected)
        return all(_agrees(*each) for each in zip(observed, expected, tolerances, strict=True))
    if isinstance(observed, int | float) and isinstance(expected, int | float):
        return abs(observed - expected) <= tolerance
    return observed == expected
