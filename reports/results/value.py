"""The result of `enpv value`, for a simulated programme or a decision tree."""

from typing_extensions import TypedDict, TypeIs

from reports.results.design import Constraint
from reports.results.simulate import Phase2Figures, Simulation
from reports.results.straight import StraightToPhase3
from trialsim.estimates import Estimate
from valuation.doubt.results import DoubtFigures
from valuation.industry.results import Benchmarked
from valuation.results import CashFlows, Detail, Headline, NpvDistribution, Tornado, TreeFigures


class MoneyFigures(Headline, Detail):
    unit: str
    """The unit of all money."""
    constraints: list[Constraint]
    """How the design stands against each of the study's constraints."""


class AgainstNoTrial(TypedDict):
    over_straight: Estimate | None
    """The gain in eNPV over going straight to Phase 3. Null where that was not valued."""
    straight: StraightToPhase3 | None
    """Going straight to Phase 3. Null for individualised dosing, and in earlier releases' runs."""


class ValuedDesign(MoneyFigures, Simulation, AgainstNoTrial, Benchmarked):
    """All of a valuation that comes from the design's own simulated trials."""


class Valuation(ValuedDesign, Tornado, DoubtFigures):
    """The result of `enpv value`, for a programme with no Phase 2."""


class ValuationWithPhase2(Valuation, Phase2Figures):
    """The result of `enpv value`, for a programme with a Phase 2."""


class TreeValuation(TreeFigures, Tornado, DoubtFigures, Benchmarked):
    """The result of `enpv value`, for a decision tree."""


def is_tree(result: Valuation | TreeValuation) -> TypeIs[TreeValuation]:
    return "tree" in result


class Priced(CashFlows):
    """What the pages need of any result to show its cash."""

    unit: str
    enpv: Estimate


class PricedWithRisk(Priced):
    """What a programme, a decision tree and a portfolio have in common."""

    prob_launch: Estimate
    npv: NpvDistribution


class Revaluation(TypedDict):
    """A finished valuation under other settings, as the service gives it."""

    planned: dict[str, float | None]
    unit: str
    enpv: Estimate
    change: Estimate
    prob_go: Estimate | None
    prob_launch: Estimate
    constraints: list[Constraint]
