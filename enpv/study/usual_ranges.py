"""The inputs that `enpv scenarios` varies when a study names none. The widths are ours."""

import math
from collections.abc import Iterator

from enpv.study.changing import changed
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.late_stage_checks import comparator_users
from enpv.study.spec import BaseStudy, Study
from enpv.study.what_ifs import Range
from valuation.market import Market
from valuation.phase3.spec import Phase3

_BY_A_THIRD = (0.7, 1.3)


def ranges_of(study: StudyFile) -> list[Range]:
    ranges = ranges_to_try(study)
    if study.scenarios and study.scenarios.ranges is not None:
        return ranges
    return [each for each in ranges if not any(changed(study, each.at(e))[1] for e in each.ends)]


def ranges_to_try(study: StudyFile) -> list[Range]:
    """As `ranges_of`, but with any usual range whose ends make no valid study."""
    if study.scenarios and study.scenarios.ranges is not None:
        return list(study.scenarios.ranges)
    return list(_of_programme(study) if isinstance(study, BaseStudy) else _of_tree(study))


def _around(name: str, path: str, now: float, reach: float, most: float = 1.0) -> Range:
    ends = max(round(now - reach, 10), 0.0), min(round(now + reach, 10), most)
    return Range(name=name[:200], path=path, values=ends)


def _of_programme(study: BaseStudy) -> Iterator[Range]:
    market, phase3, truth = study.market, study.phase3, study.truth
    assert market is not None and phase3 is not None
    yield Range(name="Revenue", path=market.revenue_path, times=_BY_A_THIRD)
    for index, curve in enumerate(truth.efficacy):
        if curve.weight and curve.extremes() == (0, 0):
            yield _around(
                "Chance that the drug does nothing",
                f"truth.efficacy.{index}.weight",
                curve.weight,
                0.15,
            )
            break
    yield Range(name="Size of the true effect", path="truth.effect_factor", times=(0.8, 1.2))
    yield _around("Discount rate", "market.discount_rate", market.discount_rate, 0.02)
    yield _around(
        "Years of patent at the start", "market.patent_years", market.patent_years, 2, 100
    )
    yield from _of_prices(market)
    yield from _of_late_risks(phase3)
    if comparator_users(phase3, market, study.decision):
        name = "Size of the comparator's effect"
        yield Range(name=name, path="truth.comparator_effect", times=(0.8, 1.2))
    if phase3.bridge:
        name = "Share of the effect that carries into Phase 3"
        yield Range(name=name, path="phase3.bridge.slope", times=(0.8, 1.2))
    yield Range(name="Phase 3 cost a patient", path="phase3.cost_per_patient", times=_BY_A_THIRD)
    timeline = "timeline" if isinstance(study, Study) else "escalation.timeline"
    yield Range(name="Speed of enrolment", path=f"{timeline}.patients_per_month", times=_BY_A_THIRD)


def _of_late_risks(phase3: Phase3) -> Iterator[Range]:
    if (approval := phase3.approval_probability) is not None:
        yield _around("Chance of approval", "phase3.approval_probability", approval, 0.1)
    curves = (
        ("Chance of approval", "approval", 0.1),
        ("Chance of failing on safety", "safety_failure", 0.5),
    )
    for name, key, reach in curves:
        if highest := max((chance for _, chance in getattr(phase3, key) or ()), default=0):
            most = min(1 + reach, math.floor(100 / highest) / 100)  # no chance may pass 1
            yield Range(name=name, path=f"phase3.{key}", times=(1 - reach, most))


def _of_prices(market: Market) -> Iterator[Range]:
    """Only those that the study uses."""
    if market.price_cut:
        yield _around("Size of the price cut", "market.price_cut.cut", market.price_cut.cut, 0.15)
    for name, key in (("Price growth", "price_growth"), ("Cost inflation", "cost_inflation")):
        if rate := getattr(market, key):
            ends = round(rate - 0.01, 10), round(rate + 0.01, 10)
            yield Range(name=name, path=f"market.{key}", values=ends)


def _of_tree(study: StudyFile) -> Iterator[Range]:
    assert isinstance(study, TreeStudy)
    tree = study.tree
    for index, payoff in enumerate(tree.payoffs[:5]):
        yield Range(
            name=f"Payoff: {payoff.name or index + 1}"[:200] if len(tree.payoffs) > 1 else "Payoff",
            path=f"tree.payoffs.{index}.value",
            times=_BY_A_THIRD,
        )
    for index, stage in enumerate(tree.stages[:8]):
        place = f"tree.stages.{index}"
        yield _around(
            f"{stage.name}: chance of success",
            f"{place}.success_probability",
            stage.success_probability,
            0.1,
        )
        yield Range(name=f"{stage.name}: cost"[:200], path=f"{place}.cost", times=_BY_A_THIRD)
    yield _around("Discount rate", "tree.discount_rate", tree.discount_rate, 0.02)
