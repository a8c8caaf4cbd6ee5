"""What a design would do after each possible outcome of its next cohorts."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from trialsim.escalation.conduct import Adviser, Cohorts, Patient
from trialsim.escalation.history import LETTERS, TOXIC
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Array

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


def _outcomes(escalation: Escalation, level: int) -> Iterator[list[Patient]]:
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
            for cohort in _outcomes(adviser.escalation, step.advice["next"])
        ]
        if len(paths) > MAX_PATHS:
            raise ValueError(f"there are over {MAX_PATHS:,} paths")
        steps = [Step(path, adviser.after([*past, *path])) for path in paths]
        if steps:
            layers.append(steps)
    return layers


def _state(escalation: Escalation, path: Cohorts) -> frozenset[tuple[Patient, int]]:
    """The counts that can still matter. 3+3 never looks below a dose that has passed with six."""
    counts, lowest = Counter(patient for cohort in path for patient in cohort), 0
    if escalation.kind == "three_plus_three":
        lowest = max(
            (each.arm for each, n in counts.items() if n >= 5 and not each.outcome), default=0
        )
    return frozenset((each, n) for each, n in counts.items() if each.arm >= lowest)


def enumerated(adviser: Adviser, toxicity: Sequence[float]) -> dict[str, Array]:
    """Exact operating characteristics of a design that reads toxicity alone and has no controls."""
    escalation, doses = adviser.escalation, len(adviser.doses)
    selected, patients = np.zeros(1 + doses), np.zeros(doses)
    start, size = escalation.start(adviser.doses) + 1, escalation.treated
    # Paths that can only go on alike are followed once: (a path, its next level, their chance).
    live: dict[object, tuple[Cohorts, int, float]] = {(): ([], start, 1.0)}
    while live:
        earlier, live = live, {}
        for past, level, chance in earlier.values():
            patients[level - 1] += chance * size
            rate = toxicity[level - 1]
            for toxic, cohort in enumerate(_outcomes(escalation, level)):
                share = chance * math.comb(size, toxic) * rate**toxic * (1 - rate) ** (size - toxic)
                advice = adviser.after(path := [*past, cohort])
                if advice["next"] is None:
                    selected[advice["selected"] or 0] += share
                    continue
                key = _state(escalation, path), advice["next"]
                live[key] = path, advice["next"], share + (live[key][2] if key in live else 0)
    return {
        "prob_select": selected[1:],
        "prob_no_dose": selected[0],
        "mean_patients": patients,
        "mean_toxicities": patients * toxicity,
    }
