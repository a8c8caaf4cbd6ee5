"""What an asset loses by starting late, apart from discounting.

Each function gives the fields that change, by their dotted paths within the tree or the market.
Time is then counted from the late start.
"""

from valuation.market import Market
from valuation.tree import Tree


def tree_after_delay(tree: Tree, years: int, loss_per_year: float) -> dict[str, float | None]:
    """Gains shrink by the same share each year. A payoff that is a loss stays as it is."""
    share_kept = (1 - loss_per_year) ** years
    return {
        f"payoffs.{number}.value": min(payoff.value * share_kept, payoff.value)
        for number, payoff in enumerate(tree.payoffs)
    }


def market_after_delay(market: Market, years: int) -> dict[str, float | None]:
    """Calendar dates come sooner after the start, and all that runs from the past is older."""
    changes: dict[str, float | None] = {"patent_years": max(market.patent_years - years, 0)}
    if market.competitor:
        changes["competitor.entry_years"] = max(market.competitor.entry_years - years, 0)
    if market.price_cut and market.price_cut.counted_from == "today":
        changes["price_cut.after_years"] = max(market.price_cut.after_years - years, 0)
    if market.exclusivity and (tested := market.exclusivity.tested_years) is not None:
        # The testing period runs on through a pause, but a patent that has ended is not extended.
        changes["exclusivity.tested_years"] = tested + years if changes["patent_years"] else None
    if market.cost_inflation or market.price_growth:
        changes["priced_years_ago"] = market.priced_years_ago + years
    return changes
