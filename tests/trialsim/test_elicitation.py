"""Distributions and their fits to quantiles, against SciPy's."""

import numpy as np
import pytest
from scipy import optimize, stats

from trialsim.truth.distributions import Distribution

PROBABILITIES = np.array([1e-4, 0.1, 0.5, 0.93, 1 - 1e-4])
_CUT_LOGNORMAL = stats.lognorm(0.5, scale=0.6)


@pytest.mark.parametrize(
    ("given", "quantile"),
    [
        ({"distribution": "normal", "mean": 3, "sd": 2}, stats.norm(3, 2).ppf),
        ({"distribution": "normal", "mean": 0, "sd": 1, "lower": 9}, stats.truncnorm(9, 99).ppf),
        (
            {"distribution": "lognormal", "median": -2, "log_sd": 0.8, "lower": -7},
            stats.lognorm(0.8, -7, 5).ppf,
        ),
        (
            {"distribution": "lognormal", "median": 0.6, "log_sd": 0.5, "upper": 1},
            lambda p: _CUT_LOGNORMAL.ppf(p * _CUT_LOGNORMAL.cdf(1)),
        ),
        (
            {"distribution": "beta", "alpha": 0.7, "beta": 4, "lower": 10, "upper": 30},
            stats.beta(0.7, 4, 10, 20).ppf,
        ),
        ({"distribution": "beta", "alpha": 9e3, "beta": 2e3}, stats.beta(9e3, 2e3).ppf),
        ({"distribution": "uniform", "lower": -1, "upper": 3}, stats.uniform(-1, 4).ppf),
    ],
)
def test_both_ways_of_reading_a_distribution_agree_with_scipy(given, quantile):
    distribution, expected = Distribution(**given), quantile(PROBABILITIES)
    law = distribution.law()
    assert distribution.quantile(PROBABILITIES) == pytest.approx(expected)
    assert [law.quantile(each) for each in PROBABILITIES] == pytest.approx(expected)
    assert [law.cdf(each) for each in expected] == pytest.approx(PROBABILITIES)


@pytest.mark.parametrize("family", ["normal", "lognormal", "beta", "uniform"])
def test_no_search_by_scipy_finds_a_better_fit(family):
    cdf = {
        "normal": lambda x, a, b: stats.norm.cdf(x, a, np.exp(b)),
        "lognormal": lambda x, a, b: stats.norm.cdf(np.log(x), a, np.exp(b)),
        "beta": lambda x, a, b: stats.beta.cdf(x, np.exp(a), np.exp(b)),
        "uniform": lambda x, a, b: np.clip((x - a) / np.exp(b), 0, 1),
    }[family]
    random, probabilities = np.random.default_rng(1), np.array([0.05, 0.25, 0.5, 0.9])
    for _ in range(5):
        values = np.sort(random.uniform(0.02, 0.98, 4))

        def errors(free, values=values):
            return cdf(values, *free) - probabilities

        best = min(optimize.least_squares(errors, start).cost for start in ([0, 0], [0.5, -2]))
        law = Distribution(
            distribution=family, values=[*values], probabilities=[*probabilities]
        ).law()
        ours = sum((law.cdf(x) - p) ** 2 for x, p in zip(values, probabilities, strict=True)) / 2
        assert ours <= best + 1e-9


def test_a_truncated_distribution_has_the_quantiles_after_its_truncation():
    given = {"values": [1, 8], "probabilities": [0.2, 0.9], "lower": 0}
    found = Distribution(distribution="normal", **given).quantile(np.array([0.2, 0.9]))
    assert found == pytest.approx([1, 8])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"values": [1, 2]}, "needs probabilities"),
        ({"values": [1, 2], "probabilities": [0.1, 0.5, 0.9]}, "3 probabilities for 2 values"),
        ({"values": [2, 1], "probabilities": [0.1, 0.9]}, "must rise"),
        ({"values": [1, 2], "probabilities": [0.1, 0.9], "median": 1}, "does not use median"),
        ({"values": [0, 2], "probabilities": [0.1, 0.9]}, "not above this distribution's lower"),
        ({"values": [1e-9, 1e9], "probabilities": [0.4, 0.6]}, "the limit is 3"),
        ({"median": 2, "log_sd": 1, "lower": 2}, "its median must be higher"),
    ],
)
def test_a_badly_given_distribution_is_explained(given, words):
    (flaw,) = Distribution(distribution="lognormal", **given).flaws()
    assert words in flaw.message


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (None, 0.5), (3, None), (60, 61), (-61, -60)])
def test_a_bounded_normal_has_the_quantiles_of_scipy_even_in_a_far_tail(low, high):
    chances = np.array([0, 1e-12, 0.01, 0.5, 0.9, 1 - 1e-6])
    ends = [(end - 1) / 2 for end in (low or -np.inf, high or np.inf)]
    bounded = Distribution(distribution="normal", mean=1, sd=2, lower=low, upper=high)
    expected = stats.truncnorm.ppf(chances, *ends, loc=1, scale=2)
    assert bounded.quantile(chances) == pytest.approx(expected, rel=1e-9)
