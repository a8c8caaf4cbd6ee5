"""The sensitivity analysis on functions whose roots and errors are known."""

import math

import numpy as np
import pytest

from trialsim.estimates import Strata
from valuation.sensitivity import VariedInput, one_way, two_way
from valuation.worth import Worth

NOISE = np.array([-3.0, -1.0, 1.0, 3.0])
NOISE_SE = NOISE.std(ddof=1) / 2


def noisy(enpv):
    return Worth(enpv + NOISE, Strata(np.ones(1), np.array([len(NOISE)])))


def bar_of(enpv_at, is_valid=lambda setting: True):
    def worth_at(setting):
        return noisy(enpv_at(setting)) if is_valid(setting) else None

    return one_way(VariedInput(1.0, (0.5, 1.5), is_valid, worth_at), worth_at(1.0))


def test_a_break_even_beyond_the_range_has_the_delta_methods_error():
    bar = bar_of(lambda cost: 50 - 10 * cost)
    assert bar["break_even"] == pytest.approx({"mean": 5, "se": NOISE_SE / 10})
    assert bar["high"]["change"] == pytest.approx({"mean": -5, "se": 0})


def test_a_break_even_is_found_on_the_side_that_first_gains():
    bar = bar_of(lambda x: 20 + 4 * x - x * x, is_valid=lambda x: x >= 0)
    assert bar["break_even"]["mean"] == pytest.approx(2 + math.sqrt(24), abs=1e-3)


def test_the_search_for_a_break_even_stops_at_the_last_valid_setting():
    bar = bar_of(lambda x: 50 - x, is_valid=lambda x: 0 <= x <= 7)
    assert (bar["break_even"], bar["searched_to"]) == (None, 0)


def test_a_map_reaches_past_the_break_even_and_leaves_invalid_cells_empty():
    bar = bar_of(lambda cost: 50 - 10 * cost) | {"name": "Cost", "is_factor": True, "now": 1.0}
    found = two_way(bar, bar, lambda x, y: None if y > 5 else Worth.exact(x - 2 * y))
    xs, ys = found["x"]["settings"], found["y"]["settings"]
    assert xs[0] == 0.5 and xs[-1] > 5
    assert found["enpv"][1][3] == pytest.approx({"mean": xs[3] - 2 * ys[1], "se": 0})
    assert found["enpv"][-1] == [None] * len(xs)
