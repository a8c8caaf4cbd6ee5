"""What a readout is worth, as figures with their Monte Carlo errors."""

from typing import Any

from trialsim.estimates import Array, Estimate, Strata
from valuation.cash_flows import cash_by_year
from valuation.market import Market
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
        **{
            f"{stage}_cost": strata.mean(prospects.amounts[stage])
            for stage in ("escalation", "phase2")
            if stage in prospects.amounts
        },
    }


def detail(prospects: Prospects, go: Array, market: Market, strata: Strata) -> dict[str, Any]:
    chances = prospects.chances(go)
    return {
        "given_go": {
            "prob_phase3_success": strata.weighted_mean(prospects.prob_success, go),
            "phase3_patients": strata.weighted_mean(prospects.phase3_patients, go),
        },
        "years_to_launch": strata.weighted_mean(prospects.milestones.launch, chances["launch"]),
        "present_values": {
            name: strata.mean(sign * chances[name] * prospects.present_values[name])
            for name, sign in prospects.streams.items()
        },
        "npv": npv_distribution(prospects, go, strata),
        "cash_by_year": cash_by_year(prospects, go, market, strata),
    }
