"""The studies that a study's uncertain inputs make, one for each draw."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from enpv.study.changing import changed
from enpv.study.file import StudyFile
from enpv.study.paths import dotted
from enpv.study.uncertain_input import TAIL, UncertainInput
from enpv.study.what_ifs import WhatIf
from trialsim.estimates import Array
from trialsim.spec import Location, Spec
from trialsim.truth.distributions import Distribution

_File = TypeVar("_File", bound=StudyFile)


def drawn_probabilities(study: StudyFile, count: int, purpose: int = 0) -> Array:
    """[draw, input]: where each draw lies in each input's distribution.

    They are scrambled Sobol points, which are most even when `count` is a power of 2. They depend
    only on the seed and the inputs, so every design meets the same draws. Another
    `purpose` gives independent ones.
    """
    from valuation.doubt.draws import sobol_probabilities  # brings in SciPy

    simulation = getattr(study, "simulation", None)  # a decision tree has none
    # Axes go to the inputs in the order of their paths, so that the file's order changes nothing.
    keys = [f"{each.all_paths}{each.name}" for each in study.uncertain or ()]
    axes = np.argsort(np.argsort(keys, kind="stable"))
    points = sobol_probabilities(len(keys), count, simulation.seed if simulation else 1, purpose)
    return np.clip(points[:, axes], TAIL, 1 - TAIL)


def settings_at(inputs: Sequence[UncertainInput], probabilities: Array) -> Array:
    """[draw, input]: each input's value, or its factor."""
    columns = zip(inputs, probabilities.T, strict=True)
    return np.column_stack([each.distribution.quantile(column) for each, column in columns])


def changes_at(inputs: Sequence[UncertainInput], settings: Sequence[float]) -> list[WhatIf]:
    """Values come before factors, so that a factor also multiplies a drawn value."""
    changes = [each.at(setting) for each, setting in zip(inputs, settings, strict=True)]
    return sorted(changes, key=lambda change: bool(change.times))


def study_at(study: _File, settings: Sequence[float]) -> _File:
    """The study with one setting for each uncertain input, and so with no doubt left.

    Raises an InputError if inputs that are each valid make no valid study together.
    """
    exact = study.model_copy(update={"uncertain": None})
    drawn, flaws = changed(exact, *changes_at(study.uncertain or (), settings), are_drawn=True)
    for flaw in flaws[:1]:
        study.refuse(
            ("uncertain",),
            "in some draws the uncertain inputs together make a study that is not valid "
            f"({dotted(flaw.location)}: {flaw.message})",
            "Narrow their distributions, or bound them with lower and upper.",
        )
    return drawn


def drawn_studies(study: _File, count: int) -> list[_File]:
    """`count` equally likely studies, or none if the study has no uncertain input."""
    if not study.uncertain:
        return []
    settings = settings_at(study.uncertain, drawn_probabilities(study, count))
    return [study_at(study, row) for row in settings.tolist()]


def truth_parameters(study: StudyFile) -> Iterator[tuple[Location, Distribution]]:
    """The distributions that each simulated programme draws from, which are not in `uncertain`."""
    return _distributions_of(getattr(study, "truth", None), ("truth",))


def _distributions_of(part: object, location: Location) -> Iterator[tuple[Location, Distribution]]:
    if isinstance(part, Distribution):
        yield location, part
    elif isinstance(part, Spec | tuple):
        for key, each in part if isinstance(part, Spec) else enumerate(part):
            yield from _distributions_of(each, (*location, key))
