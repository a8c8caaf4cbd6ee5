"""Warnings about a market, or trial costs, that are valid but are probably not what was meant."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy
from trialsim.stages import months_before, stages_of
from valuation.exclusivity import loss_of_exclusivity
from valuation.market import Market
from valuation.phase3.spec import Phase3
from valuation.programme import CostsWithSites

_HIGHEST_LIKELY_UPTAKE = 5


def market_cautions(study: BaseStudy) -> Iterator[str]:
    yield from _idle_sites(study)
    if (market := study.market) is None:
        return
    yield from _of_curves(market)
    yield from _of_prices(market)
    if study.phase3:
        yield from _of_a_late_launch(market, study.phase3, months_before(study))


def _idle_sites(study: BaseStudy) -> Iterator[str]:
    for stage in stages_of(study):
        _, title, costs, pace = study.early_stage(stage.name)
        if isinstance(costs, CostsWithSites) and costs.sites and pace:
            sites = costs.sites.count(pace.patients_per_month)
            if sites > (patients := stage.planned(study).patients):
                yield (
                    f"{title} pays for {sites:,} sites, but has only {patients:,} patients. "
                    f"{stage.name}_costs.sites.patients_per_month is what one site enrols."
                )


def _of_curves(market: Market) -> Iterator[str]:
    if market.uptake and market.growth:
        yield "market.growth is not used, since market.uptake gives the revenue of every year."
    if (
        peak := max((share for _, share in market.uptake or ()), default=0)
    ) > _HIGHEST_LIKELY_UPTAKE:
        yield f"market.uptake reaches {peak:g} times the table's revenue. Write 100% as 1."
    if market.erosion and market.erosion[-1][1] == 0 and market.erosion_per_year:
        yield "market.erosion_per_year is not used, since the erosion curve ends at 0."


def _of_prices(market: Market) -> Iterator[str]:
    if market.priced_years_ago and not (market.cost_inflation or market.price_growth):
        yield "market.priced_years_ago does nothing without cost_inflation or price_growth."
    # A study that writes a 0 has made its choice.
    if market.cost_inflation > 0 and "price_growth" not in market.model_fields_set:
        yield (
            "Costs rise with inflation, but the drug's price does not. Give market.price_growth, "
            "even as 0, and check that the discount rate is nominal if the cash is."
        )
    if market.price_growth > 0 and "cost_inflation" not in market.model_fields_set:
        yield (
            "The drug's price rises, but costs do not. Give market.cost_inflation, even as 0, and "
            "check that the discount rate is nominal if the cash is."
        )


def _of_a_late_launch(market: Market, phase3: Phase3, months_to_go: float) -> Iterator[str]:
    enrolling = phase3.arms * phase3.trials * phase3.max_per_arm / phase3.patients_per_month
    after = phase3.setup_months + enrolling + phase3.follow_up_months + phase3.review_months
    launch = (months_to_go + after) / 12
    if launch >= loss_of_exclusivity(market, launch, phase3.review_months / 12):
        earns = "erodes from its first day" if market.uptake else "earns nothing"
        yield f"Launch may come after the patent ends. Such a launch {earns}."
    elif (
        market.exclusivity
        and market.exclusivity.tested_years is not None
        and launch >= market.patent_years
    ):
        yield (
            "The patent may end before approval. Its extension is counted all the same, but in "
            "law that needs interim extensions."
        )
