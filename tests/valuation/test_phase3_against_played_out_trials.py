import numpy as np
import pytest
from scipy import stats

from tests.studies import example
from trialsim.families import FAMILIES
from valuation.phase3.endings import Dose, endings, prob_success
from valuation.phase3.power import critical_z, power, results_needed, standard_errors
from valuation.phase3.sequential import boundaries_of

PLAYED = 400_000


def phase3_with(**settings):
    return example({f"phase3.{key}": each for key, each in settings.items()}).phase3


def dose(phase3, effect):
    return Dose(effect, standard_errors(phase3, FAMILIES["continuous"], 0, effect, sd=2.0))


def test_size_and_power_match_the_textbook_and_r():
    # For half a standard deviation, 90% power at two-sided 5% needs 84.06 an arm.
    phase3 = phase3_with()
    assert results_needed(phase3, *dose(phase3, 1.0)[:2]) == pytest.approx(84.0594)
    assert power(phase3, 84.0594, *dose(phase3, np.array([1, 0]))[:2]) == pytest.approx(
        [0.9, 0.025]
    )
    # power.prop.test gives n = 76.707 for 0.5 against 0.75 at 90%, and a power of 0.7402 at n = 50.
    spread = standard_errors(phase3, FAMILIES["binary"], 0.5, 0.25)
    assert results_needed(phase3, 0.25, spread) == pytest.approx(76.707, abs=0.001)
    leaky = endings(phase3_with(dropout=0.5, trials=1), 100, [Dose(0.25, spread)])
    assert prob_success(leaky) == pytest.approx(0.7402, abs=5e-5)


def test_the_t_test_s_size_gives_its_power_at_any_effect():
    phase3, effects = phase3_with(test="t", allocation_ratio=2), np.geomspace(0.01, 8, 30)
    results = results_needed(phase3, *dose(phase3, effects)[:2])
    df, shift = 3 * results - 2, effects / (2 * np.sqrt(1.5 / results))
    assert stats.nct.sf(stats.t.isf(0.025, df), df, shift) == pytest.approx(0.9, abs=1e-6)


def test_a_hazard_ratio_needs_schoenfeld_s_events():
    phase3 = phase3_with(time_to_event={"slope": 0.4, "event_share": 0.6})
    events = 2 * 0.6 * results_needed(phase3, *dose(phase3, 0.9)[:2])
    assert events == pytest.approx(4 * stats.norm.ppf([0.975, 0.9]).sum() ** 2 / 0.36**2)


def test_dunnett_s_critical_value_is_the_tabulated_one():
    assert critical_z(phase3_with(doses=2)) == pytest.approx(2.212, abs=5e-4)


@pytest.mark.parametrize("multiplicity", ["dunnett", "bonferroni"])
def test_two_doses_and_tiers(multiplicity):
    phase3, rng = (
        phase3_with(doses=2, allocation_ratio=1.5, multiplicity=multiplicity),
        np.random.default_rng(1),
    )
    placebo, own = (
        rng.normal(0, 2 / np.sqrt(160), (2, 1, PLAYED)),
        rng.normal(0, 2 / np.sqrt(240), (2, 2, PLAYED)),
    )
    estimates = np.array([0.6, 0.75])[:, None] + own - placebo
    first, second = (estimates - critical_z(phase3) * 2 * np.sqrt(1 / 160 + 1 / 240)).min(0)
    launched, limit = (
        np.where(first > 0, 0, np.where(second > 0, 1, -1)),
        np.where(first > 0, first, second),
    )
    found = endings(phase3, 160, [dose(phase3, 0.6), dose(phase3, 0.75)], [0, 0.2])
    for ending in found[:-1]:
        share = np.mean((launched == ending.dose) & ((limit > 0.2) == ending.tier))
        assert ending.chance == pytest.approx(share, abs=0.003)
    assert found[-1].run.patients == 2 * (160 + 2 * 240)


def test_an_early_stop_still_fills_the_safety_database():
    phase3 = phase3_with(sequential={"looks": [0.3], "spending": "pocock"}, least_treated=600)
    early = endings(phase3, 400, [dose(phase3, 1.5)])[0]
    assert early.chance > 0.99
    assert early.run[:2] == pytest.approx((1200, 1200 / 50 + 3))


@pytest.mark.parametrize("effect", [0, 0.6])
def test_two_trials_that_may_each_stop_early(effect):
    phase3, rng = phase3_with(sequential={"looks": [0.4, 0.7]}), np.random.default_rng(2)
    fractions, drift = np.array([0.4, 0.7, 1]), effect / (2 * np.sqrt(2 / 300))
    gaps = np.diff(fractions, prepend=0)
    z = rng.normal(drift * gaps, np.sqrt(gaps), (2, PLAYED, 3)).cumsum(2) / np.sqrt(fractions)
    crossed = z >= boundaries_of(phase3.sequential, 0.025).z
    look, passed = np.where(crossed.any(2), crossed.argmax(2), 2), crossed.any(2).all(0)
    # Each trial enrols 25 a month, and goes on enrolling through the 3 months of follow-up.
    patients = np.minimum(600 * fractions + 75, 600)[look].sum(0)
    found = endings(phase3, 300, [dose(phase3, effect)])
    for last, ending in enumerate(found):
        these = passed & (look.max(0) == last) if last < 3 else ~passed
        assert ending.chance == pytest.approx(these.mean(), abs=0.003)
        assert ending.run.months == pytest.approx(24 * fractions[min(last, 2)] + 3)
        if these.mean() > 0.01:
            assert ending.run.patients == pytest.approx(patients[these].mean(), abs=2)
    assert effect or prob_success(found) == pytest.approx(0.025**2)


def test_a_vast_effect_meets_a_vast_critical_value():
    phase3, rng = phase3_with(test="t", alpha=1e-6), np.random.default_rng(0)
    t = rng.normal(50 * np.sqrt(1.5), 1, PLAYED) / np.sqrt(rng.chisquare(4, PLAYED) / 4)
    passed = np.mean(t > stats.t.isf(1e-6, 4))
    assert power(phase3, 3, *dose(phase3, 100.0)[:2]) == pytest.approx(passed, abs=0.002)
