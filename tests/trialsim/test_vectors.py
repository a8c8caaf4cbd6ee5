"""Compiled vectors against NumPy and SciPy."""

import numpy as np
import pytest
from scipy.special import ndtri

from trialsim.compiled import entry_kernel
from trialsim.randomness import key_of, normal_quantiles, uniform, uniform_each
from trialsim.vector_math import exp_each, f32, log_each, wide_log_each
from trialsim.vectors import (
    WIDTH,
    counting_from,
    highest_of,
    load,
    load_where,
    running_sum,
    store,
    store_where,
    sum_of,
    take,
    vector_of,
    where,
)


@entry_kernel
def _operations(values, counts, out):
    x, places = load(values, 1), counting_from(0)
    store(out, (0, 0), where((x > 0) & (places < 9), 2 - x / 4, -1))
    store(out, (1, 0), running_sum(x) - sum_of(x) * highest_of(x))
    store(out, (2, 0), take(vector_of(x, f32), places * 5 & 15))
    store(out, (3, 0), load_where(counts, 2, places < 3))
    store_where(out, (4, 0), places - 8 >> 1, places >= 4)


def test_operations():
    values, out = np.random.default_rng(1).normal(size=WIDTH + 1), np.full((5, WIDTH), 7.0)
    _operations(values, np.array([1, 2, 3, 200, 255], np.uint8), out)
    x, places = values[1:], np.arange(WIDTH)
    assert out[0] == pytest.approx(np.where((x > 0) & (places < 9), 2 - x / 4, -1))
    assert out[1] == pytest.approx(np.cumsum(x) - x.sum() * x.max())
    assert out[2] == pytest.approx(x[places * 5 % WIDTH])
    assert out[3].tolist() == [3, 200, 255] + [0] * 13
    assert out[4].tolist() == [7] * 4 + [(place - 8) // 2 for place in range(4, WIDTH)]


@entry_kernel
def _functions(key, inputs, out):
    for start in range(0, inputs.shape[1], WIDTH):
        store(out, (0, start), exp_each(load(inputs, (0, start))))
        store(out, (1, start), log_each(load(inputs, (1, start))))
        store(out, (2, start), wide_log_each(load(inputs, (2, start))))
        store(out, (3, start), uniform_each(key, counting_from(start)))
    normal_quantiles(inputs[3], inputs.shape[1], out[4])


def test_functions_over_their_whole_ranges():
    tail, key = np.geomspace(2.0**-53, 0.5, 800), key_of("vectors")
    powers, probabilities = np.linspace(-80, 80, 1600), np.append(tail, 1 - tail)
    inputs = np.array([powers, np.exp(powers), np.exp(8 * powers), probabilities])
    out = np.zeros((5, 1600))
    _functions(key, inputs, out)
    assert out[0] == pytest.approx(np.exp(powers), rel=1e-5, abs=0)
    assert out[1] == pytest.approx(powers, rel=3e-7, abs=3e-7)
    assert out[2] == pytest.approx(8 * powers, abs=3e-7)
    with np.errstate(over="ignore"):
        assert out[3].tolist() == [uniform(key, position) for position in range(1600)]
    assert out[4] == pytest.approx(ndtri(probabilities), rel=5e-7)
