"""What a design would do after each possible outcome of its next cohorts."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from trialsim.escalation.conduct import Cohorts, Patient
from trialsim.escalation.history import LETTERS, TOXIC
from trialsim.escalation.spec import Escalation
from trialsim.escalation.standing import Replay, Standing

MAX_PATHS = 50_000


class Step(NamedTuple):
    """The coming cohorts on one path, and where the trial stands after the last of them."""

    cohorts: Cohorts
    standing: Standing


def _alphabets(escalation: Escalation) -> tuple[Sequence[int], Sequence[int]]:
    """The outcomes that the design tells apart, on the drug and in controls."""
    treated = range(len(LETTERS)) if escalation.kind == "efftox" else (0, TOXIC)
    return treated, (0, TOXIC) if escalation.kind == "placebo_crm" else (0,)


def branches(escalation: Escalation) -> int:
    sizes = escalation.treated, escalation.controls_per_cohort
    pairs = zip(sizes, _alphabets(escalation), strict=True)
    return math.prod(math.comb(size + len(letters) - 1, size) for size, letters in pairs)


def cohort_outcomes(
    escalation: Escalation, level: int, size: tuple[int, int]
) -> Iterator[list[Patient]]:
    """`size` is the patients on the drug, and the controls."""
    treated, controls = _alphabets(escalation)
    for own, theirs in product(
        combinations_with_replacement(treated, size[0]),
        combinations_with_replacement(controls, size[1]),
    ):
        yield [*(Patient(level, each) for each in own), *(Patient(0, each) for each in theirs)]


def pathways(replay: Replay, now: Standing, depth: int) -> list[list[Step]]:
    """One list for each cohort ahead, each fully seen, the latest outcome varying fastest."""
    layers, steps = [], [Step([], now)]
    for _ in range(depth):
        paths = [
            (step, cohort)
            for step in steps
            if (level := step.standing.advice["next"])
            for cohort in cohort_outcomes(replay.escalation, level, step.standing.next_size)
        ]
        if len(paths) > MAX_PATHS:
            raise ValueError(f"there are over {MAX_PATHS:,} paths")
        steps = [
            Step([*step.cohorts, cohort], replay.advance(step.standing, cohort))
            for step, cohort in paths
        ]
        if steps:
            layers.append(steps)
    return layers
