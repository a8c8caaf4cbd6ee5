"""The ways in which Phase 3 can end. Arguments are arrays of any shapes that broadcast."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from trialsim.families.family import StandardErrors
from valuation.phase3.filing import Filing, KnownFiling
from valuation.phase3.power import drift, monitoring, power
from valuation.phase3.spec import Phase3
from valuation.phase3.two_doses import passes


class Reached(IntEnum):
    """How far a programme got, from least to furthest."""

    STOPPED = 0  # before Phase 3
    FUTILE = 1
    FAILED = 2  # on efficacy, at the final analysis
    UNSAFE = 3  # it passed on efficacy, and failed on safety
    REFUSED = 4
    SHELVED = 5  # approved, but not worth launching
    LAUNCHED = 6


class Dose(NamedTuple):
    """What is true, or supposed, of a dose that Phase 3 tests."""

    effect: Any  # as the test sees it
    errors: StandardErrors
    filing: Filing = KnownFiling()
    # For a second dose: its filing in place of a first dose that passed but was unsafe.
    as_safer: Filing | None = None


class Run(NamedTuple):
    patients: Any  # in all trials together
    months: Any  # from the end of set-up to the result
    looks: int = 0


class Ending(NamedTuple):
    chance: Any
    run: Run
    dose: int | None = None  # the one that is filed, if any
    tier: int = 0
    filing: Filing | None = None
    failure: Reached = Reached.FAILED  # if no dose is filed


def full_run(phase3: Phase3, per_arm: Any) -> Run:
    patients = phase3.arms * phase3.trials * per_arm
    months = patients / phase3.patients_per_month + phase3.follow_up_months
    return Run(patients, months, len(phase3.looks))


def endings(
    phase3: Phase3, per_arm: Any, doses: Sequence[Dose], tiers: Sequence[float] = (0.0,)
) -> list[Ending]:
    """Their chances sum to 1, and failure comes last. A tier is a limit that every trial beats."""
    results, run = per_arm * (1 - phase3.dropout), full_run(phase3, per_arm)
    if phase3.has_looks:
        return _with_looks(phase3, run, results, doses[0])
    found, passed = [], 0.0
    for way, beating in enumerate(_chances_to_beat(phase3, results, doses, tiers)):
        dose = min(way, 1)
        filing = doses[dose].filing if way < 2 else doses[dose].as_safer
        assert filing is not None
        for tier, (this, higher) in enumerate(zip(beating, [*beating[1:], 0.0], strict=True)):
            chance = np.maximum(this - higher, 0)
            found.append(Ending(chance * filing.safe, run, dose, tier, filing))
            passed = passed + chance * (way < 2)
    if phase3.safety_failure:
        unsafe = np.maximum(passed - prob_success(found), 0)
        found.append(Ending(unsafe, run, failure=Reached.UNSAFE))
    return [*found, Ending(np.maximum(1 - passed, 0), run)]


def _chances_to_beat(
    phase3: Phase3, results: Any, doses: Sequence[Dose], tiers: Sequence[float]
) -> list[list[Any]]:
    """[way][tier]: that a dose beats the tier's limit in every trial.

    The ways are the first dose; the second, when the first does not pass; and, if the second may
    stand in for an unsafe first, the second when both pass.
    """
    trials, effects, errors = phase3.trials, [d.effect for d in doses], [d.errors for d in doses]
    if len(doses) == 1:
        return [[power(phase3, results, effects[0], errors[0], n) ** trials for n in tiers]]
    by_tier = [passes(phase3, results, effects, errors, limit) for limit in tiers]
    ways = [
        [each.first**trials for each in by_tier],
        [each.second**trials - each.both**trials for each in by_tier],
    ]
    return [*ways, [each.both**trials for each in by_tier]] if doses[1].as_safer else ways


def prob_success(found: Sequence[Ending]) -> Any:
    """That Phase 3 succeeds on both efficacy and safety."""
    return sum(ending.chance for ending in found if ending.dose is not None)


def mean_patients(phase3: Phase3, found: Sequence[Ending]) -> Any:
    if not phase3.has_looks:
        return found[-1].run.patients
    return sum(ending.chance * ending.run.patients for ending in found)


def _with_looks(phase3: Phase3, full: Run, results: Any, dose: Dose) -> list[Ending]:
    """Endings at each look where the last trial may pass or the first prove futile.

    The trials are independent, and each stops enrolling once it has passed. So the chance of an
    ending, and its mean patients, follow from one trial's. `patients` count a trial as if all the
    others were its size.
    """
    boundaries, final_z = monitoring(phase3), drift(phase3, results, dose.effect, dose.errors)
    trials, rate, follow_up = phase3.trials, phase3.patients_per_month, phase3.follow_up_months
    fewest = phase3.least_treated * phase3.arms / phase3.allocation_ratio
    found: list[Ending] = []
    passes_so_far: list[tuple[Any, Any]] = []  # one trial's chance and patients at each look
    passed: Any = 0.0  # one trial's chance of having passed
    alive: Any = 1.0  # and of not having been futile
    enrolled, all_passed, all_enrolled = 0.0, 0.0, 0.0  # patients are times their chances
    stops = zip(
        boundaries.first_crossings(final_z), boundaries.futility_stops(final_z), strict=True
    )
    for look, (chance, futile) in enumerate(stops):
        months = boundaries.fractions[look] * (full.months - follow_up) + follow_up
        held = min(look + 1, full.looks)
        if np.isfinite(boundaries.z[look]):
            patients = np.clip(months * rate, fewest, full.patients)
            passes_so_far.append((chance, patients))
            passed, enrolled = passed + chance, enrolled + chance * patients
            now, now_enrolled = passed**trials, enrolled * passed ** (trials - 1)
            at_end = full._replace(months=np.maximum(months, fewest / rate + follow_up), looks=held)
            success = _ending(now - all_passed, now_enrolled - all_enrolled, at_end)
            found += _by_safety(phase3, success, dose.filing)
            all_passed, all_enrolled = now, now_enrolled
        if futile is not None:
            patients, after = np.minimum(months * rate, full.patients), alive - futile
            if_not = sum(each * np.minimum(size, patients) for each, size in passes_so_far)
            if_not = if_not + (after - passed) * patients
            before = (if_not + futile * patients) * alive ** (trials - 1)
            stop = _ending(
                alive**trials - after**trials,
                before - if_not * after ** (trials - 1),
                full._replace(months=months, looks=held),
            )
            found.append(stop._replace(failure=Reached.FUTILE))
            alive = after
    in_all = (enrolled + (alive - passed) * full.patients) * alive ** (trials - 1)
    return [*found, _ending(alive**trials - all_passed, in_all - all_enrolled, full)]


def _ending(chance: Any, patients_times_chance: Any, most: Run) -> Ending:
    mean = np.clip(patients_times_chance / np.maximum(chance, 1e-300), 0, most.patients)
    return Ending(np.maximum(chance, 0), most._replace(patients=mean))


def _by_safety(phase3: Phase3, passing: Ending, filing: Filing) -> list[Ending]:
    filed = passing._replace(chance=passing.chance * filing.safe, dose=0, filing=filing)
    if not phase3.safety_failure:
        return [filed]
    return [filed, passing._replace(chance=passing.chance - filed.chance, failure=Reached.UNSAFE)]
