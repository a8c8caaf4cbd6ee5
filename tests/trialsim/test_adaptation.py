"""Targets, dropped doses and subsets, against plain numpy."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import expit

from tests.studies import FIXED, binary_example, example, near, run_of, simulated
from tests.trialsim.jags.cases import PRIORS
from tests.trialsim.test_patients_over_time import patients_of
from tests.trialsim.test_trials_against_a_plain_replay import replay
from tests.trialsim.test_trials_against_closed_forms import Z_TEST
from trialsim.parallel.simulate import retell
from trialsim.readout import Fallback, Stop

TARGETS = [
    {"target": "lowest_above_csmu"},
    {"target": "minimum_effective", "margin": 0.7},
    {"target": "ed", "fraction": 0.8},
]


def chance_of_target(rule, effects, utility):
    reached = {
        "lowest_above_csmu": utility >= 0.55,
        "minimum_effective": effects >= 0.7,
        "ed": (effects >= 0.8 * effects.max(1, keepdims=True)) & (effects > 0),
    }[rule["target"]]
    return (reached & (reached.cumsum(1) == 1)).mean(0)


@pytest.mark.parametrize("rule", TARGETS, ids=lambda rule: rule["target"])
def test_allocation_and_selection_follow_the_target(rule):
    allocation = {"kind": "adaptive", "weighting": "probability"} | rule
    design = FIXED | {"allocation": allocation, "selection": rule, "looks": {"enrolled": [160]}}
    run = simulated({"design": design, "analysis.draws": 16384}, trials=36)
    for trial in (14, 19, 25, 33):

        def chances(counts, trial=trial):
            _, dense, utility = replay(run, trial, counts)
            return chance_of_target(
                rule, dense.effect_draws(40_000, np.random.default_rng(0)), utility
            )

        at_look, at_end = chances([25] * 4), chances(run.readout.assigned[trial].tolist())
        shares = retell(run.study, run.truths, trial)[0]["next_share"]
        assert shares == pytest.approx(at_look / at_look.sum(), abs=0.02)
        assert at_end[run.readout.selected[trial]] > at_end.max() - 0.01


def test_a_target_that_no_dose_reaches_falls_back():
    beyond = {"target": "minimum_effective", "margin": 100}
    design = FIXED | {"allocation": {"kind": "adaptive"} | beyond, "selection": beyond}
    run = simulated({"design": design | {"looks": {"enrolled": [100]}}}, 100)
    assert retell(run.study, run.truths, 0)[0]["next_share"] == pytest.approx([1 / 3] * 3)
    assert (run.readout.selected == run.readout.utility.argmax(1)).all()
    assert run.operating_figures()["fallback_trials"]["no_target"] == 100


@pytest.mark.parametrize("kind", ["fixed", "adaptive"])
def test_a_dose_is_dropped_as_often_as_a_z_test_says(kind):
    changes = Z_TEST | {
        "truth.efficacy": [{"name": "only", "effect": [0.2, 0, 0, 0, 9]}],
        "constraints": None,
        "analysis.ndlm.tau": {"centre": 1000, "weight": 1e6},
        "design": {
            "doses": [6, 18],
            "patients": 300,
            "allocation": {"kind": kind},
            "looks": {"enrolled": [150]},
            "dropping": {"reads": "effect", "margin": 0.5, "below": 0.2},
        },
    }
    run = simulated(changes, 10_000)
    expected = stats.norm.cdf(stats.norm.ppf(0.2) + 0.3 / (2 * np.sqrt(2 / 30)))
    assert near(run.operating_figures()["overall"]["prob_closed"][0], expected)
    dropped = run.readout.closed[:, 0]
    assert (run.readout.assigned[dropped, 1] == 50).all()
    assert (run.readout.selected[dropped] == 1).all()
    assert (run.readout.assigned.sum(1) == 300).all()


def test_the_best_doses_stay_however_poor():
    rule = {"reads": "effect", "margin": 0.5, "below": 1, "keep_at_least": 2}
    design = {"doses": [6, 9, 12, 15, 18], "patients": 300, "looks": {"count": 2}, "dropping": rule}
    readout = simulated({"design": design}, 500).readout
    assert (readout.closed.sum(1) == 3).all()
    assert not readout.at_selected(readout.closed).any()


DOSES = np.array([0, 5, 15, 40, 80, 120, 200, 400, 600])
PAPER = {"truth.efficacy": [{"name": "paper", "shape": "emax", "ed50": 40, "asymptote": 4}]}


@pytest.mark.slow
def test_the_ed50_is_the_maximum_likelihood_one():
    for seed in range(4):
        study = binary_example(
            PAPER | {"design.patients": 200 + 9 * seed, "design.looks": None}, 10
        )
        records = patients_of(study.effective())
        last = records.response[np.arange(len(records.arm)), records.seen - 1]

        def deviance(p, dose=DOSES[records.arm], last=last):
            return -stats.bernoulli.logpmf(
                last, expit(p[0] + p[1] * dose / (np.exp(p[2]) + dose))
            ).sum()

        best = optimize.minimize(deviance, [-2, 4, 3.7], method="Nelder-Mead", tol=1e-7).x
        assert run_of(study).readout.effective_dose[0] == pytest.approx(np.exp(best[2]), rel=0.01)


def plain_variances(rng, arm, last, draws=1500):
    """Huang and Fu's steps the slow way: a grid posterior, binomial trials, and a fit to each."""
    grid, ed50 = np.linspace(-9, 9, 1801), np.geomspace(0.6, 900, 48)
    shapes, rates, variances = DOSES / (ed50[:, None] + DOSES), [], {}
    for each, (n, r) in enumerate(zip(np.bincount(arm), np.bincount(arm, last), strict=True)):
        density = stats.binom.pmf(r, n, expit(grid))
        density *= stats.norm.pdf(grid, *((-0.5, 2) if each else (-2, 1.5)))
        rates.append(expit(rng.choice(grid, draws, p=density / density.sum())))
    sizes = np.array([[200] * 9, [360] + [520] * 8])
    responders = rng.binomial(sizes[..., None], np.array(rates))
    for kept in itertools.combinations(range(1, 9), 4):
        fate = np.isin(np.arange(9), (0, *kept)).astype(int), np.arange(9)
        yes, no = responders[fate].T + 0.5, (sizes[fate][:, None] - responders[fate]).T + 0.5
        weight, y = yes * no / (yes + no), np.log(yes / no)
        level = weight @ shapes.T / weight.sum(1, keepdims=True)
        cross = (weight * y) @ shapes.T - level * (weight * y).sum(1, keepdims=True)
        spread = weight @ shapes.T**2 - level**2 * weight.sum(1, keepdims=True)
        variances[kept] = ed50[(cross**2 / spread).argmax(1)].var()
    return variances


