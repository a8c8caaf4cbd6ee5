"""What a design would do after each possible outcome of its next cohorts."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

from trialsim.escalation.conduct import Adviser, Cohorts, Patient
from trialsim.escalation.history import LETTERS, TOXIC
from trialsim.escalation.spec import Escalation

MAX_PATHS = 50_000


class Step(NamedTuple):
    """The coming cohorts on one path, and the advice after the last of them."""

    cohorts: Cohorts
    advice: dict[str, Any]


def _alphabets(escalation: Escalation) -> tuple[Sequence[int], Sequence[int]]:
    """The outcomes that the design tells apart, on the drug and in controls."""
    treated = range(len(LETTERS)) if escalation.kind == "efftox" else (0, TOXIC)
    return treated, (0, TOXIC) if escalation.kind == "placebo_crm" else (0,)


def branches(escalation: Escalation) -> int:
    sizes = escalation.treated, escalation.controls_per_cohort
    pairs = zip(sizes, _alphabets(escalation), strict=True)
    return math.prod(math.comb(size + len(letters) - 1, size) for size, letters in pairs)


def cohort_outcomes(escalation: Escalation, level: int) -> Iterator[list[Patient]]:
    treated, controls = _alphabets(escalation)
    for own, theirs in product(
        combinations_with_replacement(treated, escalation.treated),
        combinations_with_replacement(controls, escalation.controls_per_cohort),
    ):
        yield [*(Patient(level, each) for each in own), *(Patient(0, each) for each in theirs)]


def pathways(adviser: Adviser, past: Cohorts, level: int, depth: int) -> list[list[Step]]:
    """One list for each cohort ahead, each fully seen, the latest outcome varying fastest."""
    layers, steps = [], [Step([], {"next": level})]
    for _ in range(depth):
        paths = [
            [*step.cohorts, cohort]
            for step in steps
            if step.advice["next"]
            for cohort in cohort_outcomes(adviser.escalation, step.advice["next"])
        ]
        if len(paths) > MAX_PATHS:
            raise ValueError(f"there are over {MAX_PATHS:,} paths")
        steps = [Step(path, adviser.after([*past, *path])) for path in paths]
        if steps:
            layers.append(steps)
    return layers
