import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.interpolate import RegularGridInterpolator

from tests.studies import FIXED, example, near, one_truth, simulated
from valuation.phase3 import Spread


def plain_npv(run, trial):
    """One programme's expected NPV if it goes, by numerical integration of its cash."""
    study, readout = run.study, run.readout
    phase3, market, dose = study.phase3, study.market, readout.selected[trial]
    estimate = float(readout.effect[trial, dose + 1])
    effect = run.truths.effect[trial, readout.arms[dose + 1]]
    rate = run.truths.non_tolerability[trial, readout.arms[dose + 1]]
    z, sd = stats.norm.ppf([0.975, 0.9]), phase3.planning_sd or float(readout.sd[trial])
    per_arm = (
        min(max(math.ceil(2 * (z.sum() * sd / estimate) ** 2), 150), 400) if estimate > 0 else 400
    )
    launches = stats.norm.cdf(effect / (2 * math.sqrt(2 / per_arm)) - z[0]) ** 2 * 0.9
    end2 = 0.5 + readout.patients[trial] / 240 + 0.25
    start3 = end2 + 0.5
    end3 = start3 + 4 * per_arm / 600 + 0.25
    launch, patent = end3 + 1, market.patent_years
    table = RegularGridInterpolator(
        (market.effect, market.non_tolerability), market.fifth_year_revenue
    )
    peak = table([np.clip(effect, 0.3, 1.6), np.clip(rate, 0.15, 0.45)])[0]

    def discount(t):
        return (1 + market.discount_rate) ** -t

    def revenue(t):
        x = max(min(t, patent) - launch, 0)
        level = x / 5 if x < 5 else 1 + market.growth * (x - 5)
        return peak * level * (1 - market.erosion_per_year) ** max(t - patent, 0) * discount(t)

    def spent(cost, start, end):
        return cost / (end - start) * integrate.quad(discount, start, end)[0]

    sales = integrate.quad(revenue, launch, 300, points=[launch + 5, patent, 50], limit=300)[0]
    costs = study.phase2_costs
    cost2 = (
        4
        + 0.035 * readout.patients[trial]
        + 5 * costs.per_dose
        + costs.per_look * readout.looks[trial]
    )
    return (
        launches * (0.6 * sales - 100 * discount(launch))
        - spent(60 + 0.06 * 4 * per_arm, start3, end3)
        - spent(cost2, 0, end2)
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"market.discount_rate": 0, "market.growth": -0.05},
        {"market.discount_rate": 1e-7, "phase3.planning_sd": None},
        {"market.patent_years": 8, "market.erosion_per_year": 0.1},
        {"market.patent_years": 5.2, "phase2_costs.per_dose": 1, "phase2_costs.per_look": 0.5},
        {"market.erosion_per_year": 1},
    ],
)
def test_closed_forms_match_numerical_integration(changes):
    run = simulated(changes, trials=72)
    ours = run.prospects.expected_npv(np.ones(72, bool))
    assert ours[::3] == pytest.approx(
        [plain_npv(run, trial) for trial in range(0, 72, 3)], rel=1e-6
    )
    figures = run.value_figures()
    enpv = figures["enpv"]["mean"]
    assert sum(row["discounted"]["mean"] for row in figures["cash_by_year"]) == pytest.approx(enpv)
    assert sum(part["mean"] for part in figures["present_values"].values()) == pytest.approx(enpv)


def test_sample_size_and_power_match_the_textbook():
    # For half a standard deviation, 90% power at two-sided 5% needs 84.06, so 85, an arm.
    phase3 = example({"phase3.min_per_arm": 2, "phase3.trials": 1}).phase3
    assert phase3.per_arm(np.array([1.0, 0.0, -1.0]), Spread.of_means(2)).tolist() == [85, 400, 400]
    assert phase3.prob_success(84.0594, np.array([1, 0]), Spread.of_means(2)) == pytest.approx(
        [0.9, 0.025], abs=1e-6
    )


def test_binary_size_and_power_match_r():
    # power.prop.test gives n = 76.65 for 0.5 against 0.75 at 90%, and a power of 0.7402 at n = 50.
    changes = {"phase3.min_per_arm": 2, "phase3.trials": 1}
    effect = np.array([0.25])
    spread, phase3 = Spread.of_rates(np.array([0.5]), effect), example(changes).phase3
    assert phase3.per_arm(effect, spread) == 77
    assert phase3.prob_success(50, effect, spread) == pytest.approx(0.7402, abs=5e-5)
    leaky = example(changes | {"phase3.dropout": 0.5}).phase3
    assert leaky.per_arm(effect, spread) == 154
    assert leaky.prob_success(100, effect, spread) == pytest.approx(0.7402, abs=5e-5)


def test_cash_does_not_depend_on_its_batches(monkeypatch):
    run = simulated({"timeline.accrual": "poisson"})
    whole = run.value_figures()["cash_by_year"]
    monkeypatch.setattr("valuation.cash_flows._BATCH", 300)
    for one, other in zip(whole, run.value_figures()["cash_by_year"], strict=True):
        assert other["net"]["mean"] == pytest.approx(one["net"]["mean"])
        assert other["net"]["se"] == pytest.approx(one["net"]["se"], rel=0.02)


def test_cash_by_year_of_a_programme_that_never_goes():
    changes = one_truth(-5) | {"design": FIXED | {"patients": 240}}
    figures = simulated(changes, 200).value_figures()
    cost = 4 + 0.035 * 240  # over 21 months
    cash = [row["net"]["mean"] for row in figures["cash_by_year"]]
    assert cash == pytest.approx([-cost * 12 / 21, -cost * 9 / 21] + [0] * (len(cash) - 2))
    assert figures["npv"]["prob_loss"] == {"mean": 1, "se": 0}
    assert figures["given_go"]["prob_phase3_success"] is None


def test_time_costs_money_even_without_discounting():
    def worth(months):
        changes = {"market.discount_rate": 0, "timeline.setup_months": months}
        return simulated(changes, 500).value_figures()["enpv"]["mean"]

    assert worth(18) < 0.95 * worth(6)


def test_npv_distribution_matches_programmes_played_out():
    run = simulated(trials=20_000)
    prospects, figures, rng = run.prospects, run.value_figures(), np.random.default_rng(3)
    trials = rng.choice(20_000, 400_000, p=run.truths.strata.trial_weights())
    pv = {name: values[trials] for name, values in prospects.present_values.items()}
    go = prospects.evidence[trials] >= 0.6
    launched = go & (rng.random(len(trials)) < prospects.prob_launch[trials])
    npv = launched * (pv["margin"] - pv["launch"]) - go * pv["phase3"] - pv["phase2"]
    assert near(figures["npv"]["prob_loss"], (npv < 0).mean(), 2)
    assert near(figures["enpv"], npv.mean(), 2)
    for percent, figure in figures["npv"]["percentiles"].items():
        assert (npv < figure["mean"] - 1e-6).mean() - 0.003 < int(percent) / 100
        assert (npv <= figure["mean"] + 1e-6).mean() + 0.003 > int(percent) / 100
    for each in figures["npv"]["histogram"]:
        share = ((each["from"] <= npv) & (npv < each["to"])).mean()
        assert each["probability"]["mean"] == pytest.approx(share, abs=0.003)
