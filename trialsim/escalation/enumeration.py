"""Exact operating characteristics, by following every path of a design."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from trialsim.escalation.conduct import Adviser, Cohorts, Patient
from trialsim.escalation.pathways import cohort_outcomes
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Array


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
            for toxic, cohort in enumerate(cohort_outcomes(escalation, level, (size, 0))):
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
