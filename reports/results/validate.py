"""The result of `enpv validate`."""

from typing import NotRequired

from pydantic import JsonValue
from typing_extensions import TypedDict


class CaseOutcome(TypedDict):
    """One reference case. Its first five keys repeat its file, which may be malformed."""

    id: JsonValue
    """Its name."""
    kind: JsonValue
    """What it computes."""
    source: JsonValue
    """Where its expected figures come from."""
    expected: JsonValue
    """The expected figures, by name."""
    tolerance: JsonValue
    """How far each may be missed."""
    observed: dict[str, JsonValue]
    """The figures that enpv gives, by name."""
    se: dict[str, JsonValue]
    """The Monte Carlo standard errors of those that are simulated."""
    passed: bool
    """Whether every expected figure was met."""
    message: NotRequired[str]
    """Why the case failed, if it did."""


class Validation(TypedDict):
    """The result of `enpv validate`."""

    passed: bool
    """Whether every case passed."""
    cases: list[CaseOutcome]
    """Each case."""
