"""200 assets with 10 options each, over 10 years.

The peer is HiGHS alone on the same integer programme, stated plainly, and stopped after a minute.
"""

import sys
import time
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, milp

from enpv.funding.choosing import funding_of
from enpv.funding.offers import offers_of
from enpv.funding.plans import plans_of
from enpv.runs.workers import Workers
from enpv.study.loading import load_study
from optimizer.portfolio.choice import gap_between
from optimizer.portfolio.funding import Funding
from optimizer.portfolio.risk_profile import risk_profile

ASSETS, YEARS, GAP, LIMIT, MOST_SECONDS = 200, 10, 0.001, 0.1, 60


def asset(number: int, random: np.random.Generator) -> dict[str, Any]:
    """Two designs, each now or up to four years late."""
    stages = [
        {
            "name": name,
            "cost": round(cost * random.lognormal(0, 0.4), 1),
            "duration_years": round(years * random.uniform(0.7, 1.3), 1),
            "success_probability": round(chance * random.uniform(0.8, 1.2), 2),
        }
        for name, cost, years, chance in (("1", 8, 1.5, 0.6), ("2", 25, 2, 0.4), ("3", 110, 3, 0.6))
    ][random.integers(3) :]
    smaller = {"tree.stages.0.cost": 0.7, "tree.stages.0.success_probability": 0.88}
    return {
        "name": f"Asset {number}",
        "stages": stages,
        "payoffs": [{"probability": 1, "value": round(1200 * random.lognormal(0, 0.5))}],
        "designs": [{"name": "Smaller", "times": smaller}],
        "max_delay_years": 4,
        "loss_per_year": round(random.uniform(0.02, 0.1), 3),
        "mechanism": str(number % 40),
    }


def portfolio(seed: int, **limits: Any) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    settings = {
        "discount_rate": 0.1,
        "budgets": [1200] * YEARS,
        "mechanisms": [{"name": str(number), "correlation": 0.4} for number in range(40)],
        "assets": [asset(number, random) for number in range(ASSETS)],
    }
    return {"format": 1, "portfolio": settings | limits, "simulation": {"seed": seed}}


def plain_seconds(funding: Funding) -> float:
    problem, started = funding.problem, time.perf_counter()
    rules = [
        LinearConstraint(problem.owners == np.arange(ASSETS)[:, None], ub=1),
        LinearConstraint(problem.spend[:, :YEARS].T, ub=funding.budgets),
    ]
    options = {"mip_rel_gap": GAP, "time_limit": MOST_SECONDS}
    milp(-problem.values, integrality=1, bounds=(0, 1), constraints=rules, options=options)
    return time.perf_counter() - started


def run(seed: int, **limits: Any) -> bool:
    file, started = load_study(portfolio(seed, **limits)), time.perf_counter()
    offers = [offer for own in plans_of(file) for offer in offers_of(file, own, Workers(1))]
    funding = funding_of(file, offers)
    choice = funding.solve(funding.budgets, is_main=True)
    seconds = time.perf_counter() - started
    assert choice.chosen is not None and len(offers) == 10 * ASSETS
    years = risk_profile(funding.limits, funding.fresh, choice.chosen)["years"][:YEARS]
    worst = max((year["prob_overrun"] for year in years), key=lambda chance: chance["mean"])
    proven = gap_between(funding.problem.value(choice.chosen), choice.bound)
    # HiGHS alone knows nothing of overruns.
    ratio = "" if limits else f", {plain_seconds(funding) / seconds:.1f} times faster than the peer"
    print(
        f"seed {seed}, {limits or 'no limit on risk'}: {seconds:.1f} s{ratio}; gap {proven:.3%}; "
        f"worst year overruns {worst['mean']:.2%} ± {worst['se']:.2%} on fresh draws",
        flush=True,
    )
    return seconds < MOST_SECONDS and (worst["mean"] <= LIMIT if limits else proven <= GAP)


if __name__ == "__main__":
    met = [run(seed, **each) for seed in (1, 2, 3) for each in ({}, {"overrun_chance": LIMIT})]
    sys.exit(not all(met))
