"""The chosen portfolio's spread of NPV, its CVaR, its chances of overrunning, and its launches.

These come from fresh draws, which played no part in choosing it, so the choice cannot flatter them.
"""

import math

import numpy as np

from optimizer.portfolio.draws import Draws, overruns, tail_mean, worst
from optimizer.portfolio.funding import Limits
from optimizer.portfolio.results import BudgetYear, Launches, RiskFigures
from optimizer.portfolio.risk import CVAR, overrun_limit
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import Array, share_of, total
from valuation.npv_distribution import spread_of

_USUAL_TAIL = 0.05
_MOST_LAUNCH_YEARS = 30


def risk_profile(limits: Limits, draws: Draws, chosen: Chosen) -> RiskFigures:
    npv, spend = draws.totals(chosen)
    effective_draws = draws.effective_count(chosen)
    tables = [draws.problem.outcomes[option] for option in chosen]
    years = _by_year(limits, draws, chosen, spend)
    share, floor = limits.cvar or (_USUAL_TAIL, None)
    cvar = tail_mean(npv, worst(npv, share), share, effective_draws)
    missed = []
    if floor is not None and cvar["mean"] < floor - 1e-9 * abs(floor):
        missed.append(CVAR)
    if limits.overrun_chance is not None:
        missed += [
            overrun_limit(year)
            for year, row in enumerate(years)
            if row["prob_overrun"] and row["prob_overrun"]["mean"] > limits.overrun_chance
        ]
    return {
        "npv": spread_of(npv, np.full(draws.count, 1 / draws.count), effective_draws),
        "cvar": {"tail": share, "npv": cvar, "at_least": floor},
        "overrun_chance": limits.overrun_chance,
        "missed_on_fresh_draws": missed,
        "years": years,
        "unbudgeted_spend": total(
            each.estimate(each.spend[:, len(limits.budgets) :].sum(1)) for each in tables
        ),
        **_launches(draws, chosen),
    }


def _by_year(limits: Limits, draws: Draws, chosen: Chosen, spend: Array) -> list[BudgetYear]:
    """`spend` is by [draw, year]. The last row, whose year is None, holds all later years."""
    problem, last, rows = draws.problem, spend.shape[1] - 1, list[BudgetYear]()
    tables = [problem.outcomes[option] for option in chosen]
    for year in range(last + 1):
        budget = prob_overrun = None
        if year < len(limits.budgets):
            budget = limits.budgets[year]
            share = overruns(spend[:, year], budget).mean()
            prob_overrun = share_of(share, draws.effective_count(chosen))
        rows.append(
            {
                "year": year + 1 if year < last else None,
                "budget": budget,
                "spend": total(each.estimate(each.spend[:, year]) for each in tables),
                "prob_overrun": prob_overrun,
                "patient_limit": problem.patients[year] if year < len(problem.patients) else None,
                "patients": total(each.estimate(each.patients[:, year]) for each in tables),
            }
        )
    return rows


def _launches(draws: Draws, chosen: Chosen) -> Launches:
    tables = [draws.problem.outcomes[option] for option in chosen]
    effective_draws = draws.effective_count(chosen)
    first_launch = np.full(draws.count, np.inf)
    for option, table in zip(chosen, tables, strict=True):
        first_launch = np.minimum(first_launch, table.launch[draws.ways(option)])
    last = max((each.launch[np.isfinite(each.launch)].max(initial=0) for each in tables), default=0)
    return {
        "prob_launch": share_of(np.isfinite(first_launch).mean(), effective_draws),
        "launches": total(each.estimate(np.isfinite(each.launch)) for each in tables),
        "launches_by_year": [
            {
                "year": year,
                "launches": total(each.estimate(each.launch <= year) for each in tables),
                "prob_any": share_of((first_launch <= year).mean(), effective_draws),
            }
            for year in range(1, min(math.ceil(last), _MOST_LAUNCH_YEARS) + 1)
        ],
    }
