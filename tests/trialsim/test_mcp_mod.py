"""MCP-Mod against DoseFinding's recorded answers, brute force, and SciPy's multivariate t."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.studies import binary_example, near, one_truth, run_of, simulated
from trialsim.analysis.mcp_mod.one_data_set import contrast_test_of, curve_of
from trialsim.analysis.mcp_mod.spec import Bounded, McpMod
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.posterior import posterior_of
from trialsim.analysis.spec import Analysis
from trialsim.endpoint import Endpoint
from trialsim.readout import Fallback

DOSES = [6, 9, 12, 15, 18]
CANDIDATES = [
    {"model": "linear"},
    {"model": "emax", "ed50": 3},
    {"model": "sigmoid_emax", "ed50": 12, "hill": 5},
    {"model": "quadratic", "peak_dose": 12},
    {"model": "exponential", "delta": 6},
]
MCP_MOD = {"model": "mcp_mod", "mcp_mod": {"candidates": CANDIDATES, "target_effect": 0.8}}
RECORDED = (Path(__file__).parent / "mcp_mod_by_dosefinding.jsonl").read_text(encoding="utf-8")


def fitted(data, selection="aic", kind="continuous"):
    settings = MCP_MOD["mcp_mod"] | {"selection": selection}
    analysis = Analysis(model="mcp_mod", mcp_mod=settings)
    return posterior_of(analysis, Arms.of(DOSES, False, Endpoint(kind=kind)), data, 0).fit


@pytest.mark.parametrize("case", [json.loads(line) for line in RECORDED.splitlines()])
def test_the_whole_procedure_matches_dosefinding(case):
    data = ArmData.of_completers([60] * 6, case["means"], 4 * 354)
    fit = fitted(data)
    assert fit.signal[0] == case["signal"]
    if case["signal"]:
        assert fit.effect_draws.std(1) == pytest.approx(case["se"], rel=0.01)
        assert fit.target_dose[0] == pytest.approx(case["target_dose"] or 0, rel=0.002)
        for selection, tolerance in (("aic", 0.002), ("max_t", 0.002), ("average", 0.01)):
            effects = fitted(data, selection).effect_draws.mean(1)
            assert effects == pytest.approx(case[selection], abs=tolerance)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from(["emax", "sigmoid_emax"]))
def test_fits_reach_the_global_minimum(seed, model):
    rng = np.random.default_rng(seed)
    doses = np.cumsum([0, *rng.lognormal(0, 1.2, rng.integers(3, 9))])
    patients = rng.integers(5, 80, len(doses))
    means = rng.normal(rng.normal() * doses / (doses + doses[2]), patients**-0.5)
    data = ArmData.of_completers(patients, means, (patients - 1).sum())
    ed50 = np.geomspace(0.001, 1.5, 500)[:, None, None] * doses[-1]
    hill = np.geomspace(0.5, 10, 60 if model == "sigmoid_emax" else 1)[:, None]
    hill = hill if model == "sigmoid_emax" else np.ones((1, 1))
    shape = doses**hill / (ed50**hill + doses**hill)
    shape -= np.average(shape, -1, patients, keepdims=True)
    centred = means - np.average(means, weights=patients)
    least = (
        centred**2 @ patients - ((shape @ (patients * centred)) ** 2 / (shape**2 @ patients)).max()
    )
    curve = curve_of(model, Bounded(), doses[1:].tolist(), data, Endpoint())
    assert patients @ (means - [curve.at(dose) for dose in doses]) ** 2 <= least + 1e-6


@pytest.mark.parametrize(("count", "patients"), [(1, 3), (2, 40), (4, 3), (5, 10)])
def test_p_values_match_the_multivariate_t(count, patients):
    sizes = np.array([2, 1, 1, 3, 1, 2]) * patients
    data = ArmData.of_completers(sizes, [0, 0.5, 0.6, 0.1, 0.1, -0.1], (sizes - 1).sum() / 2)
    tested = contrast_test_of(McpMod(candidates=CANDIDATES[:count]), DOSES, data, Endpoint())
    whitened = tested.contrasts / np.sqrt(sizes)
    whitened /= np.linalg.norm(whitened, axis=1, keepdims=True)
    law = stats.multivariate_t(shape=whitened @ whitened.T, df=data.df[0], allow_singular=True)
    points = [*tested.statistics, tested.critical_value]
    expected = [1 - law.cdf([x] * count, maxpts=200_000, random_state=1) for x in points]
    assert [*tested.adjusted_p_values, 0.025] == pytest.approx(expected, abs=3e-4)


@pytest.mark.slow
def test_a_flat_curve_gives_a_signal_at_the_stated_rate():
    design = {"doses": DOSES, "comparator": True, "patients": 28}
    changes = one_truth(0) | {"analysis": MCP_MOD | {"draws": 256}, "design": design}
    figures = simulated(changes | {"decision.go_probability": 0}, 40_000).operating_figures()
    assert near(figures["overall"]["prob_signal"], 0.025)
    assert figures["overall"]["prob_go"] == figures["overall"]["prob_signal"]


@pytest.mark.slow
@pytest.mark.parametrize("effect", [0, 0.3])
def test_the_pooled_test_s_power_is_that_of_exact_binomial_sums(effect):
    """With one dose it is the usual z test of two rates, here with a placebo rate of 3%."""
    settings = {"candidates": [{"model": "linear"}], "binary_test": "pooled"}
    changes = one_truth(effect) | {
        "truth.placebo": 0.03,
        "truth.effect_scale": "difference",
        "truth.dropout": None,
        "analysis": {"model": "mcp_mod", "mcp_mod": settings, "draws": 256},
        "design": {"doses": [120], "patients": 60},
    }
    placebo, dose = np.ogrid[:31, :31]
    pooled = np.clip((placebo + dose) / 60, 1e-9, 1 - 1e-9)
    z = (dose - placebo) / 30 / np.sqrt(pooled * (1 - pooled) * 2 / 30)
    chances = stats.binom.pmf(placebo, 30, 0.03) * stats.binom.pmf(dose, 30, 0.03 + effect)
    figures = run_of(binary_example(changes, 20_000)).operating_figures()
    assert near(figures["overall"]["prob_signal"], chances[z > stats.norm.isf(0.025)].sum())


@pytest.mark.slow
def test_a_binary_trial_finds_its_target_dose():
    candidates = [{"model": "emax", "ed50": 30}]
    analysis = {"model": "mcp_mod", "mcp_mod": {"candidates": candidates, "target_effect": 0.3808}}
    design = {"doses": [15, 40, 120, 600], "patients": 5000}
    figures = run_of(binary_example({"analysis": analysis, "design": design})).operating_figures()
    paper, _, flat = figures["target_dose"]["curves"]
    assert near(paper["estimate"], 40)  # where the rate is a half
    assert flat["prob_found"]["mean"] == 0


@pytest.mark.parametrize(
    ("patients", "means", "kind", "fallback", "signal"),
    [
        pytest.param(
            [20] * 6,
            [0, 0, 0.5, 1, 1, 1],
            "binary",
            Fallback.SEPARATION,
            True,
            marks=pytest.mark.slow,
        ),
        pytest.param(
            [20] * 6, [0] * 6, "binary", Fallback.SEPARATION, False, marks=pytest.mark.slow
        ),
        ([20] * 6, [0, 9, 9, 9, 9, 9], "continuous", Fallback.AT_BOUND, True),
        ([0, 9, 9, 9, 9, 9], [0, 1, 2, 3, 4, 5], "continuous", Fallback.NO_FIT, False),
        ([1] * 6, [0, 1, 2, 3, 4, 5], "continuous", Fallback.NO_FIT, False),
        ([9, 0, 0, 9, 0, 0], [0, 0, 0, 9, 0, 0], "continuous", 0, True),
        ([9] * 6, [2] * 6, "continuous", 0, False),
    ],
)
def test_hard_data_have_a_stated_fallback(patients, means, kind, fallback, signal):
    data = ArmData.of_completers(patients, means, 50)
    fit = fitted(data, kind=kind)
    assert np.isfinite(fit.effect_draws).all()
    assert (data.fallbacks[0] & fallback, fit.signal[0]) == (fallback, signal)
