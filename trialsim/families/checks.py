"""The interface of a family's `checks.py`: what a study must say, or not say, for its endpoint."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from trialsim.endpoint import Endpoint
from trialsim.setting import Setting
from trialsim.spec import Flaws, must_give
from trialsim.trial import Trial

_COURSE_KEYS = ("patient_sd", "baseline_rate", "correlation", "carryover")


class Checks(NamedTuple):
    """Each runs alone, so that a bad field in one does not hide what another finds."""

    of_setting: tuple[Callable[[Setting], Flaws], ...]
    of_trial: tuple[Callable[[Trial], Flaws], ...]  # when there is a Phase 2


def checks_of(endpoint: Endpoint) -> Checks:
    return import_module(f"{__package__}.{endpoint.kind}.checks").CHECKS


def time_course_flaws(setting: Setting, needed: str, allowed: str) -> Flaws:
    """Of the keys of `truth.time_course` that belong to one family or another."""
    if course := setting.truth.time_course:
        what = f"a {setting.endpoint.kind} endpoint"
        for flaw in must_give(course, what, (needed,), (allowed,), _COURSE_KEYS):
            yield flaw.within("truth", "time_course")
