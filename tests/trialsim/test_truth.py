import numpy as np
import pytest
from scipy import stats

from tests.studies import example
from trialsim.truth.distributions import Distribution
from trialsim.truth.draw import draw_truths

DOSES = np.array([6, 9, 12, 15, 18])


def drawn(curve=None, profile=None, trials=100, stage="final"):
    changes = {
        "truth.efficacy": [{"name": "e", **(curve or {"shape": "flat"})}],
        "truth.safety": [{"name": "s", **(profile or {"shape": "flat"})}],
        "constraints": None,
    }
    return draw_truths(example(changes), trials, 1, stage)


def hill(ed50, power):
    return DOSES**power / (ed50**power + DOSES**power)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ({"shape": "flat"}, [1.5] * 5),
        ({"shape": "linear"}, DOSES / 12),
        ({"shape": "emax", "ed50": 4}, 1.5 * hill(4, 1) / hill(4, 1)[-1]),
        ({"shape": "sigmoid", "ed50": 11, "hill": 5}, 1.5 * hill(11, 5) / hill(11, 5)[-1]),
        ({"shape": "umbrella", "peak_dose": 9}, 1.5 * DOSES / 9 * np.exp(1 - DOSES / 9)),
    ],
)
def test_shapes_follow_their_formulas(curve, expected):
    assert drawn(curve | {"max_effect": 1.5}).effect[0, 1:-1] == pytest.approx(expected)


def test_safety_shapes_start_from_placebo():
    rates = drawn(
        profile={"shape": "linear", "placebo_rate": 0.1, "max_rate": 0.4}
    ).non_tolerability
    assert rates[0] == pytest.approx([0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.1])


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({"distribution": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2)),
        ({"distribution": "normal", "mean": 0, "sd": 2, "lower": 0}, stats.halfnorm(0, 2)),
        ({"distribution": "lognormal", "median": 2, "log_sd": 0.5}, stats.lognorm(0.5, scale=2)),
        ({"distribution": "uniform", "lower": 1, "upper": 4}, stats.uniform(1, 3)),
        ({"distribution": "beta", "alpha": 2, "beta": 5}, stats.beta(2, 5)),
    ],
)
def test_parameters_follow_their_distributions(given, law):
    effects = drawn({"shape": "linear", "max_effect": given}, trials=20_000).effect[:, -2]
    assert stats.kstest(effects, law.cdf).pvalue > 0.001


def test_parameters_and_stages_are_independent():
    spread = {"distribution": "uniform", "lower": 0, "upper": 1}
    shapes = {"shape": "flat", "max_effect": spread}, {"shape": "flat", "max_rate": spread}
    final, search = drawn(*shapes, 20_000), drawn(*shapes, 20_000, "search")
    columns = [final.effect[:, 1], final.non_tolerability[:, 1], search.effect[:, 1]]
    assert np.abs(np.corrcoef(columns) - np.eye(3)).max() < 0.03


def test_curves_are_crossed_with_profiles():
    truth = example().truth
    assert truth.weights()[:4] == pytest.approx([0.14, 0.1225, 0.0875, 0.04])
    assert truth.weights("flat")[:4] == pytest.approx([0.4, 0.35, 0.25, 0])


def test_a_nearly_flat_normal_stays_within_its_bounds():
    flat = Distribution(distribution="normal", mean=0, sd=1e12, lower=0, upper=1)
    drawn = flat.quantile(np.array([1e-6, 1e-4, 1 - 1e-6]))
    assert drawn.min() >= 0 and drawn.max() <= 1
