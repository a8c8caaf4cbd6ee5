"""What an asset loses by starting late, apart from discounting.

Each function gives the fields that change, by their dotted paths within the tree or the market.
Time is then counted from the late start.
"""

from valuation.market import Market
from valuation.tree import Tree


def tree_after_delay(tree: Tree, years: int, loss_per_year: float) -> dict[str, float]:
    """Gains shrink by the same share each year. A payoff that is a loss stays as it is."""
    share_kept = (1 - loss_per_year) ** years
    return {
        f"payoffs.{number}.value": min(payoff.value * share_kept, payoff.value)
        for number, payoff in enumerate(tree.payoffs)
    }


def market_after_delay(market: Market, years: int) -> dict[str, float]:
    """The patent's end and a competitor's entry keep their calendar dates, so both come sooner."""
    changes = {"patent_years": market.patent_years - years}
    if market.competitor:
        changes["competitor.entry_years"] = max(market.competitor.entry_years - years, 0)
    return changes
