"""The choice against every combination, with each constraint written out plainly."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from optimizer.portfolio.choice import bound_on, by_ranking, choose, conflict
from optimizer.portfolio.core import solve_core
from optimizer.portfolio.draws import PLANNING, Draws
from optimizer.portfolio.highs import Programme
from optimizer.portfolio.problem import Problem
from optimizer.portfolio.risk import Risk
from optimizer.portfolio.solver import Rule, in_conflict, solve
from valuation.outcomes import Outcomes

YEARS, DRAWS = 3, 400


def option(random):
    """It stops, fails late or launches."""
    early, late = random.integers(0, [[10], [30]], (2, YEARS + 1)).astype(float)
    spend = np.array([early, early + late, early + late])
    npv = -spend.sum(1) + np.array([0, 0, random.uniform(100, 500)])
    launch = np.array([np.inf, np.inf, random.integers(2, 6)])
    return Outcomes(random.dirichlet([2, 2, 2]), npv, spend, spend[:, ::-1] * 10, launch)


def portfolio(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 6))
    owners = np.repeat(np.arange(count), random.integers(1, 4, count))
    outcomes = [option(random) for _ in owners]

    def sometimes(value, otherwise=()):
        return value if random.random() < 0.45 else otherwise

    def pair():
        return tuple(random.permutation(count)[:2].tolist())

    problem = Problem(
        [f"asset {n}" for n in range(count)],
        owners,
        np.array([each.chance @ each.npv for each in outcomes]),
        outcomes,
        must_fund=sometimes(pair()[:1]),
        either_or=sometimes([pair()]),
        needs=sometimes([pair()]),
        patients=sometimes(random.uniform(150, 600, 2).tolist()),
        launches=sometimes([(4, random.uniform(0, 0.5))]),
    )
    draws = Draws(problem, [(n % 2, 0.5) for n in range(count)], DRAWS, seed, PLANNING)
    limits = (
        sometimes(random.uniform(0.1, 0.5), None),
        sometimes((0.2, -random.uniform(30, 200)), None),
    )
    return problem, random.uniform(20, 70, YEARS), Risk(draws, *limits)


def keeps_everything(problem, budgets, risk, chosen):
    funded, tables = {problem.owners[n] for n in chosen}, [problem.outcomes[n] for n in chosen]
    spend, npv = np.zeros((DRAWS, YEARS + 1)), np.zeros(DRAWS)
    for number, table in zip(chosen, tables, strict=True):
        luck = risk.draws.uniforms(problem.owners[number])
        way = (luck[:, None] >= np.cumsum(table.chance)[:2]).sum(1)
        spend, npv = spend + table.spend[way], npv + table.npv[way]
    holds = [
        *(sum(t.chance @ t.spend[:, y] for t in tables) <= most for y, most in enumerate(budgets)),
        *(
            sum(t.chance @ t.patients[:, y] for t in tables) <= n
            for y, n in enumerate(problem.patients)
        ),
        *(sum(t.chance @ (t.launch <= date) for t in tables) >= n for date, n in problem.launches),
        *(asset in funded for asset in problem.must_fund),
        *(len(funded & set(group)) <= 1 for group in problem.either_or),
        *(needed in funded for asset, needed in problem.needs if asset in funded),
    ]
    if risk.overrun_chance:
        holds += list((spend[:, :YEARS] > budgets).mean(0) <= risk.tightened(risk.overrun_chance))
    if risk.cvar:
        holds.append(np.sort(npv)[: int(risk.tightened(0.2) * DRAWS)].mean() >= risk.cvar[1])
    return all(holds)


@settings(max_examples=120)
@given(st.integers(0, 10**6))
def test_the_choice_is_the_best_of_all_combinations(seed):
    problem, budgets, risk = portfolio(seed)
    each_asset = [[None, *np.flatnonzero(problem.owners == n)] for n in range(len(problem.names))]
    combinations = ([n for n in picks if n is not None] for picks in product(*each_asset))
    values = [
        problem.values[picks].sum()
        for picks in combinations
        if keeps_everything(problem, budgets, risk, picks)
    ]
    choose(problem, 1.3 * budgets, risk, gap=0)  # what this teaches must not mislead
    found = choose(problem, budgets, risk, gap=0)
    if not values:
        assert found == (None, -np.inf) and conflict(problem, budgets, risk)
        return
    assert keeps_everything(problem, budgets, risk, found.chosen)
    assert problem.value(found.chosen) == pytest.approx(max(values)) == found.bound
    hurried = choose(
        problem, budgets, Risk(risk.draws, risk.overrun_chance, risk.cvar), 0, effort=0
    )
    assert hurried.bound >= max(values) - 1e-6
    assert hurried.chosen is None or keeps_everything(problem, budgets, risk, hurried.chosen)


def exact_risks(problem, chosen, tail):
    """Each outcome's spending and chance, and the CVaR, of assets that fare independently."""
    chance, npv, spend = np.ones(1), np.zeros(1), np.zeros((1, YEARS + 1))
    for table in (problem.outcomes[n] for n in chosen):
        chance, npv = np.outer(chance, table.chance).ravel(), np.add.outer(npv, table.npv).ravel()
        spend = (spend[:, None] + table.spend).reshape(len(npv), -1)
    order = np.argsort(npv)
    in_tail = np.diff(np.minimum(np.cumsum(chance[order]), tail), prepend=0)
    return spend[:, :YEARS], chance, in_tail @ npv[order] / tail


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_no_choice_that_truly_keeps_the_stated_limits_beats_the_bound(seed):
    """Each limit is set so that the most valuable choice keeps it with nothing to spare."""
    problem, budgets, _ = portfolio(seed)
    draws = Draws(problem, [(0, 0.0)] * len(problem.names), 2000, seed, PLANNING)
    if (best := choose(problem, budgets, Risk(draws), gap=0).chosen) is None:
        return
    spend, chance, cvar = exact_risks(problem, best, 0.1)
    overrun = float(np.clip((chance @ (spend > budgets)).max(), 0.01, 0.999))
    for risk in (Risk(draws, overrun), Risk(draws, cvar=(0.1, cvar))):
        assert bound_on(problem, budgets, risk.lenient(), 0, 1) >= problem.value(best) - 1e-6


