"""The adapter for choosing whole projects under several budgets."""

from typing import Any

import numpy as np

Data = dict[str, Any]


def portfolio_selection(inputs: Data, overrides: Data, workers: int) -> Data:
    from optimizer.portfolio.solver import Rule, solve  # brings in SciPy

    values, costs, budgets = (
        np.array(inputs[key], float) for key in ("values", "costs", "budgets")
    )
    if values.ndim != 1 or not len(values) or costs.shape != (len(budgets), len(values)):
        raise ValueError("costs must have a row for each budget and a column for each value")
    rules = [Rule("budget", row, budget) for row, budget in zip(costs, budgets, strict=True)]
    if (found := solve(values, np.arange(len(values)), rules, gap=0)) is None:
        raise ValueError("no choice keeps these budgets")
    # A sum of decimals is not exact in binary.
    return {"optimal_value": float(f"{found.value:.13g}")}
