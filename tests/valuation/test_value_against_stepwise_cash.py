import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.interpolate import RegularGridInterpolator

from tests.studies import FIXED, example, near, one_truth, simulated
from valuation.revenue import revenue_model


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
    ours = run.true_value.expected_npv(np.ones(72, bool))
    assert ours[::3] == pytest.approx(
        [plain_npv(run, trial) for trial in range(0, 72, 3)], rel=1e-6
    )
    figures = run.value_figures()
    enpv = figures["enpv"]["mean"]
    assert sum(row["discounted"]["mean"] for row in figures["cash_by_year"]) == pytest.approx(enpv)
    assert sum(part["mean"] for part in figures["present_values"].values()) == pytest.approx(enpv)


def test_a_competitor_partners_and_tax_match_monthly_accounts():
    terms = {
        "competitor": {"probability": 0.6, "entry_years": 9.3, "takes": 0.5},
        "royalty": 0.08,
        "milestones": {"phase3_start": 10, "phase3_success": -30, "launch": 55},
        "tax_rate": 0.25,
        "tiers": [{"above": 0, "revenue_factor": 0.9, "payoff": 7}],
    }
    changes = one_truth(1.2) | {"design": FIXED, "phase3.size": "fixed", "phase3.per_arm": 150}
    run = simulated(changes | {f"market.{key}": each for key, each in terms.items()}, 50)
    passes = stats.norm.cdf(1.2 / (2 * math.sqrt(2 / 150)) - stats.norm.ppf(0.975)) ** 2
    t = (np.arange(60 * 12_000) + 0.5) / 12_000
    end2, start3, end3, launch = np.array([19, 25, 40, 52]) / 12
    since = np.minimum(t, 16) - launch
    sales = 900 * np.where(since < 5, since / 5, 1 + 0.03 * (since - 5)) * (t > launch)
    sales *= 0.5 ** np.maximum(t - 16, 0) * (1 - 0.3 * (t > 9.3))
    rate = -11 / end2 * (t < end2) - 96 / (end3 - start3) * (t > start3) * (t < end3)
    rate += 0.9 * passes * (0.6 - 0.08) * sales
    lumps = {start3: -10, end3: 30 * passes, launch: 0.9 * passes * (7 - 100 - 55)}
    npv = 0.75 * (rate @ 1.1**-t / 12_000 + sum(sum_ * 1.1**-when for when, sum_ in lumps.items()))
    assert run.true_value.expected_npv(np.ones(50, bool)) == pytest.approx(npv, rel=1e-5)
    figures = run.value_figures()
    for total in (
        sum(row["discounted"]["mean"] for row in figures["cash_by_year"]),
        sum(part["mean"] for part in figures["present_values"].values()),
    ):
        assert total == pytest.approx(figures["enpv"]["mean"])


def test_revenue_by_patients_share_and_price_is_their_product():
    table = np.array(example().market.fifth_year_revenue)
    by_share = {
        "market.fifth_year_share": table / 4000,
        "market.patients": 2e6,
        "market.price": 0.002,
    }
    assert simulated(by_share, 100).values == pytest.approx(simulated(trials=100).values)


def test_revenue_is_averaged_over_a_beta_posterior():
    table, effects = revenue_model(example().market), np.array([[0.1, 0.7, 1.4]] * 2)
    ours = table.expected(effects, np.array([0.3, 0.05]), np.array([20.0, 3.0]))
    for row, beta in zip(ours, (stats.beta(6, 14), stats.beta(0.15, 2.85)), strict=True):
        rates = beta.ppf((np.arange(100_000) + 0.5) / 100_000)
        assert row == pytest.approx(
            [table.at(np.full_like(rates, e), rates).mean() for e in effects[0]], rel=1e-5
        )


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


@pytest.mark.parametrize("doubt", [0, 0.6])
def test_npv_distribution_matches_programmes_played_out(doubt):
    rival = {"probability": 0.4, "entry_years": 0, "takes": 0.5} if doubt else None
    run = simulated({"market.peak_log_sd": doubt, "market.competitor": rival}, 20_000)
    true_value, figures, rng = run.true_value, run.value_figures(), np.random.default_rng(3)
    trials = rng.choice(20_000, 400_000, p=run.truths.strata.trial_weights())
    pv = {flow.stream: flow.present_value[trials] for flow in true_value.flows(run.go)}
    if doubt:
        luck = rng.lognormal(-(doubt**2) / 2, doubt, len(trials))
        pv["margin"] *= luck * rng.choice([0.5, 1], len(trials), p=[0.4, 0.6]) / 0.8
    go = run.go[trials]
    launched = go & (rng.random(len(trials)) < true_value.prob_launch[trials])
    npv = launched * (pv["margin"] + pv["launch"]) + go * pv["phase3"] + pv["phase2"]
    assert near(figures["npv"]["prob_loss"], (npv < 0).mean(), 2)
    assert near(figures["enpv"], npv.mean(), 3)
    for percent, figure in figures["npv"]["percentiles"].items():
        assert (npv < figure["mean"] - 1e-6).mean() - 0.003 - 0.005 * bool(doubt) < int(
            percent
        ) / 100
        assert (npv <= figure["mean"] + 1e-6).mean() + 0.003 + 0.005 * bool(doubt) > int(
            percent
        ) / 100
    for each in figures["npv"]["histogram"]:
        share = ((each["from"] <= npv) & (npv < each["to"])).mean()
        assert each["probability"]["mean"] == pytest.approx(share, abs=0.003 + 0.003 * bool(doubt))
