"""What a readout is worth, as figures with their Monte Carlo errors."""

from typing import cast

import numpy as np

from trialsim.estimates import Array, Estimate, Strata, estimate
from trialsim.readout import Truths
from valuation.cash_flows import by_stream, cash_by_year, cash_from, from_revenue
from valuation.flows import Leaf, chances_of, expected_value
from valuation.market import Market
from valuation.npv_distribution import npv_distribution
from valuation.phase3.endings import Reached
from valuation.results import (
    Detail,
    GoingOn,
    Headline,
    Phase3Outcomes,
    PresentValues,
    ProgrammeEnding,
    StageCosts,
)
from valuation.true_value import TrueValue

_ENDS_AT = {
    **dict.fromkeys((Reached.FUTILE, Reached.FAILED, Reached.UNSAFE), "Phase 3"),
    Reached.REFUSED: "Review",
    Reached.SHELVED: "Launch decision",
    Reached.LAUNCHED: None,
}


def headline(true_value: TrueValue, go: Array, strata: Strata) -> Headline:
    """All are unconditional: a programme that stops counts as no success and no launch."""
    costs = {
        f"{flow.stream}_cost": strata.mean(0.0 - flow.amount * flow.timing.price_level)
        for flow in true_value.early
    }
    costs = {key: cost for key, cost in costs.items() if key in StageCosts.__annotations__}
    return {
        "enpv": strata.mean(true_value.expected_npv(go)),
        "prob_go": strata.mean(go),
        "prob_phase3_success": strata.mean(go * true_value.prob_success),
        "prob_launch": strata.mean(go * true_value.prob_launch),
        "prob_false_go": strata.mean(go * true_value.below_csmu),
        "prob_unsafe_go": strata.mean(go & true_value.unsafe),
        "phase3_patients": strata.mean(go * true_value.phase3_patients),
        **cast(StageCosts, costs),
    }


def present_values(true_value: TrueValue, go: Array, strata: Strata) -> PresentValues:
    market = true_value.market
    values = [(flow, chance * flow.present_value) for flow, chance in true_value.flows(go).items()]
    streams, steps = by_stream(values, market), from_revenue(values, market)
    return {
        "present_values": {name: strata.mean(each) for name, each in streams.items()},
        "waterfall": [{"step": name, "value": strata.mean(each)} for name, each in steps.items()],
    }


def _endings(true_value: TrueValue, go: Array, strata: Strata) -> list[ProgrammeEnding]:
    """By the stage at which the programme ends, which is None for a launch."""
    early = " and ".join(true_value.early_titles)
    ways: list[tuple[str | None, Array, Array]] = [(early, 1.0 - go, true_value.sunk)]
    for stage in dict.fromkeys(_ENDS_AT.values()):
        leaves = [leaf for leaf in true_value.leaves if _ENDS_AT[leaf.progress] == stage]
        if not leaves:
            continue
        chance = sum(leaf.chance for leaf in leaves)
        later = expected_value(leaves, true_value.market) / np.maximum(chance, 1e-300)
        ways.append((stage, go * chance, true_value.sunk + later))
    return [
        {"stage": stage, "probability": strata.mean(p), "npv": strata.weighted_mean(npv, p)}
        for stage, p, npv in ways
    ]


def _outcomes(true_value: TrueValue, go: Array, strata: Strata) -> Phase3Outcomes | None:
    if strata.mean(go)["mean"] == 0:
        return None

    def share(reached: Reached) -> Estimate:
        chances = (leaf.chance for leaf in true_value.leaves if leaf.progress == reached)
        return strata.weighted_mean(sum(chances, np.zeros(len(go))), go) or estimate(0.0)

    return {
        "futility": share(Reached.FUTILE),
        "efficacy": share(Reached.FAILED),
        "safety": share(Reached.UNSAFE),
        "not_approved": share(Reached.REFUSED),
        "not_launched": share(Reached.SHELVED),
        "launched": share(Reached.LAUNCHED),
    }


def years_to_launch(true_value: TrueValue, go: Array, strata: Strata) -> Estimate | None:
    return strata.weighted_mean(true_value.years_to_launch, go * true_value.prob_launch)


def detail(true_value: TrueValue, go: Array, truths: Truths) -> Detail:
    strata = truths.strata
    return {
        "given_go": {
            "prob_phase3_success": strata.weighted_mean(true_value.prob_success, go),
            "phase3_patients": strata.weighted_mean(true_value.phase3_patients, go),
            "outcomes": _outcomes(true_value, go, strata),
        },
        "years_to_launch": years_to_launch(true_value, go, strata),
        "discount_rate": true_value.market.discount_rate,
        **present_values(true_value, go, strata),
        "endings": _endings(true_value, go, strata),
        "npv": npv_distribution(true_value, go, truths),
        "cash_by_year": cash_by_year(true_value, go, strata),
    }


def detail_from(today: float, leaves: list[Leaf], market: Market) -> GoingOn:
    """Of going on from one real readout, in the money of `today`. Nothing here is simulated."""
    growth, chances = (1 + market.discount_rate) ** today, chances_of(leaves)
    values = [(flow, np.sum(p * flow.present_value) * growth) for flow, p in chances.items()]

    def given(launched: bool) -> tuple[float, float]:
        among = [leaf for leaf in leaves if (leaf.progress == Reached.LAUNCHED) == launched]
        chance = float(sum(leaf.chance.sum() for leaf in among))
        return chance, float(expected_value(among, market).sum()) * growth / (chance or 1)

    steps, expected = from_revenue(values, market), {f: p * f.amount for f, p in chances.items()}
    return {
        "prob_launch": given(True)[0],
        "npv_if_launched": given(True)[1],
        "npv_if_not": given(False)[1],
        "discount_rate": market.discount_rate,
        "waterfall": [{"step": name, "value": estimate(each)} for name, each in steps.items()],
        "cash_by_year": cash_from(today, expected, market),
    }
