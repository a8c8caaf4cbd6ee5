"""A decision tree in words."""

from collections.abc import Iterator

from reports.numbers import amount, listed, percent
from valuation.tree import Tree


def tree_words(tree: Tree) -> Iterator[str]:
    for stage in tree.stages:
        salvage = ""
        if stage.salvage_on_failure:
            salvage = f" A failure brings {amount(stage.salvage_on_failure, tree.unit)}."
        yield (
            f"{stage.name} costs {amount(stage.cost, tree.unit)} at its start, takes "
            f"{stage.duration_years:g} years and succeeds {percent(stage.success_probability)} of "
            f"the time.{salvage}"
        )
    payoffs = [
        f"{amount(each.value, tree.unit)} ({percent(each.probability)})" for each in tree.payoffs
    ]
    known = tree.stages[(tree.known_after_stage or 0) - 1].name
    yield f"Success is worth {listed(payoffs, 'or')}, which is known after {known}."
    yield f"Cash is discounted at {percent(tree.discount_rate)} a year."
