"""An asset's options, each with its worth and its outcomes."""

from dataclasses import dataclass
from typing import Any

from enpv.funding.plans import Plan
from enpv.funding.spec import PortfolioFile
from enpv.runs.governance.valuer import Valuer, Worth
from enpv.study.file import TreeStudy
from enpv.study.spec import BaseStudy
from enpv.study.words import limit_label
from enpv.study.words.programme import programme_summary
from valuation.cash_flows import cash_by_year
from valuation.outcomes import Outcomes, programme_outcomes, tree_outcomes
from valuation.summary import present_values
from valuation.tree_summary import tree_figures

Data = dict[str, Any]


@dataclass(frozen=True)
class Offer:
    plan: Plan
    worth: Worth
    outcomes: Outcomes
    summary: str | None  # of a simulated design
    breaks: list[str]  # its study's own constraints
    simulated_money: tuple[list[Data], list[Data]] | None

    def money(self) -> tuple[list[Data], list[Data]]:
        """Its cash by year and its waterfall, from its own start."""
        if self.simulated_money:
            return self.simulated_money
        assert isinstance(self.plan.study, TreeStudy)
        figures = tree_figures(self.plan.study.tree)
        return figures["cash_by_year"], figures["waterfall"]


def offers_of(file: PortfolioFile, plans: list[Plan], workers: int) -> list[Offer]:
    """Of one asset."""
    years, rate, offers = file.portfolio.years, file.portfolio.discount_rate, []
    for plan in plans:
        if not plan.delay:
            valuer = Valuer(file.simulation.trials, workers)  # delays reuse their design's trials
        if isinstance(study := plan.study, BaseStudy):
            run = valuer.run(study)
            worth, summary = Worth(run.values, run.truths.strata), programme_summary(study)
            outcomes = programme_outcomes(run.prospects, run.go, run.truths, years)
            limits, margin = study.constraints.limits(), study.constraints.margin_se
            breaks = [limit_label(n) for n in limits if n.slack(run.measure(n), -margin) < 0]
            known = run.prospects, run.go, run.truths.strata
            money = cash_by_year(*known), present_values(*known)["waterfall"]
        else:
            assert isinstance(study, TreeStudy)
            worth, outcomes = valuer.worth(study), tree_outcomes(study.tree, years)
            summary, breaks, money = None, [], None
        today = worth._replace(values=worth.values / (1 + rate) ** plan.delay)
        offers.append(
            Offer(plan, today, outcomes.delayed(plan.delay, rate), summary, breaks, money)
        )
    return offers