def test_a_conflict_names_only_what_is_needed():
    rules = [
        Rule("a", np.array([-1.0, 0, 0]), -1),
        Rule("c", np.array([0, 0, -1.0]), -1),
        Rule("a needs b", np.array([1.0, -1, 0]), 0),
        Rule("roomy", np.ones(3), 3),
        Rule("budget", np.array([5.0, 5, 0]), 9),
    ]
    assert in_conflict(np.arange(3), rules) == ["a", "a needs b", "budget"]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_budget_is_kept_to_the_last_digit_in_any_unit(unit):
    rules = [Rule("budget", unit * np.array([0.5, 0.500000005, 0.1]), unit)]
    assert solve(unit * np.array([3.0, 2, 1]), np.arange(3), rules, 0).chosen == (0, 2)


def test_one_huge_cost_does_not_hide_the_others():
    rules = [Rule("budget", np.array([1e15, *[1.0] * 40]), 5)]
    assert len(solve(np.ones(41), np.arange(41), rules, 0).chosen) == 5


def test_ranking_takes_the_best_ratio_first_and_can_be_beaten():
    def sure(cost, value):
        spend = np.array([[cost, 0.0]])
        return Outcomes(np.ones(1), np.array([value]), spend, spend, np.ones(1))

    values = np.array([70.0, 50, 50])
    problem = Problem(list("abc"), np.arange(3), values, list(map(sure, (6, 5, 5), values)))
    risk, budgets = Risk(Draws(problem, [(0, 0)] * 3, 100, 1)), np.array([10.0])
    assert by_ranking(problem, budgets, risk, [0, 1, 2]) == (0,)
    assert choose(problem, budgets, risk, 0).chosen == (1, 2)


@pytest.mark.parametrize(("mechanisms", "correlation"), [((0, 0), 0.6), ((0, 1), 0)])
def test_two_assets_launch_together_as_a_bivariate_normal_says(mechanisms, correlation):
    def launches(chance):
        nothing = np.zeros((2, 2))
        return Outcomes(
            np.array([1 - chance, chance]), np.arange(2.0), nothing, nothing, np.ones(2)
        )

    problem = Problem(["a", "b"], np.arange(2), np.ones(2), [launches(0.3), launches(0.5)])
    count, _ = Draws(problem, [(n, 0.6) for n in mechanisms], 200_000, 1).totals((0, 1))
    both = multivariate_normal.cdf(norm.ppf([0.3, 0.5]), cov=[[1, correlation], [correlation, 1]])
    assert count.mean() == pytest.approx(0.8, abs=0.006)
    assert (count == 2).mean() == pytest.approx(both, abs=0.004)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_core_brackets_the_optimum(seed):
    random = np.random.default_rng(seed)
    weights, owners = random.uniform(1, 10, (3, 60)), np.arange(60) // 4
    values = weights.sum(0) * random.uniform(0.8, 1.2, 60)
    programme = Programme(values, owners, weights, np.full(3, 45.0))
    found, best = solve_core(programme, 0.004 * 2**seed, seed < 2), programme.solved(0).value
    assert found.value <= best + 1e-9 <= found.bound + 2e-9
    assert seed < 2 or found.bound - found.value <= 0.004 * 2**seed * found.value
    assert (weights[:, found.picked].sum(1) <= 45 + 1e-9).all()
    assert np.bincount(owners[found.picked]).max() == 1
