"""The arithmetic of regret and of the frontier, on made-up figures whose answers are known."""

import numpy as np
import pytest
from scipy.stats import norm

from optimizer.frontier import AIMS, frontier, thinned
from optimizer.regret import (
    Draw,
    in_order_of_worst_regret,
    regrets,
    regrets_in_worst_draws,
    with_stopping,
)
from trialsim.estimates import Strata, estimate
from valuation.worth import Worth


def trade_offs(enpv, cost, years=5.0, success=0.3, se=0.0):
    figures = {"enpv": enpv, "cost": cost, "years_to_launch": years, "prob_phase3_success": success}
    return {key: estimate(figure, se) for key, figure in figures.items()}


@pytest.mark.parametrize("aim", AIMS)
def test_with_exact_figures_the_frontier_is_every_design_that_no_other_dominates(aim):
    rows = np.random.default_rng(3).random((200, 4))
    designs = {number: trade_offs(*row) for number, row in enumerate(rows)}
    merit = {number: AIMS[aim] * design[aim]["mean"] for number, design in designs.items()}
    undominated = [
        one
        for one in designs
        if not any(rows[other, 0] > rows[one, 0] and merit[other] > merit[one] for other in designs)
    ]
    steps = frontier(designs, int(rows[:, 0].argmax()), aim)
    assert steps == sorted(undominated, key=lambda each: -rows[each, 0])
    few = thinned(designs, steps, aim, 2)
    assert len(few) <= 2 and few[-1] == steps[-1] and set(few) <= set(steps[1:])


def test_noise_alone_makes_no_trade_off():
    rng = np.random.default_rng(0)
    designs = {n: trade_offs(*rng.normal(100, 1, 4), se=1.0) for n in range(1, 40)}
    designs[0] = trade_offs(101, 100, 100, 100, se=1.0)
    assert [frontier(designs, 0, aim) for aim in AIMS] == [[0]] * 3


def test_of_two_designs_tied_in_enpv_only_the_cheaper_is_kept():
    costs = {"leader": (100, 30), "dearer": (80.5, 20), "cheaper": (80, 10), "least": (50, 5)}
    designs = {name: trade_offs(*pair, se=1.0) for name, pair in costs.items()}
    assert frontier(designs, "leader", "cost") == ["leader", "cheaper", "least"]


def test_a_design_that_never_launches_has_no_place_on_the_frontier_of_time():
    designs = {"leader": trade_offs(9, 1), "never": trade_offs(5, 1) | {"years_to_launch": None}}
    assert frontier(designs, "leader", "years_to_launch") == ["leader"]


def test_regret_is_measured_from_the_best_option_that_is_allowed():
    options = with_stopping([Worth.exact(value) for value in (-3.0, -5.0, 4.0)])
    best, found = regrets(options, [True, True, False, True])
    assert (best, [each["mean"] for each in found]) == (3, [3, 5, -4, 0])


def drawn(true_values, noise_sd, rng, trials=200):
    strata = Strata(np.array([0.3, 0.7]), np.array([trials // 2 - 1, trials // 2 + 1]))
    return [
        Draw.of([Worth(each + rng.normal(0, noise_sd, trials), strata) for each in row], False)
        for row in true_values
    ]


def test_the_regret_in_the_worst_draws_matches_its_closed_form_and_its_error_is_honest():
    """The second option gains Z on the first, so each one's regret is the mean of Z's tail."""
    rng, tail_mean, errors = np.random.default_rng(1), 10 * norm.pdf(norm.ppf(0.75)) / 0.25, []
    for _ in range(40):
        values = np.column_stack([np.zeros(64), rng.normal(0, 10, 64)])
        found = regrets_in_worst_draws(drawn(values, 10, rng), [True, True])[0]
        errors.append((found["mean"] - tail_mean) / found["se"])
    assert abs(np.mean(errors)) < 3 / np.sqrt(40) + 0.2  # a tail of 16 draws is a little short
    assert 0.7 < np.std(errors) < 1.4


def test_noisy_draws_of_equal_designs_give_no_regret_beyond_its_error():
    draws = drawn(np.zeros((32, 6)), 200, np.random.default_rng(2))
    naive = np.array([draw.halves.mean(axis=0) for draw in draws])
    assert np.percentile(naive.max(axis=1) - naive[:, 0], 90) > 30
    for figure in regrets_in_worst_draws(draws, [True] * 6):
        assert figure["mean"] < min(3 * figure["se"], 20)


def test_the_design_of_highest_enpv_gives_way_only_to_a_clearly_lower_worst_regret():
    worst = {
        name: [estimate(mean, 1)] for name, mean in {"a": 20, "b": 18, "c": 15, "d": 9}.items()
    }
    assert in_order_of_worst_regret(worst | {"d": [estimate(9, 1), estimate(5, 10)]}, "a") == ["c"]
    assert in_order_of_worst_regret(worst, "a") == ["d", "c"]
    assert in_order_of_worst_regret(worst, "one that cannot be run") == ["d", "c", "b", "a"]
