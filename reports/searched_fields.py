"""The fields that a search varied, as the words that tell its designs apart."""

from collections.abc import Mapping, Sequence
from typing import Any

from reports.numbers import percent
from reports.vocabulary import DESIGN_NAMES, design_name

Settings = Mapping[str, Any]
THRESHOLD = "decision.go_probability"
# What even the shortest description of a design says.
_ALWAYS_SAID = (
    *("design.patients", "design.allocation.kind", "design.looks.count"),
    *("escalation.kind", "escalation.patients", "escalation.cohort_size"),
    "escalation.controls_per_cohort",
)
MOST_DOSES_LISTED = 5
# The field's words, where a study's keys have others.
_NAMES = {
    "design.looks": "interim analyses",
    "design.looks.count": "interim analyses",
    "design.looks.first_fraction": "first interim fraction",
    "design.looks.months": "interim months",
    "design.looks.enrolled": "enrolled at interims",
    "design.looks.completers": "completers at interims",
    "analysis.unfinished": "longitudinal model",
}


def field_name(path: str) -> str:
    if path in _NAMES:
        return _NAMES[path]
    if path.count(".") > 1:
        path = path.removeprefix("escalation.")
    return (
        path.removeprefix("design.").removeprefix("decision.").replace(".", " ").replace("_", " ")
    )


def field_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(field_value, value))
    if isinstance(value, dict):
        parts = (f"{field_name(key)} {field_value(each)}" for key, each in value.items())
        return f"({', '.join(parts)})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str) and value in DESIGN_NAMES:
        return design_name(value)
    return "–" if value is None else str(value)


def _is_said(path: str, value: Any, has_escalation: bool) -> bool:
    if path == "design.doses":
        return not has_escalation and len(value) <= MOST_DOSES_LISTED
    return path in _ALWAYS_SAID or (path == "design.looks.months" and len(value) == 1)


def _named(path: str, value: Any) -> str:
    if path == THRESHOLD:
        return f"go at {percent(value)}"
    return f"{field_name(path)} {field_value(value)}"


def unsaid(settings: Settings, has_escalation: bool) -> list[str]:
    """The settings that a design's description does not give, apart from those with no effect."""
    return [
        _named(path, value)
        for path, value in settings.items()
        if value is not None and not _is_said(path, value, has_escalation)
    ]


def label(description: str, settings: Settings, has_escalation: bool) -> str:
    return "; ".join([description, *unsaid(settings, has_escalation)])


def differing(settings: Settings, others: Sequence[Settings]) -> dict[str, Any]:
    """The settings that are not the same in all of the others."""
    return {
        path: value
        for path, value in settings.items()
        if any(other.get(path) != value for other in others)
    }
