"""The Phase 3 that follows one real readout, and its value in the money of the readout's day."""

from typing import NamedTuple

from trialsim.estimates import Array
from trialsim.readout import Truths
from trialsim.utility import Utility
from valuation.market import Market
from valuation.phase3.endings import full_run
from valuation.posterior_value import PosteriorValue
from valuation.programme import Programme
from valuation.results import MoneyFromToday, Phase3Size
from valuation.summary import detail_from
from valuation.timing import Timing
from valuation.true_value import true_value_of


class TrueValueToday(NamedTuple):
    """Of going on from one real readout, with one value for each truth that might hold."""

    value: Array
    prob_success: Array
    prob_launch: Array


def _months_so_far(posterior_value: PosteriorValue) -> float:
    return float(posterior_value.readout.months[0])


def _phase3_dates(posterior_value: PosteriorValue) -> tuple[float, float]:
    """When a full Phase 3 starts to enrol and when it ends, in years from the study's first day."""
    phase3 = posterior_value.phase3
    start = _months_so_far(posterior_value) + phase3.setup_months
    run = full_run(phase3, float(posterior_value.per_arm[0]))
    return start / 12, (start + run.months) / 12


def phase3_plan(posterior_value: PosteriorValue) -> Phase3Size:
    """The size, cost and length of a Phase 3 that runs to its end, and its assurance."""
    phase3, per_arm = posterior_value.phase3, float(posterior_value.per_arm[0])
    run, price_level = full_run(phase3, per_arm), 1.0
    if market := posterior_value.prices:
        price_level = float(Timing.of_cost(market, *_phase3_dates(posterior_value)).price_level)
    return {
        "per_arm": int(per_arm),
        "patients": round(run.patients),
        "cost": phase3.cost(*run) * price_level,
        "months_to_launch": phase3.setup_months + run.months + phase3.review_months,
        "assurance": float(posterior_value.assurance[0]),
    }


def _growth_to_today(posterior_value: PosteriorValue, market: Market) -> float:
    """Values are discounted to the programme's start. This factor brings them up to today."""
    return (1 + market.discount_rate) ** (_months_so_far(posterior_value) / 12)


def value_today(posterior_value: PosteriorValue, market: Market) -> float:
    return float(posterior_value.value[0]) * _growth_to_today(posterior_value, market)


def true_value_today(
    posterior_value: PosteriorValue, utility: Utility, truths: Truths, bridge_normals: Array
) -> TrueValueToday:
    """At the doses and size that the sponsor chose from the readout."""
    market = posterior_value.prices
    assert market is not None
    programme = Programme((), posterior_value.phase3, market)
    found = true_value_of(programme, utility, posterior_value, truths, {}, bridge_normals)
    value = found.if_go * _growth_to_today(posterior_value, market)
    return TrueValueToday(value, found.prob_success, found.prob_launch)


def money_from_today(posterior_value: PosteriorValue, market: Market) -> MoneyFromToday:
    """What going on is worth, with its cash flows. What has been spent so far does not count."""
    months, (_, end) = _months_so_far(posterior_value), _phase3_dates(posterior_value)
    sales = Timing.of_sales(market, end, posterior_value.phase3.review_months / 12)
    return {
        **detail_from(months / 12, posterior_value.leaves(), market),
        "value": value_today(posterior_value, market),
        "elapsed_months": months,
        "patent_years_left": float(sales.exclusivity_end) - months / 12,
    }