@pytest.mark.slow
def test_the_subset_is_among_the_most_precise():
    """At ten times the paper's size, where the choice is not mostly noise."""
    changes = PAPER | {
        "truth.dropout": None,
        "design": {"doses": DOSES[1:], "patients": 3240, "looks": {"months": [10]}},
        "design.subset": {"keep": 4, "draws": 1024},
        "timeline.patients_per_month": 180,
        # A response this late makes the early visits worthless, so a plain posterior will do.
        "truth.time_course.rate_per_month": 30,
        "analysis.bitp.rate_per_month": {"mean": 30, "sd": 0.01},
    }
    ranks = []
    for ed50 in (20, 40, 80, 160):
        records = patients_of(binary_example(changes | {"truth.efficacy.paper.ed50": ed50}))
        kept = tuple(np.flatnonzero(np.bincount(records.arm) == 520))
        rng, done = np.random.default_rng(ed50), slice(1269)
        variances = plain_variances(rng, records.arm[done], records.response[done, -1])
        ranks.append(sorted(variances, key=variances.get).index(kept))
    assert np.mean(ranks) < 7  # of 70; both sides are noisy


@pytest.mark.slow
def test_a_continuous_trial_with_itp_and_a_subset_finds_its_ed90():
    curve = {"name": "only", "shape": "sigmoid", "ed50": 10, "hill": 4, "asymptote": 40}
    design = {
        "doses": [6, 9, 12, 15, 18],
        "comparator": True,
        "patients": 420,
        "looks": {"count": 1},
    }
    changes = {
        "truth.efficacy": [curve],
        "constraints": None,
        "analysis": PRIORS["continuous"] | {"model": "sigmoid_emax", "unfinished": "itp"},
        "analysis.emax.asymptote.sd": 30,
        "analysis.effective_dose": {"fraction": 0.9, "model": "sigmoid_emax"},
        "design": design | {"subset": {"keep": 3}},
    }
    run = simulated(changes, 100)
    (figures,) = run.operating_figures()["effective_dose"]["curves"]
    assert figures["true"]["mean"] == pytest.approx(10 * 9**0.25)
    assert near(figures["estimate"], 10 * 9**0.25)
    assert (np.sort(run.readout.assigned) == [30, 30, 60, 60, 80, 80, 80]).all()


