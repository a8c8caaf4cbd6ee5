"""The Phase 3 that follows one real readout, and its value in the money of the readout's day."""

from valuation.market import Market
from valuation.phase3.endings import full_run
from valuation.posterior_value import PosteriorValue
from valuation.results import MoneyFromToday, Phase3Size
from valuation.summary import detail_from


def _months_so_far(posterior_value: PosteriorValue) -> float:
    return float(posterior_value.readout.months[0])


def phase3_plan(posterior_value: PosteriorValue) -> Phase3Size:
    """The size, cost and length of a Phase 3 that runs to its end, and its assurance."""
    phase3, per_arm = posterior_value.phase3, float(posterior_value.per_arm[0])
    run = full_run(phase3, per_arm)
    return {
        "per_arm": int(per_arm),
        "patients": round(run.patients),
        "cost": phase3.cost(*run),
        "months_to_launch": phase3.setup_months + run.months + phase3.review_months,
        "assurance": float(posterior_value.assurance[0]),
    }


def value_today(posterior_value: PosteriorValue, market: Market) -> float:
    """The posterior value is discounted to the programme's start. This brings it up to today."""
    years = _months_so_far(posterior_value) / 12
    return float(posterior_value.value[0]) * (1 + market.discount_rate) ** years


def money_from_today(posterior_value: PosteriorValue, market: Market) -> MoneyFromToday:
    """What going on is worth, with its cash flows. What has been spent so far does not count."""
    months = _months_so_far(posterior_value)
    return {
        **detail_from(months / 12, posterior_value.leaves(), market),
        "value": value_today(posterior_value, market),
        "elapsed_months": months,
        "patent_years_left": market.patent_years - months / 12,
    }
