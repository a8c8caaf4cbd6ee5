"""What a readout is worth, as figures with their Monte Carlo errors."""

from typing import Any, cast

import numpy as np

from trialsim.estimates import Array, Estimate, Means, Strata, estimate
from trialsim.tally import Tallied, Tally
from valuation.cash_flows import by_stream, cash_from, from_revenue
from valuation.flows import Leaf, chances_of, expected_value
from valuation.market import Market
from valuation.phase3.endings import Reached
from valuation.results import (
    CashYear,
    Detail,
    GoingOn,
    Headline,
    NpvDistribution,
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


def headline(true_value: TrueValue, go: Array, means: Means) -> Headline:
    """All are unconditional: a programme that stops counts as no success and no launch."""
    costs = {
        f"{flow.stream}_cost": means.mean(0.0 - flow.amount * flow.timing.price_level)
        for flow in true_value.early
    }
    costs = {key: cost for key, cost in costs.items() if key in StageCosts.__annotations__}
    return {
        "enpv": means.mean(true_value.expected_npv(go)),
        "prob_go": means.mean(go),
        "prob_phase3_success": means.mean(go * true_value.prob_success),
        "prob_launch": means.mean(go * true_value.prob_launch),
        "prob_false_go": means.mean(go * true_value.below_csmu),
        "prob_unsafe_go": means.mean(go & true_value.unsafe),
        "phase3_patients": means.mean(go * true_value.phase3_patients),
        **cast(StageCosts, costs),
    }


def present_values(true_value: TrueValue, go: Array, strata: Strata) -> PresentValues:
    figures = _present_values(true_value, go, strata)
    figures["waterfall"] = [step for step in figures["waterfall"] if any(step["value"].values())]
    return figures


def _present_values(true_value: TrueValue, go: Array, means: Means) -> PresentValues:
    market = true_value.market
    values = [(flow, chance * flow.present_value) for flow, chance in true_value.flows(go).items()]
    streams, steps = by_stream(values, market), from_revenue(values, market)
    return {
        "present_values": {name: means.mean(each) for name, each in streams.items()},
        "waterfall": [{"step": name, "value": means.mean(each)} for name, each in steps.items()],
    }


def _endings(true_value: TrueValue, go: Array, means: Means) -> list[ProgrammeEnding]:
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
        {"stage": stage, "probability": means.mean(p), "npv": means.weighted_mean(npv, p)}
        for stage, p, npv in ways
    ]


def _outcomes(true_value: TrueValue, go: Array, means: Means) -> Phase3Outcomes:
    def share(reached: Reached) -> Estimate:
        chances = (leaf.chance for leaf in true_value.leaves if leaf.progress == reached)
        return means.weighted_mean(sum(chances, np.zeros(len(go))), go) or estimate(0.0)

    return {
        "futility": share(Reached.FUTILE),
        "efficacy": share(Reached.FAILED),
        "safety": share(Reached.UNSAFE),
        "not_approved": share(Reached.REFUSED),
        "not_launched": share(Reached.SHELVED),
        "launched": share(Reached.LAUNCHED),
    }


def years_to_launch(true_value: TrueValue, go: Array, means: Means) -> Estimate | None:
    return means.weighted_mean(true_value.years_to_launch, go * true_value.prob_launch)


def detail_sums(true_value: TrueValue, go: Array, strata: Strata) -> Tallied[Any]:
    """Of a block of trials, for `detail`."""
    tally = Tally(strata)
    return tally.of(
        {
            "given_go": {
                "prob_phase3_success": tally.weighted_mean(true_value.prob_success, go),
                "phase3_patients": tally.weighted_mean(true_value.phase3_patients, go),
                "outcomes": _outcomes(true_value, go, tally),
            },
            "years_to_launch": years_to_launch(true_value, go, tally),
            "discount_rate": true_value.market.discount_rate,
            **_present_values(true_value, go, tally),
            "endings": _endings(true_value, go, tally),
        }
    )


def detail(sums: Tallied[Any], npv: NpvDistribution, cash_by_year: list[CashYear]) -> Detail:
    figures: Detail = sums.figures() | {"npv": npv, "cash_by_year": cash_by_year}
    figures["waterfall"] = [step for step in figures["waterfall"] if any(step["value"].values())]
    if figures["given_go"]["prob_phase3_success"] is None:  # no programme goes on
        figures["given_go"]["outcomes"] = None
    return figures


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
        "waterfall": [
            {"step": name, "value": estimate(each)} for name, each in steps.items() if each
        ],
        "cash_by_year": cash_from(today, expected, market),
    }