@pytest.mark.slow
@settings(max_examples=40)
@given(
    placebo=st.sampled_from([1e-6, 0.12, 0.999]),
    model=st.sampled_from(["ndlm", "ndlm2", "independent", "emax", "sigmoid_emax"]),
    patients=st.sampled_from([12, 30, 200]),
    dropout=st.sampled_from([0, 0.5, 0.95]),
    trigger=st.sampled_from([{"count": 1}, {"months": [1, 3]}, {"enrolled": [5, 9]}]),
    at_end=st.sampled_from(["same", "completers", "locf"]),
)
def test_hard_binary_trials_keep_their_accounts(placebo, model, patients, dropout, trigger, at_end):
    analysis = PRIORS["binary"] | {"model": model, "unfinished": "bitp", "at_end": at_end}
    changes = {
        "truth.placebo": placebo,
        "truth.dropout.rate": dropout,
        "analysis": analysis | {"effective_dose": {}},
        "timeline.group_size": None,
        "timeline.accrual": "poisson",
        "timeline.patients_per_month": 3,
        "design.patients": patients,
        "design.looks": trigger,
        "design.dropping": {"below": 0.1},
        "design.subset.draws": 64,
    }
    run = run_of(binary_example(changes, 14))
    readout = run.readout
    assert all(np.isfinite(column).all() for column in readout)
    assert (readout.assigned.sum(axis=1) == readout.patients).all()
    assert (readout.patients[readout.stop == Stop.COMPLETED] == patients).all()
    assert (np.abs(readout.effect) <= 1).all()
    assert np.isfinite(run.value_figures()["enpv"]["se"])


def test_a_look_with_no_data_changes_nothing_and_is_counted():
    design = FIXED | {"looks": {"months": [3.06]}, "futility": {"below": 1}}
    readout = run_of(example({"design": design, "timeline.accrual": "poisson"})).readout
    blind = readout.fallbacks & Fallback.NO_FIT > 0
    assert blind.mean() == pytest.approx(np.exp(-20 * 0.06), abs=0.03)
    assert ((readout.stop == Stop.COMPLETED) == blind).all()


@pytest.mark.slow
def test_a_strained_look_with_no_completers_never_decides_on_the_prior():
    analysis = {"model": "emax", "unfinished": "itp", "effective_dose": {}}
    changes = {
        "truth.efficacy": [{"name": "only", "effect": [1, 3, 3, 1, 0]}],
        "constraints": None,
        "analysis": PRIORS["continuous"] | analysis,
        "analysis.emax.asymptote": {"mean": 0, "sd": 1},
        "timeline.follow_up_months": 12,
        "design.looks": {"months": [11]},
        "design.futility.below": 0.2,
    }
    readout = simulated(changes, 60).readout
    assert (readout.fallbacks & Fallback.STRAINED > 0).mean() > 0.9
    assert (readout.stop == Stop.FUTILITY).mean() < 0.1


@pytest.mark.slow
def test_a_curve_in_rates_has_no_true_ed50_in_log_odds():
    curve = {"name": "only", "shape": "emax", "ed50": 40, "asymptote": 0.7}
    study = binary_example({"truth.effect_scale": "difference", "truth.efficacy": [curve]}, 20)
    assert run_of(study).operating_figures()["effective_dose"]["curves"][0]["loss"] is None
