"""An asset's options, each with its worth and its outcomes."""

from dataclasses import dataclass

from enpv.funding.plans import Plan
from enpv.funding.spec import PortfolioFile
from enpv.runs.benchmarks import tree_benchmarks
from enpv.runs.execution import Simulated
from enpv.runs.governance.drivers import tornado_trials_in
from enpv.runs.governance.valuer import Valuer
from enpv.runs.workers import Workers
from enpv.study.file import TreeStudy
from enpv.study.spec import BaseStudy
from enpv.study.words import limit_label
from enpv.study.words.programme import programme_summary
from trialsim.stages.running import Stages
from valuation.cash_flows import cash_by_year
from valuation.industry.comparison import compared
from valuation.industry.results import Benchmarks
from valuation.outcomes import Outcomes, programme_outcomes, tree_outcomes
from valuation.portfolio_cash import AssetCash
from valuation.redating import dated_cash
from valuation.summary import present_values
from valuation.tree_summary import tree_figures
from valuation.worth import Worth


@dataclass(frozen=True)
class Offer:
    """One option of an asset, valued in today's money."""

    plan: Plan
    worth: Worth
    outcomes: Outcomes
    summary: str | None  # the design in words, unless the asset is a tree
    breaks: list[str]  # the constraints of its own study that it clearly breaks
    simulated_cash: AssetCash | None  # a tree's is worked out only if it is funded
    simulated_benchmarks: Benchmarks | None  # likewise
    tornado_trials: Stages | None  # kept so that its tornado need not simulate them again

    def benchmarks(self) -> Benchmarks:
        if self.simulated_benchmarks:
            return self.simulated_benchmarks
        assert isinstance(self.plan.study, TreeStudy)
        return tree_benchmarks(self.plan.study)

    def cash(self) -> AssetCash:
        if self.simulated_cash:
            return self.simulated_cash
        assert isinstance(self.plan.study, TreeStudy)
        tree = tree_figures(self.plan.study.tree)
        return AssetCash(
            tree["cash_by_year"], tree["dated_cash"], tree["waterfall"], self.plan.delay
        )


def _cash_of(run: Simulated, delay: int) -> AssetCash:
    true_value, strata = run.true_value, run.truths.strata
    by_year = run.figures(lambda go: cash_by_year(true_value, go, strata))
    steps = run.figures(lambda go: present_values(true_value, go, strata)["waterfall"])
    return AssetCash(by_year, dated_cash(by_year, true_value.market.discount_rate), steps, delay)


def _outcomes_of(run: Simulated, years: int) -> Outcomes:
    outcomes = programme_outcomes(run.true_value, run.go, run.truths, years)
    if run.calibrated is None:
        return outcomes
    return outcomes.with_threshold_noise(run.calibrated, run.evidence, run.truths.strata)


def offers_of(file: PortfolioFile, plans: list[Plan], workers: Workers) -> list[Offer]:
    """Values the plans of one asset, in which each design is followed by its delays."""
    years, rate, offers = file.portfolio.years, file.portfolio.discount_rate, []
    for plan in plans:
        if not plan.delay:
            valuer = Valuer(file.simulation.trials, workers)  # delays reuse their design's trials
        if isinstance(study := plan.study, BaseStudy):
            run = valuer.run(study)
            worth, summary = run.worth, programme_summary(study)
            outcomes = _outcomes_of(run, years)
            margin = study.constraints.margin_se
            breaks = [
                limit_label(limit, study.truth)
                for limit in study.constraints.limits()
                if limit.slack(run.measure(limit), -margin) < 0
            ]
            cash: AssetCash | None = _cash_of(run, plan.delay)
            usual: Benchmarks | None = compared(study.area, run.implied(), file.portfolio.unit)
            kept = tornado_trials_in(run.stages)
        else:
            assert isinstance(study, TreeStudy)
            worth, outcomes = valuer.worth(study), tree_outcomes(study.tree, years)
            summary, breaks, cash, usual, kept = None, [], None, None, None
        worth, outcomes = worth.delayed(plan.delay, rate), outcomes.delayed(plan.delay, rate)
        offers.append(Offer(plan, worth, outcomes, summary, breaks, cash, usual, kept))
    return offers
