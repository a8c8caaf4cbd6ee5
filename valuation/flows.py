"""A programme's cash after the go decision, as flows on the branches of a tree. Times are years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from valuation.market import Market
from valuation.phase3.endings import Dose, Ending, Run
from valuation.phase3.spec import Phase3
from valuation.timing import Timing

# In the order of a report, after a stream for each early stage. Tax is on the sum of the others.
MARKET_STREAMS = ("milestones", "launch", "margin", "royalties", "tax")
LATE_STREAMS = ("phase3", *MARKET_STREAMS)
# How far a programme got.
STOPPED, FAILED, REFUSED, LAUNCHED = range(4)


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
    progress: int
    launch: Any = None  # its date, if there is one


def leaves_of(
    phase3: Phase3, market: Market, decided: Any, found: Sequence[Ending], doses: Sequence[Dose]
) -> list[Leaf]:
    """`decided` is the date of the go decision."""
    start, deals, leaves = decided + phase3.setup_months / 12, market.milestones, []
    opening = _lumps(market, start, milestones=-deals.phase3_start)
    runs: dict[int, tuple[Any, tuple[Flow, ...], Timing]] = {}

    def after(run: Run) -> tuple[Any, tuple[Flow, ...], Timing]:
        end, cost = (
            start + run.months / 12,
            phase3.fixed_cost + phase3.cost_per_patient * run.patients,
        )
        sales = Timing.of_sales(market, end, phase3.review_months / 12)
        trials = Flow("phase3", -cost, Timing.of_cost(market, start, end), run.patients)
        return end, (*opening, trials), sales

    for chance, run, dose, tier in found:
        end, spent, sales = runs[id(run)] = runs.get(id(run)) or after(run)
        if dose is None:
            leaves.append(Leaf(chance, spent, FAILED))
            continue
        spent += _lumps(market, end, milestones=-deals.phase3_success)
        factor, payoff = market.reward(tier)
        revenue = factor * doses[dose].revenue
        earned = (
            Flow("launch", -market.launch_cost, Timing.of_cost(market, sales.start)),
            *_lumps(market, sales.start, milestones=-deals.launch, margin=payoff),
            Flow("margin", market.margin * revenue, sales),
            *([Flow("royalties", -market.royalty * revenue, sales)] if market.royalty else []),
        )
        approved = chance * phase3.approval_probability
        leaves.append(Leaf(approved, spent + earned, LAUNCHED, sales.start))
        leaves.append(Leaf(chance * (1 - phase3.approval_probability), spent, REFUSED))
    return leaves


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
