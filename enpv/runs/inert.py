"""The weights that make a conventional programme succeed as often as the study's area does."""

import numpy as np

from enpv.study.spec import BaseStudy
from trialsim.estimates import Array
from trialsim.truth.draw import draw_truths
from trialsim.truth.scenarios import Truth
from valuation.industry.areas import ALL_AREAS
from valuation.industry.comparison import benchmark
from valuation.industry.conventional import Conventional, Split, conventional_programme, is_inert
from valuation.industry.results import InertMatch

_TRUTHS = 10_000  # the chance then has a Monte Carlo error of a fifth of a point or so


def inert_match(study: BaseStudy) -> InertMatch:
    area, truth = study.area or ALL_AREAS, study.truth
    target = benchmark(area, "success_rate", "phase2") * benchmark(area, "success_rate", "phase3")
    inert = [is_inert(each.efficacy) for each in truth.scenarios()]
    match: InertMatch = {
        "target": target,
        "given": float(truth.weights() @ inert),
        "solved": None,
        "why_not": _nothing_to_solve(truth, inert),
        "overrides": {},
        "phase2_to_3": None,
        "phase3_to_filing": None,
        "applied": False,
    }
    if match["why_not"]:
        return match
    found = _conventional(study)
    if (solved := found.solve(target)) is None:
        match["why_not"] = _out_of_reach(found, target)
        return match
    match["solved"], chance = solved, solved["mean"]
    match["overrides"] = _weights(truth, Split.of(truth).at(chance))
    match["phase2_to_3"] = found.rate(found.goes, found.starts, chance)
    match["phase3_to_filing"] = found.rate(found.files, found.goes, chance)
    return match


def _conventional(study: BaseStudy) -> Conventional:
    assert study.utility is not None
    # The truths are shared out as if the drug were as likely inert as not, so that the answer does
    # not depend on the weight that it replaces.
    even, _ = study.varied(_weights(study.truth, Split.of(study.truth).at(0.5)))
    truths = draw_truths(even, _TRUTHS, study.simulation.seed, "conventional")
    after_phase1 = study.escalation is not None
    return conventional_programme(
        study.programme(), study.utility, study.truth, truths, after_phase1
    )


def _nothing_to_solve(truth: Truth, inert: list[bool]) -> str | None:
    if truth.exposure:
        return (
            "With individualised dosing there is no one dose for a conventional programme to test. "
            "Set the weights in truth.efficacy yourself."
        )
    if not any(inert):
        return (
            "The truth has no inert curve. Add one to truth.efficacy, such as "
            "{name: inert, shape: flat}, with a weight of 0."
        )
    if all(inert) or not truth.effect_factor:
        return "The truth has no active curve. Add one to truth.efficacy."
    return None


def _out_of_reach(found: Conventional, target: float) -> str:
    if not found.starts.any():
        return (
            "Every dose is unsafe on average, so a conventional programme has none to test. "
            "Check truth.safety and utility.unsafe_above."
        )
    if found.success(0) <= target:
        return (
            f"Even if the drug surely works, a conventional programme succeeds "
            f"{found.success(0):.1%} of the time, which is below the benchmark's {target:.1%}. "
            "Check the size of the effects, their tolerability and Phase 3's risks."
        )
    return (
        f"Even if the drug is surely inert, a conventional programme succeeds "
        f"{found.success(1):.1%} of the time, which is above the benchmark's {target:.1%}. "
        "Check Phase 3's test."
    )


def _weights(truth: Truth, by_scenario: Array) -> dict[str, float]:
    """By dotted path, rounded so that they still sum to 1."""
    if truth.pairs:
        paths = [f"truth.pairs.{index}.weight" for index in range(len(truth.pairs))]
    else:
        paths = [f"truth.efficacy.{index}.weight" for index in range(len(truth.efficacy))]
    weights = by_scenario.reshape(len(paths), -1).sum(1)
    parts = 10_000 if len(paths) <= 20 else 1_000_000
    rounded = np.diff(np.round(parts * np.cumsum(weights)), prepend=0) / parts
    return dict(zip(paths, rounded.tolist(), strict=True))
