"""What may come of the chosen portfolio, from draws that played no part in choosing it."""

import math
from typing import Any

import numpy as np

from enpv.funding.spec import Portfolio
from optimizer.portfolio.draws import Draws, overruns, worst
from optimizer.portfolio.risk import CVAR, overrun_limit
from optimizer.portfolio.solver import Chosen
from trialsim.estimates import estimate, share_of, total
from valuation.npv_distribution import spread_of

Data = dict[str, Any]
_USUAL_TAIL = 0.05
_MOST_LAUNCH_YEARS = 30


def risk_figures(portfolio: Portfolio, draws: Draws, chosen: Chosen) -> Data:
    (npv, spend), size = draws.totals(chosen), draws.worth(chosen)
    tables = [draws.problem.outcomes[option] for option in chosen]
    years: list[Data] = []
    for year in range(portfolio.years + 1):
        budget, most = (
            limits[year] if year < len(limits) else None
            for limits in (portfolio.budgets, portfolio.patients or ())
        )
        over = None if budget is None else share_of(overruns(spend[:, year], budget).mean(), size)
        years.append(
            {
                "year": year + 1 if year < portfolio.years else None,
                "budget": budget,
                "spend": total(each.estimate(each.spend[:, year]) for each in tables),
                "prob_overrun": over,
                "patient_limit": most,
                "patients": total(each.estimate(each.patients[:, year]) for each in tables),
            }
        )
    share = portfolio.cvar.tail if portfolio.cvar else _USUAL_TAIL
    tail = npv[worst(npv, share)]
    below = np.minimum(npv - tail.max(), 0)
    cvar = estimate(tail.mean(), below.std() / (share * math.sqrt(size)))
    missed = [CVAR] * bool(portfolio.cvar and not _reaches(cvar["mean"], portfolio.cvar.at_least))
    missed += [
        overrun_limit(number)
        for number, row in enumerate(years)
        if row["prob_overrun"] and row["prob_overrun"]["mean"] > (portfolio.overrun_chance or 1)
    ]
    return {
        "npv": spread_of(npv, np.full(draws.count, 1 / draws.count), size),
        "cvar": {
            "tail": share,
            "npv": cvar,
            "at_least": portfolio.cvar and portfolio.cvar.at_least,
        },
        "overrun_chance": portfolio.overrun_chance,
        "missed_on_fresh_draws": missed,
        "years": years,
        "unbudgeted_spend": total(
            each.estimate(each.spend[:, len(portfolio.budgets) :].sum(1)) for each in tables
        ),
        **_launches(draws, chosen, size),
    }


def _reaches(value: float, floor: float) -> bool:
    return value >= floor - 1e-9 * abs(floor)


def _launches(draws: Draws, chosen: Chosen, size: float) -> Data:
    tables, first = [draws.problem.outcomes[n] for n in chosen], np.full(draws.count, np.inf)
    for option, table in zip(chosen, tables, strict=True):
        first = np.minimum(first, table.launch[draws.ways(option)])
    last = max((each.launch[np.isfinite(each.launch)].max(initial=0) for each in tables), default=0)
    return {
        "prob_launch": share_of(np.isfinite(first).mean(), size),
        "launches": total(each.estimate(np.isfinite(each.launch)) for each in tables),
        "launches_by_year": [
            {
                "year": year,
                "launches": total(each.estimate(each.launch <= year) for each in tables),
                "prob_any": share_of((first <= year).mean(), size),
            }
            for year in range(1, min(math.ceil(last), _MOST_LAUNCH_YEARS) + 1)
        ],
    }
