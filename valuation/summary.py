"""What a readout is worth, as figures with their Monte Carlo errors."""

from typing import Any

import numpy as np

from trialsim.estimates import Array, Estimate, Strata
from trialsim.readout import Truths
from valuation.cash_flows import by_stream, cash_by_year
from valuation.npv_distribution import npv_distribution
from valuation.prospects import Prospects


def headline(prospects: Prospects, go: Array, strata: Strata) -> dict[str, Estimate]:
    """All are unconditional: a programme that stops counts as no success and no launch."""
    return {
        "enpv": strata.mean(prospects.expected_npv(go)),
        "prob_go": strata.mean(go),
        "prob_phase3_success": strata.mean(go * prospects.prob_success),
        "prob_launch": strata.mean(go * prospects.prob_launch),
        "prob_false_go": strata.mean(go & prospects.below_csmu),
        "prob_unsafe_go": strata.mean(go & prospects.unsafe),
        "phase3_patients": strata.mean(go * prospects.phase3_patients),
        **{f"{flow.stream}_cost": strata.mean(0.0 - flow.amount) for flow in prospects.early},
    }


def _present_values(prospects: Prospects, go: Array, strata: Strata) -> dict[str, Estimate]:
    values = ((flow, chance * flow.present_value) for flow, chance in prospects.flows(go).items())
    return {name: strata.mean(each) for name, each in by_stream(values, prospects.market).items()}


def _years_to_launch(prospects: Prospects, go: Array, strata: Strata) -> Estimate | None:
    dated = sum(leaf.chance * leaf.launch for leaf in prospects.leaves if leaf.launch is not None)
    years = dated / np.maximum(prospects.prob_launch, 1e-300)
    return strata.weighted_mean(years, go * prospects.prob_launch)


def detail(prospects: Prospects, go: Array, truths: Truths) -> dict[str, Any]:
    strata = truths.strata
    return {
        "given_go": {
            "prob_phase3_success": strata.weighted_mean(prospects.prob_success, go),
            "phase3_patients": strata.weighted_mean(prospects.phase3_patients, go),
        },
        "years_to_launch": _years_to_launch(prospects, go, strata),
        "present_values": _present_values(prospects, go, strata),
        "npv": npv_distribution(prospects, go, truths),
        "cash_by_year": cash_by_year(prospects, go, strata),
    }
