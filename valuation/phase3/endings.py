"""The ways in which Phase 3 can end. Arguments are arrays of any shapes that broadcast."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialsim.families.family import StandardErrors
from valuation.phase3.power import first_crossings, power
from valuation.phase3.spec import Phase3
from valuation.phase3.two_doses import passes


class Dose(NamedTuple):
    """What is true, or supposed, of a dose that Phase 3 tests."""

    effect: Any
    errors: StandardErrors
    revenue: Any = 0.0  # in the fifth year, were it launched


class Run(NamedTuple):
    patients: Any  # in all trials together
    months: Any  # from the end of set-up to the result


class Ending(NamedTuple):
    chance: Any
    run: Run
    dose: int | None = None  # the one that has passed every trial, if any
    tier: int = 0


def full_run(phase3: Phase3, per_arm: Any) -> Run:
    patients = phase3.arms * phase3.trials * per_arm
    return Run(patients, patients / phase3.patients_per_month + phase3.follow_up_months)


def endings(
    phase3: Phase3, per_arm: Any, doses: Sequence[Dose], tiers: Sequence[float] = (0.0,)
) -> list[Ending]:
    """Their chances sum to 1, and failure comes last. A tier is a limit that every trial beats."""
    results, run = per_arm * (1 - phase3.dropout), full_run(phase3, per_arm)
    if phase3.sequential:
        return _with_looks(phase3, run, first_crossings(phase3, results, *doses[0][:2]))
    found = []
    for index, beating in enumerate(_chances_to_beat(phase3, results, doses, tiers)):
        for tier, (this, higher) in enumerate(zip(beating, [*beating[1:], 0.0], strict=True)):
            found.append(Ending(np.maximum(this - higher, 0), run, index, tier))
    return [*found, Ending(np.maximum(1 - prob_success(found), 0), run)]


def _chances_to_beat(
    phase3: Phase3, results: Any, doses: Sequence[Dose], tiers: Sequence[float]
) -> list[list[Any]]:
    """[dose][tier]: that it beats the tier's limit in every trial, and is the dose to launch."""
    trials, effects, errors = phase3.trials, [d.effect for d in doses], [d.errors for d in doses]
    if len(doses) == 1:
        return [[power(phase3, results, effects[0] - n, errors[0]) ** trials for n in tiers]]
    by_tier = [passes(phase3, results, effects, errors, limit) for limit in tiers]
    # The second dose is launched only if the first is not.
    return [
        [each.first**trials for each in by_tier],
        [each.second**trials - each.both**trials for each in by_tier],
    ]


def prob_success(found: Sequence[Ending]) -> Any:
    return sum(ending.chance for ending in found if ending.dose is not None)


def _with_looks(phase3: Phase3, full: Run, crossings: Sequence[Any]) -> list[Ending]:
    """One ending for each look at which the last trial may pass, with its mean patients."""
    assert phase3.sequential is not None
    trials, follow_up, found = phase3.trials, phase3.follow_up_months, []
    fewest = phase3.least_treated * phase3.arms / phase3.allocation_ratio
    # So far: one trial's chance of having passed, and its patients times that; then all trials'.
    passed, enrolled, all_passed, all_enrolled = 0.0, 0.0, 0.0, 0.0
    for fraction, chance in zip((*phase3.sequential.looks, 1.0), crossings, strict=True):
        months = fraction * (full.months - follow_up) + follow_up
        patients = np.clip(months * phase3.patients_per_month, fewest, full.patients)
        months = np.maximum(months, fewest / phase3.patients_per_month + follow_up)
        passed, enrolled = passed + chance, enrolled + chance * patients
        now, now_enrolled = passed**trials, enrolled * passed ** (trials - 1)
        found.append(_ending(now - all_passed, now_enrolled - all_enrolled, full, months, 0))
        all_passed, all_enrolled = now, now_enrolled
    in_all = enrolled + (1 - passed) * full.patients
    return [*found, _ending(1 - all_passed, in_all - all_enrolled, full, full.months, None)]


def _ending(chance: Any, patients: Any, full: Run, months: Any, dose: int | None) -> Ending:
    mean = np.clip(patients / np.maximum(chance, 1e-300), 0, full.patients)
    return Ending(np.maximum(chance, 0), Run(mean, months), dose)
