"""A programme's cash after the go decision, as flows on the branches of a tree. Times are years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from valuation.market import Market
from valuation.phase3.endings import Ending, Reached, Run
from valuation.phase3.filing import Filing, exposure_factor
from valuation.phase3.spec import Phase3
from valuation.timing import Timing

# In the order of a report, after a stream for each early stage. Tax is on the sum of the others.
MARKET_STREAMS = ("milestones", "launch", "margin", "royalties", "tax")
LATE_STREAMS = ("phase3", *MARKET_STREAMS)


@dataclass(frozen=True, eq=False)
class Flow:
    stream: str
    amount: Any  # negative for a cost; for sales, their rate in the fifth year
    timing: Timing
    patients: Any = 0.0  # of the trial that it pays for

    @property
    def present_value(self) -> Any:
        return self.amount * self.timing.present


class Leaf(NamedTuple):
    """One way for a programme that goes on to end. Leaves share their common flows."""

    chance: Any
    flows: tuple[Flow, ...]
    progress: Reached
    launch: Any = None  # its date, if there is one


def leaves_of(phase3: Phase3, market: Market, decided: Any, found: Sequence[Ending]) -> list[Leaf]:
    """`decided` is the date of the go decision."""
    start, deals, leaves = decided + phase3.setup_months / 12, market.milestones, []
    opening = _lumps(market, start, milestones=-deals.phase3_start)
    runs: dict[int, tuple[Any, tuple[Flow, ...], Timing]] = {}

    def after(run: Run) -> tuple[Any, tuple[Flow, ...], Timing]:
        end, cost = start + run.months / 12, phase3.cost(*run)
        sales = Timing.of_sales(market, end, phase3.review_months / 12)
        trials = Flow("phase3", -cost, Timing.of_cost(market, start, end), run.patients)
        return end, (*opening, trials), sales

    for ending in found:
        run, filing = ending.run, ending.filing
        end, spent, sales = runs[id(run)] = runs.get(id(run)) or after(run)
        if filing is None:
            leaves.append(Leaf(ending.chance, spent, ending.failure))
            continue
        spent += _lumps(market, end, milestones=-deals.phase3_success)
        approval = filing.approval * exposure_factor(phase3, run.patients)
        leaves += _approved(market, ending.chance * approval, spent, sales, filing, ending.tier)
        leaves.append(Leaf(ending.chance * (1 - approval), spent, Reached.REFUSED))
    return leaves


def _approved(
    market: Market, chance: Any, spent: tuple[Flow, ...], sales: Timing, filing: Filing, tier: int
) -> list[Leaf]:
    """The launch, and any decision against one."""
    factor, payoff = market.reward(tier)
    at_launch = (
        Flow("launch", -market.launch_cost, Timing.of_cost(market, sales.start)),
        *_lumps(market, sales.start, milestones=-market.milestones.launch, margin=payoff),
    )

    def launched(chance: Any, revenue: Any) -> Leaf:
        earned = (
            Flow("margin", market.margin * revenue, sales),
            *([Flow("royalties", -market.royalty * revenue, sales)] if market.royalty else []),
        )
        return Leaf(chance, spent + at_launch + earned, Reached.LAUNCHED, sales.start)

    if market.launch_at_a_loss:
        return [launched(chance, factor * filing.revenue)]
    pays, revenue = filing.if_profitable(
        at_launch=sum(flow.present_value for flow in at_launch),
        per_revenue=factor * (market.margin - market.royalty) * sales.present,
    )
    shelved = Leaf(chance * (1 - pays), spent, Reached.SHELVED)
    return [launched(chance * pays, factor * revenue), shelved]


def _lumps(market: Market, when: Any, **amounts: float) -> tuple[Flow, ...]:
    timing = Timing(market, when)
    return tuple(Flow(stream, amount, timing) for stream, amount in amounts.items() if amount)


def chances_of(leaves: Sequence[Leaf]) -> dict[Flow, Any]:
    """That each flow takes place, after a go."""
    chances: dict[Flow, Any] = {}
    for leaf in leaves:
        for flow in leaf.flows:
            chances[flow] = chances.get(flow, 0.0) + leaf.chance
    return chances


def expected_value(leaves: Sequence[Leaf], market: Market) -> Any:
    """Today's, after tax."""
    before_tax = sum(chance * flow.present_value for flow, chance in chances_of(leaves).items())
    return (1 - market.tax_rate) * before_tax
