"""The market's closed forms against accounts that are kept in small steps of time."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import enpv
from enpv.study.changing import changed
from enpv.study.market_cautions import market_cautions
from enpv.study.usual_ranges import ranges_of
from enpv.study.what_ifs import WhatIf
from enpv.study.words import describe
from tests.studies import FIXED, FIXTURES, escalating, example, one_truth, run_of, simulated
from valuation.cash_flows import cash_by_year
from valuation.delay import market_after_delay
from valuation.market import Market
from valuation.npv_distribution import drawn_npv
from valuation.outcomes import programme_outcomes
from valuation.sites import Sites
from valuation.timing import Timing

STEP = 1 / 1200
T = (np.arange(round(90 / STEP)) + 0.5) * STEP
UPTAKE = [[0, 0], [1, 0.11], [2, 0.31], [3, 0.58], [4, 0.76], [5, 0.89], [6, 1]]
EVERYTHING = {
    "uptake": UPTAKE,
    "patent_years": 9,
    "exclusivity": {"regulatory_years": 5, "tested_years": 2, "paediatric_months": 6},
    "erosion": [[0, 1], [1, 0.23], [3, 0.1]],
    "price_cut": {"after_years": 6, "cut": 0.4, "share_of_revenue": 0.5},
    "competitor": {"probability": 0.6, "entry_years": 9.3, "takes": 0.5},
    "cost_inflation": 0.04,
    "price_growth": 0.02,
    "priced_years_ago": 3,
}


def in_market(terms):
    return {f"market.{key}": each for key, each in terms.items()}


def plain_loss(market, phase3_end, launch):
    patent, terms = market.patent_years, market.exclusivity
    if terms is None:
        return max(patent, launch)
    if terms.tested_years is not None:
        earned = (terms.tested_years + phase3_end) / 2 + (launch - phase3_end)
        patent += max(0, min(earned, 5, launch + 14 - patent))
    ends = [patent] if market.patent_years else []
    if terms.regulatory_years:
        ends.append(launch + terms.regulatory_years)
    return max(max(ends) + terms.paediatric_months / 12, launch)


def plain_sales(market, phase3_end, launch, entered=None):
    """The rate of revenue at each step, for one unit of the table."""
    loss = plain_loss(market, phase3_end, launch)
    age, since = np.minimum(T, loss) - launch, T - loss
    if market.uptake:
        rate = np.interp(age, *np.transpose(market.uptake))
    else:
        rate = np.where(age < 5, age / 5, 1 + market.growth * (age - 5))
    curve = np.transpose(market.erosion or [[0, 1]])
    beyond = np.maximum(since - curve[0, -1], 0)
    kept = np.interp(since, *curve) * (1 - (market.erosion_per_year or 0)) ** beyond
    rate = rate * (launch < T) * np.where(since > 0, kept, 1)
    if cut := market.price_cut:
        date = cut.after_years + (launch if cut.counted_from == "launch" else 0)
        rate *= np.where(date < T, 1 - cut.cut * cut.share_of_revenue, 1)
    if rival := market.competitor:
        chance = rival.probability if entered is None else entered
        rate *= np.where(rival.entry_years < T, 1 - chance * rival.takes, 1)
    return rate * (1 + market.price_growth) ** (T + market.priced_years_ago)


def random_market(seed):
    """Dates are whole months, so that no jump falls inside a step."""
    rng = np.random.default_rng(seed)

    def years(low, high):
        return int(rng.integers(low * 12, high * 12)) / 12

    def maybe(value, otherwise=None):
        return value if rng.random() < 0.65 else otherwise

    def curve(first, most):
        knots = first + np.cumsum([0, *(years(0.25, 3) for _ in range(rng.integers(0, 5)))])
        return [[float(x), rng.uniform(0, most)] for x in knots]

    terms = {
        "uptake": maybe(curve(maybe(0, 1), 1.5)),
        "growth": rng.uniform(-0.03, 0.1),
        "patent_years": years(1, 22),
        "exclusivity": maybe(
            {
                "regulatory_years": maybe(years(1, 12), 0),
                "tested_years": maybe(years(0, 8)),
                "paediatric_months": maybe(6, 0),
            }
        ),
        "erosion": maybe(curve(0, 1)),
        "erosion_per_year": maybe(rng.uniform(0.35, 0.9), 1),
        "price_cut": maybe(
            {
                "after_years": years(0, 18),
                "counted_from": maybe("launch", "today"),
                "cut": rng.random(),
                "share_of_revenue": rng.random(),
            }
        ),
        "competitor": maybe({"probability": 0.6, "entry_years": years(0, 20), "takes": 0.5}),
        "discount_rate": maybe(rng.uniform(0, 0.15), 0),
        "cost_inflation": maybe(rng.uniform(-0.05, 0.12), 0),
        "price_growth": maybe(rng.uniform(-0.05, 0.12), 0),
        "priced_years_ago": maybe(years(0, 6), 0),
    }
    if terms["erosion"] and rng.random() < 0.3:
        terms["erosion"][-1][1], terms["erosion_per_year"] = 0, None
    market = Market.model_validate(BASE | terms)
    assert not list(market.flaws())
    return market


BASE = {
    "effect": [1],
    "non_tolerability": [0.1],
    "fifth_year_revenue": [[1]],
    "patent_years": 12,
    "erosion_per_year": 0.5,
    "margin": 1,
    "launch_cost": 0,
    "discount_rate": 0.1,
}


@pytest.mark.parametrize("seed", range(40))
def test_sales_and_costs_of_any_market_match_stepwise_accounts(seed):
    market, ends, review = random_market(seed), np.array([1.5, 4.25, 11]), 1.25
    sales, costs = Timing.of_sales(market, ends, review), Timing.of_cost(market, ends - 1, ends)
    prices = (1 + market.cost_inflation) ** (T + market.priced_years_ago)
    rates = {
        sales: np.array([plain_sales(market, end, end + review) for end in ends]),
        costs: np.array([prices * (end - 1 < T) * (end > T) for end in ends]),
    }
    for discount_rate in (0, market.discount_rate):
        for timing, rate in rates.items():
            so_far = np.cumsum(rate * (1 + discount_rate) ** -T, 1) * STEP
            for until in (1, 4, 7, 12, 16, 25, np.inf):
                ours = timing.factor(np.log1p(discount_rate), until)
                assert ours == pytest.approx(so_far[:, (until > T).sum() - 1], rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_a_delayed_market_is_the_same_market_met_later(seed):
    market, ends, years = random_market(seed), np.array([1.5, 6.0]), 2
    if market.patent_years <= years:
        market = market.model_copy(update={"patent_years": 2.5})
    data = market.model_dump()
    for path, value in market_after_delay(market, years).items():
        section, _, key = path.rpartition(".")
        (data[section] if section else data)[key] = value
    later, to_today = Market.model_validate(data), (1 + market.discount_rate) ** -years
    for timing in (
        lambda market, end: Timing.of_sales(market, end, 1.0),
        lambda market, end: Timing.of_cost(market, end - 1, end),
        Timing.of_cost,
    ):
        expected = timing(market, ends + years).present
        assert to_today * timing(later, ends).present == pytest.approx(expected)


@pytest.mark.parametrize(
    ("patent", "terms", "loss"),
    [
        (10, {"tested_years": 1}, 13.5),  # half of 1 + 4, and the review
        (10, {"tested_years": 6}, 15),  # five years at most
        (17, {"tested_years": 6}, 19),  # fourteen years after launch at most
        (20, {"tested_years": 6}, 20),  # never shortened
        (10, {"regulatory_years": 12, "tested_years": 1}, 17),
        (10, {"regulatory_years": 12, "paediatric_months": 6}, 17.5),
        (17, {"tested_years": 6, "paediatric_months": 6}, 19.5),
        (0, {"regulatory_years": 7}, 12),
    ],
)
def test_exclusivity_for_a_launch_in_year_five(patent, terms, loss):
    market = Market.model_validate(BASE | {"patent_years": patent, "exclusivity": terms})
    assert Timing.of_sales(market, np.array([4.0]), 1.0).exclusivity_end == pytest.approx(loss)


def test_a_whole_programme_matches_stepwise_accounts():
    sites = {"patients_per_month": 0.6, "cost_to_open": 0.05, "cost_per_month": 0.004}
    changes = one_truth(1.2) | {"design": FIXED, "phase3.size": "fixed", "phase3.per_arm": 150}
    changes |= {"phase2_costs.sites": sites, "phase2_costs.per_month": 0.1}
    run = simulated(changes | in_market(EVERYTHING | {"milestones": {"launch": 55}}), 50)
    market, go = run.study.market, np.ones(50, bool)
    passes = stats.norm.cdf(1.2 / (2 * np.sqrt(2 / 150)) - stats.norm.ppf(0.975)) ** 2
    end2, start3, end3, launch = np.array([19, 25, 40, 52]) / 12
    cost2 = 11 + 0.1 * 19 + 34 * (0.05 + 0.004 * 13)  # 20 patients a month need 34 sites
    phase2 = cost2 / end2 * (end2 > T) * 1.04 ** (T + 3)
    trials = phase2 + 96 / (end3 - start3) * (start3 < T) * (end3 > T) * 1.04 ** (T + 3)
    at_launch = 100 * 1.04 ** (launch + 3) + 55  # a milestone is fixed by its contract

    def if_launched(entered=None):
        sales = 0.6 * 1000 * plain_sales(market, end3, launch, entered)
        return sales @ 1.1**-T * STEP - at_launch * 1.1**-launch

    spent = trials @ 1.1**-T * STEP
    assert run.true_value.expected_npv(go) == pytest.approx(0.9 * passes * if_launched() - spent)

    rows = cash_by_year(run.true_value, go, run.truths.strata)
    assert rows[-2]["year"] == 19  # five years past the extended patent's end, at 13.2
    rate = 0.9 * passes * 0.6 * 1000 * plain_sales(market, end3, launch) - trials
    edges = [0, *range(1, 20), 90]
    net = np.array([rate[(low < T) & (high > T)].sum() * STEP for low, high in pairwise(edges)])
    net[4] -= 0.9 * passes * at_launch
    assert [row["net"]["mean"] for row in rows] == pytest.approx(net, rel=1e-5)

    launched = next(leaf for leaf in run.true_value.leaves if leaf.launch is not None)
    drawn = drawn_npv(run.true_value, go, run.truths.keys)(launched.flows)
    assert np.unique(drawn) == pytest.approx([if_launched(1) - spent, if_launched(0) - spent])

    outcomes = programme_outcomes(run.true_value, go, run.truths, 2)
    by_year = np.add.reduceat(trials, [0, 1200, 2400]) * STEP
    assert outcomes.expected_spend == pytest.approx(by_year)
    assert outcomes.mean(outcomes.patients).sum() == pytest.approx(200 + 600)
    assert run.study.planned_cost() == pytest.approx(phase2.sum() * STEP)
    assert run.value_figures()["phase2_cost"]["mean"] == pytest.approx(phase2.sum() * STEP)


def test_nominal_accounts_give_the_same_value_as_real_ones():
    real = EVERYTHING | {"cost_inflation": 0, "price_growth": 0, "priced_years_ago": 0}
    nominal = real | {"cost_inflation": 0.03, "price_growth": 0.03, "discount_rate": 1.1 * 1.03 - 1}
    one, other = (simulated(in_market(terms), 100).values for terms in (real, nominal))
    assert other == pytest.approx(one)


def test_sites_are_whole_and_follow_the_accrual_rate():
    sites = Sites(patients_per_month=0.3, cost_to_open=2, cost_per_month=0.5)
    assert [sites.count(rate) for rate in (0.01, 2.1, 2.11)] == [1, 7, 8]
    assert sites.cost(2.1, np.array([0, 10])) == pytest.approx([14, 49])


@pytest.mark.slow
def test_escalation_pays_for_its_sites_and_months_and_phase_2_only_if_it_is_held():
    sites = {"patients_per_month": 0.5, "cost_to_open": 0.1, "cost_per_month": 0.01}
    study = escalating("stroke-crm", trials=100)
    run = run_of(study, 1)
    stages = {"escalation": study.escalation.timeline, "phase2": study.timeline}
    costs = {"sites": sites, "per_month": 0.2}
    dearer, flaws = study.varied(
        {f"{stage}_costs.{key}": each for stage in stages for key, each in costs.items()}
    )
    assert not flaws
    for before, after in zip(run.true_value.early, run_of(dearer, 1).true_value.early, strict=True):
        timeline, months = stages[before.stream], 12 * (before.timing.end - before.timing.start)
        count = np.ceil(timeline.patients_per_month / 0.5)
        extra = 0.2 * months + count * (0.1 + 0.01 * (months - timeline.setup_months))
        assert before.amount - after.amount == pytest.approx(extra * (before.amount < 0), rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "place", "words"),
    [
        ({"uptake": [[2, 0.5], [1, 1]]}, "uptake", "must rise"),
        ({"erosion": [[1, 0.2], [4, 0]]}, "erosion", "start at year 0"),
        ({"erosion": [[0, 1], [1, 0.2]], "erosion_per_year": None}, "erosion_per_year", "missing"),
        ({"erosion_per_year": 0.02, "price_growth": 0.03}, "erosion_per_year", "never end"),
        ({"patent_years": 0}, "patent_years", "nothing protects"),
        (
            {"patent_years": 0, "exclusivity": {"regulatory_years": 5, "tested_years": 1}},
            "exclusivity.tested_years",
            "no patent to extend",
        ),
        (
            {"patent_years": 6, "growth": -0.2, "exclusivity": {"regulatory_years": 12}},
            "growth",
            "below zero",
        ),
    ],
)
def test_a_market_that_makes_no_sense_is_refused(terms, place, words):
    with pytest.raises(enpv.InputError) as refused:
        example(in_market(terms))
    (mistake,) = refused.value.mistakes
    assert mistake.field.startswith(f"market.{place}") and words in mistake.message


def test_a_factor_on_a_curve_multiplies_only_its_heights():
    study, flaws = changed(
        example({"market.uptake": [[1, 0.2], [6, 1]]}),
        WhatIf(name="Half", times={"market.uptake": 0.5}),
    )
    assert not flaws and study.market.uptake == ((1, 0.1), (6, 0.5))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market.uptake": UPTAKE}, "growth is not used"),
        ({"market.uptake": [[0, 0], [6, 100]], "market.growth": 0}, "Write 100% as 1"),
        ({"market.erosion": [[0, 1], [3, 0]]}, "erosion_per_year is not used"),
        ({"market.cost_inflation": 0.03}, "the drug's price does not"),
        ({"market.cost_inflation": 0.03, "market.price_growth": 0}, None),
        ({"market.price_growth": 0.03}, "costs do not"),
        ({"market.priced_years_ago": 5}, "does nothing"),
        ({"market.patent_years": 6}, "earns nothing"),
        ({"market.patent_years": 6, "market.exclusivity.regulatory_years": 5}, None),
        ({"market.patent_years": 6, "market.exclusivity.tested_years": 1}, "interim extensions"),
        ({"phase2_costs.sites.patients_per_month": 0.01}, "pays for 2,000 sites"),
    ],
)
def test_likely_slips_get_one_caution(changes, words):
    found = list(market_cautions(example(changes)))
    assert [words in each for each in found] == ([True] if words else [])


def test_the_words_and_the_usual_ranges_follow_the_market():
    study = example(in_market(EVERYTHING) | {"phase2_costs.sites.patients_per_month": 0.6})
    said = " ".join(line for lines in describe(study).values() for line in lines)
    for words in (
        "31% after 2 years",
        "has run for 2 years",
        "lasts 5 years from launch",
        "adds 6 months",
        "23% after 1 year",
        "cut by 40% at 6 years after launch, on 50% of revenue",
        "prices of 3 years ago",
        "needs 34 sites",
    ):
        assert words in said
    paths = {each.path for each in ranges_of(study)} - {each.path for each in ranges_of(example())}
    assert paths == {"market.price_cut.cut", "market.price_growth", "market.cost_inflation"}


def test_a_delay_may_outlast_the_patent_of_a_drug_with_regulatory_exclusivity():
    terms = {"patent_years": 1, "exclusivity": {"regulatory_years": 12, "tested_years": 3}}
    study = example(in_market(terms))
    later, flaws = study.varied(in_market(market_after_delay(study.market, 2)))
    assert not flaws
    assert Timing.of_sales(later.market, np.array([4.0]), 1.0).exclusivity_end == 17


def test_inflation_over_thousands_of_years_is_refused():
    with pytest.raises(enpv.InputError, match=r"phase3\.patients_per_month: enrolment could take"):
        example({"market.price_growth": 0.2, "phase3.patients_per_month": 0.01})


@pytest.mark.slow
def test_decide_counts_the_extension_and_inflation_from_the_first_day():
    terms = {"patent_years": 9, "exclusivity": {"tested_years": 1}, "cost_inflation": 0.05}
    study = example(in_market(terms) | {"phase3.size": "fixed", "phase3.per_arm": 150}, 200)
    data = FIXTURES / "neuropathic-pain-interim.csv"
    plan = enpv.decide(study, data, look="final", elapsed_months=24).result["phase3"]
    start, end = 2.5, 3.75
    assert plan["patent_years_left"] == pytest.approx(9 + (1 + end) / 2 + 1 - 2)
    assert plan["cost"] == pytest.approx(96 * np.mean(1.05 ** T[(start < T) & (end > T)]))
    cash = plan["cash_by_year"]
    assert sum(row["phase3"]["mean"] for row in cash) == pytest.approx(-plan["cost"])
    assert sum(row["discounted"]["mean"] for row in cash) == pytest.approx(plan["value"])
    assert cash[-2]["year"] == 11 + 5
