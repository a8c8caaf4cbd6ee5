"""Rebuild each simulated trial's patients one by one, and analyse them the slow way."""

import numpy as np
import pytest
from scipy import stats

from tests.studies import simulated
from tests.trialsim.dense_ndlm import DensePosterior
from trialsim.analysis.model import ArmData
from trialsim.randomness import key_of

GOLDEN, MASK = 0x9E3779B97F4A7C15, 2**64 - 1


def mix(bits):
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & MASK
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & MASK
    return bits ^ bits >> 31


def uniforms(trial_key, count, *purpose):
    stream = mix(int(trial_key) ^ int(key_of(*purpose)))
    bits = [mix(stream + (position + 1) * GOLDEN & MASK) >> 12 for position in range(count)]
    return (np.array(bits, float) + 0.5) / 2**52


def replay(run, trial, counts):
    truths, data = run.truths, ArmData.empty(len(counts))
    for arm, (column, count) in enumerate(zip(run.readout.arms.tolist(), counts, strict=True)):
        z = stats.norm.ppf(uniforms(truths.keys[trial], count, "response", column))
        y = truths.placebo[trial] + truths.effect[trial, column] + truths.sd[trial] * z
        events = uniforms(truths.keys[trial], count, "event", column)
        data.patients[arm], data.mean[arm] = count, y.mean()
        data.sum_of_squares[0] += y.var() * count
        data.events[arm] = (events < truths.non_tolerability[trial, column]).sum()
    dense = DensePosterior(run.study.analysis, run.study.design.doses, data, 50)
    rng, doses = np.random.default_rng(trial), slice(1, dense.count + 1)
    effects = dense.effect_draws(40_000, rng)
    rates = rng.beta(
        1 + data.events[doses], 4 + (data.patients - data.events)[doses], effects.shape
    )
    utility = np.interp(effects, [0, 1, 2], [0, 1, 1.5]) * np.interp(rates, [0.2, 0.5], [1, 0])
    return data, dense, utility


@pytest.mark.parametrize("design", [{}, {"design.patients": 28, "design.looks": None}])
def test_final_analysis(design):
    run = simulated(design, trials=72)
    readout = run.readout
    for trial in range(0, 72, 7):
        data, dense, utility = replay(run, trial, readout.assigned[trial].tolist())
        assert readout.effect[trial] == pytest.approx(dense.mean - dense.mean[0], abs=0.003)
        assert readout.non_tolerability[trial] == pytest.approx(
            (1 + data.events) / (5 + data.patients)
        )
        assert readout.utility[trial] == pytest.approx(utility.mean(0), abs=0.015)
        assert readout.prob_csmu[trial] == pytest.approx((utility >= 0.55).mean(0), abs=0.025)
        assert readout.selected[trial] == readout.utility[trial].argmax()


@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"weighting": "probability", "exponent": 2},
        {"target": "best_effect", "floor": 0.25},
    ],
)
def test_allocation_after_a_look(rule):
    """One early look, then so many patients that their shares show the probabilities."""
    allocation = {"kind": "adaptive", "placebo_share": 0.2, "comparator_share": 0.1} | rule
    design = {
        "doses": [6, 12, 18],
        "comparator": True,
        "patients": 20_000,
        "allocation": allocation,
    }
    changes = {"design": design | {"looks": {"enrolled": [160]}}, "analysis.draws": 16384}
    run = simulated(changes, trials=36)
    for trial in (3, 14, 25, 33):
        _, dense, draws = replay(run, trial, [20] * 5)  # 60 of the 160 are still in follow-up
        if "target" in rule:
            draws = dense.effect_draws(40_000, np.random.default_rng(0))
        is_best = draws == draws.max(axis=1, keepdims=True)
        chance = (is_best / is_best.sum(axis=1, keepdims=True)).mean(0)
        weights = chance**2 if "weighting" in rule else np.sqrt(chance * dense.sd[1:4] ** 2 / 33)
        weights[weights < rule.get("floor", 0) * weights.sum()] = 0
        shares = (run.readout.assigned[trial] - 32) / (20_000 - 160)
        assert shares == pytest.approx([0.2, *(0.7 * weights / weights.sum()), 0.1], abs=0.015)
