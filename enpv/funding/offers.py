"""An asset's options, each with its worth and its outcomes."""

from dataclasses import dataclass, replace
from typing import Any

from enpv.funding.plans import Plan
from enpv.funding.spec import PortfolioFile
from enpv.runs.execution import Simulated
from enpv.runs.governance.valuer import Valuer
from enpv.runs.workers import Workers
from enpv.study.file import TreeStudy
from enpv.study.spec import BaseStudy
from enpv.study.words import limit_label
from enpv.study.words.programme import programme_summary
from trialsim.estimates import Array
from valuation.cash_flows import cash_by_year
from valuation.outcomes import Outcomes, programme_outcomes, tree_outcomes
from valuation.redating import dated
from valuation.summary import present_values
from valuation.tree_summary import tree_figures
from valuation.worth import Worth

Data = dict[str, Any]


@dataclass(frozen=True)
class Offer:
    plan: Plan
    worth: Worth
    outcomes: Outcomes
    summary: str | None  # of a simulated design
    breaks: list[str]  # its study's own constraints
    simulated_money: Data | None

    def money(self) -> Data:
        """Its `cash_by_year`, `dated_cash` and `waterfall`, from its own start."""
        study = self.plan.study
        return (
            tree_figures(study.tree) if isinstance(study, TreeStudy) else self.simulated_money or {}
        )


def _money_of(run: Simulated) -> Data:
    def money(go: Array) -> Data:
        known = run.true_value, go, run.truths.strata
        return {"cash_by_year": cash_by_year(*known), **present_values(*known)}

    figures = run.figures(money)
    timed = dated(figures["cash_by_year"], run.true_value.market.discount_rate)
    lines = [{"date": each.date, "cash": each.cash + each.adjustment} for each in timed]
    return figures | {"dated_cash": lines}


def _outcomes_of(run: Simulated, years: int) -> Outcomes:
    """With a calibrated threshold, the table counts as fewer trials.

    They are as many as would give its chance of go the error that the threshold's noise leaves.
    """
    outcomes, strata = (
        programme_outcomes(run.true_value, run.go, run.truths, years),
        run.truths.strata,
    )
    going = strata.mean(run.go)["mean"]
    if run.calibrated is None or not 0 < going < 1:
        return outcomes
    noise = run.calibrated.noise(lambda threshold: strata.mean(run.evidence >= threshold)["mean"])
    return replace(outcomes, trials=1 / (1 / outcomes.trials + noise.sd**2 / (going * (1 - going))))


def offers_of(file: PortfolioFile, plans: list[Plan], workers: Workers) -> list[Offer]:
    """Of one asset."""
    years, rate, offers = file.portfolio.years, file.portfolio.discount_rate, []
    for plan in plans:
        if not plan.delay:
            valuer = Valuer(file.simulation.trials, workers)  # delays reuse their design's trials
        if isinstance(study := plan.study, BaseStudy):
            run = valuer.run(study)
            worth, summary = run.worth, programme_summary(study)
            outcomes = _outcomes_of(run, years)
            limits, margin = study.constraints.limits(), study.constraints.margin_se
            breaks = [limit_label(n) for n in limits if n.slack(run.measure(n), -margin) < 0]
            money: Data | None = _money_of(run)
        else:
            assert isinstance(study, TreeStudy)
            worth, outcomes = valuer.worth(study), tree_outcomes(study.tree, years)
            summary, breaks, money = None, [], None
        today = worth.divided_by((1 + rate) ** plan.delay)
        offers.append(
            Offer(plan, today, outcomes.delayed(plan.delay, rate), summary, breaks, money)
        )
    return offers
