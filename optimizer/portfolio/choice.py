"""The most valuable choice within the rules and the limits on risk, and how sure that is."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from optimizer.portfolio.problem import Problem
from optimizer.portfolio.risk import Risk
from optimizer.portfolio.solver import Chosen, OutOfTime, Rule, Solution, in_conflict, solve
from trialsim.estimates import Array

SMALL = 100  # with up to this many options, the optimum under limits on risk can be proved
_ROUNDS_OF_PROOF = 200
_ROUNDS_OF_GUESSING, _LEAST_ROUNDS, _ENOUGH_GUESSES = 25, 8, 3
_ROUGH_GAP = 0.01


class Choice(NamedTuple):
    chosen: Chosen | None  # None if nothing was found within the rules
    bound: float  # no choice is worth more; −∞ if it is proved that none keeps the rules


def gap_between(value: float, bound: float) -> float:
    if bound == np.inf:
        return 1.0
    gap = (bound - value) / (max(abs(value), abs(bound)) or 1)
    return gap if gap > 1e-9 else 0.0


def choose(problem: Problem, budgets: Array, risk: Risk, gap: float, effort: float = 1) -> Choice:
    try:
        return _choose(problem, budgets, risk, gap, effort)
    except OutOfTime:
        return Choice(None, np.inf)


def bound_on(problem: Problem, budgets: Array, risk: Risk, gap: float, effort: float) -> float:
    """The upper bound that `choose` would give, without the time that it spends on heuristics."""
    try:
        found = _by_rules(problem, budgets, risk, gap, effort)
    except OutOfTime:
        return np.inf
    return found.bound if found else -np.inf


def _by_rules(
    problem: Problem, budgets: Array, risk: Risk, gap: float, effort: float
) -> Solution | None:
    """Cutting planes: rules are added until the optimum keeps the limits, or the rounds end."""
    rules, is_small = problem.rules(budgets), len(problem.values) <= SMALL
    if is_small or (effort >= 1 and not risk.has_limits):
        quick_or_not = [False]
    elif effort < 1:
        quick_or_not = [True]
    else:
        # Solve quickly first, since a close gap is wasted on a choice that the limits rule out.
        quick_or_not = [True, False]
    for _ in range(max(round(effort * _ROUNDS_OF_PROOF), 1) if is_small else 1):
        for quickly in quick_or_not:
            found = solve(problem.values, problem.owners, rules + risk.rules(budgets), gap, quickly)
            if found is None:
                return None
            if not (is_allowed := risk.allows(found.chosen, budgets)):
                break
        assert found is not None
        if is_allowed:
            break
        risk.learn(found.chosen, budgets, with_covers=is_small)
    return found


def _choose(problem: Problem, budgets: Array, risk: Risk, gap: float, effort: float) -> Choice:
    """Falls back on heuristics if cutting planes find no choice that keeps the limits on risk."""
    if (found := _by_rules(problem, budgets, risk, gap, effort)) is None:
        return Choice(None, -np.inf)
    if risk.allows(found.chosen, budgets):
        return Choice(found.chosen, found.bound)
    guesses = _guesses(problem, budgets, risk, found.chosen, gap, effort)
    if enough := list(islice(guesses, max(round(effort * _ENOUGH_GUESSES), 1))):
        return Choice(max(enough, key=problem.value), found.bound)
    return _thriftiest(problem, budgets, risk, found.bound)


def _guesses(
    problem: Problem, budgets: Array, risk: Risk, last: Chosen, gap: float, effort: float
) -> Iterator[Chosen]:
    """Yields choices that keep the limits on risk, found under linear approximations to them.

    After a choice that breaks a limit, the approximations are tightened by holding back part of
    each budget, or by raising the floor on CVaR. After one that keeps them, they are eased again.
    """
    rules, reserves, cushion = problem.rules(budgets), np.zeros(len(budgets)), 0.0
    for number in range(max(round(effort * _ROUNDS_OF_GUESSING), _LEAST_ROUNDS)):
        linearised = risk.linearised_at(last, budgets - reserves) + risk.rules(budgets)
        if cushion:
            linearised += [rule._replace(most=rule.most - cushion) for rule in risk.tail_rules]
        try:
            found = solve(problem.values, problem.owners, rules + linearised, gap, quickly=True)
        except OutOfTime:
            found = None
        if found is None and not (reserves.any() or cushion):
            return
        last = found.chosen if found else last
        if found is None or risk.allows(last, budgets):
            if found is not None:
                yield last
            reserves, cushion = reserves / 2, cushion / 2
            continue
        risk.learn(last, budgets, with_covers=len(problem.values) <= SMALL)
        if number:  # the first approximations were made far from the answer
            cushion += risk.shortfall(last) / 8
            if over := risk.years_over(last, budgets):
                missed = risk.exposure(last).high_spend[over] / np.maximum(budgets[over], 1e-100)
                reserves += min(missed.max() - 1, 0.2) / 2 * budgets


def _thriftiest(problem: Problem, budgets: Array, risk: Risk, bound: float) -> Choice:
    """The last resort: the choice that spends least, which is the likeliest to keep the limits."""
    rules = problem.rules(budgets) + risk.rules(budgets)
    found = solve(-problem.spend.sum(1), problem.owners, rules, _ROUGH_GAP, quickly=True)
    if found is None:
        return Choice(None, -np.inf)
    return Choice(found.chosen if risk.allows(found.chosen, budgets) else None, bound)


def conflict(problem: Problem, budgets: Array, risk: Risk) -> list[str]:
    """The names of rules that cannot all hold. Call it only once `choose` has proved that."""
    return in_conflict(problem.owners, problem.rules(budgets) + risk.rules(budgets))


def by_ranking(problem: Problem, budgets: Array, risk: Risk, planned: Sequence[int]) -> Chosen:
    """Conventional ranking: fund each asset's `planned` option in order of eNPV over cost."""
    ceilings: list[Rule] = problem.ceilings(budgets)
    costs = np.maximum(problem.spend.sum(1), 1e-100)

    def with_needs(assets: set[int]) -> set[int]:
        more = assets | {needed for asset, needed in problem.needs if asset in assets}
        return assets if more == assets else with_needs(more)

    def options(assets: set[int]) -> Chosen:
        return tuple(sorted(planned[asset] for asset in assets))

    funded = with_needs(set(problem.must_fund))
    for asset in np.argsort(-problem.values[planned] / costs[planned], kind="stable").tolist():
        tried = options(with_needs(funded | {asset}))
        if (
            problem.value(tried) > problem.value(options(funded))
            and all(rule.holds(tried) for rule in ceilings)
            and not risk.years_over(tried, budgets)
            and risk.shortfall(tried) <= risk.shortfall(options(funded))
        ):
            funded = with_needs(funded | {asset})
    return options(funded)
