"""Phase 3, the review and the launch, played out event by event with none of enpv's formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

import enpv
from enpv.study.usual_ranges import ranges_of
from tests.studies import binary_example, example, near, simulated
from tests.valuation.test_rules_under_the_true_prior import TRUE_PRIOR, under
from valuation.phase3.endings import Reached
from valuation.phase3.power import critical_z, monitoring

TRIALS, PLAYS = 4000, 50
TWO_DOSES = {
    "doses": [6, 12],
    "truth.efficacy": [
        {"name": "inert", "weight": 0.2, "shape": "flat"},
        {"name": "active", "weight": 0.8, "effect": [0.55, 0.9]},
    ],
    "truth.safety": [{"name": "rising", "non_tolerability": [0.18, 0.33]}],
    "truth.comparator_effect": {"distribution": "normal", "mean": 0.6, "sd": 0.2},
    "design": {"doses": [6, 12], "patients": 180},
    "constraints": None,
}
BRIDGE = {"phase3.bridge": {"slope": 0.8, "intercept": -0.05, "noise_sd": 0.25}}
SAFETY = {
    "phase3.safety_failure": [[0.15, 0.05], [0.4, 0.45]],
    "phase3.approval": [[0.2, 0.9], [0.4, 0.5]],
}
EXPOSURE = {"phase3.approval_by_exposure": [[200, 0.5], [900, 1]]}
NO_LOSS = {"market.launch_at_a_loss": False, "market.launch_cost": 500}
FUTILITY = {"phase3.futility": {"looks": [0.3, 0.6], "conditional_power_below": 0.2}}
COSTS = {
    "phase3.cost_per_month": 0.8,
    "phase3.cost_per_look": 3,
    "phase3.sites": {"patients_per_month": 0.5, "cost_to_open": 0.1, "cost_per_month": 0.004},
}
NON_INFERIORITY = {"phase3.control": "comparator", "phase3.non_inferiority_margin": 0.5}
OVER_COMPARATOR = {"market.effect_over": "comparator", "market.effect": [-0.6, -0.1, 0.3, 0.7]}
CASES = {
    "bridge": BRIDGE,
    "safety and approval": SAFETY | EXPOSURE,
    "no launch at a loss": NO_LOSS | {"market.royalty": 0.1},
    "futility": FUTILITY | COSTS,
    "futility and efficacy": FUTILITY
    | SAFETY
    | COSTS
    | {"phase3.sequential": {"looks": [0.45, 0.6]}, "phase3.trials": 3},
    "non-inferiority": NON_INFERIORITY | BRIDGE,
    "sold against the comparator": OVER_COMPARATOR | BRIDGE | NO_LOSS,
    "least estimate": NON_INFERIORITY | {"phase3.least_estimate": 0.1},
    "own population": BRIDGE | {"phase3.endpoint": {"sd": 2.6}},
    "two doses": SAFETY | BRIDGE | NO_LOSS | EXPOSURE | {"phase3.doses": 2},
}


@pytest.fixture(scope="module")
def run():
    return simulated(TWO_DOSES, TRIALS)


def curve(points, x, otherwise):
    return np.interp(x, *np.transpose(points)) if points else np.full_like(x, otherwise)


def true_effects(run, trial, rng):
    """In Phase 3, by [dose, play]; and the comparator's."""
    truths, bridge = run.truths, run.study.phase3.bridge
    columns = np.array([1 + chosen[trial] for chosen in run.posterior_value.doses])
    effects, comparator = truths.effect[trial, columns], truths.effect[trial, -1]
    if bridge:
        noise = rng.normal(0, bridge.noise_sd, len(trial))
        effects = (bridge.intercept + bridge.slope * effects + noise) * (effects != 0)
        comparator = bridge.intercept + bridge.slope * comparator
    return effects, comparator, truths.non_tolerability[trial, columns]


def played_trials(phase3, gains, per_arm, rng):
    """Whether each dose passes every trial; futility; and the patients, months and looks used."""
    sd = phase3.endpoint.sd if phase3.endpoint else 2
    fractions, shape = [*phase3.looks, 1], (phase3.trials, len(per_arm))
    patients = (1 + len(gains)) * per_arm
    rate, final_z = phase3.patients_per_month / phase3.trials, critical_z(phase3)
    efficacy_z = monitoring(phase3).z if phase3.sequential else [np.inf] * len(phase3.looks)
    final_z = efficacy_z[-1] if phase3.sequential else final_z
    sums, before = np.zeros((1 + len(gains), *shape)), 0
    passed, futile = np.zeros((len(gains), *shape), bool), np.zeros(len(per_arm), bool)
    enrolled, months, looks = np.zeros(shape), np.zeros(len(per_arm)), np.zeros(len(per_arm))
    for look, now in enumerate(fractions):
        running = ~passed[0] & ~futile
        sums += rng.normal(0, sd * np.sqrt((now - before) * per_arm), sums.shape)
        estimate = gains[:, None] + (sums[1:] - sums[0]) / (now * per_arm)
        z = (estimate + phase3.non_inferiority_margin) / (sd * np.sqrt(2 / (now * per_arm)))
        date, before = now * patients / rate + 3, now
        enrolled = np.where(running, np.minimum(date * rate, patients), enrolled)
        months, looks = np.where(running.any(0), date, months), looks + running.any(0) * (now < 1)
        least = -np.inf if phase3.least_estimate is None else phase3.least_estimate
        passed |= running & (z > (efficacy_z[look] if now < 1 else final_z)) & (estimate >= least)
        if phase3.futility and now in phase3.futility.looks:
            power = stats.norm.cdf((z[0] / np.sqrt(now) - final_z) / np.sqrt(1 - now))
            futile |= (running & (power < phase3.futility.conditional_power_below)).any(0)
    return passed.all(1), futile, enrolled.sum(0), months, looks


def sales_value(launch):
    """Of one unit of fifth-year revenue, by small steps."""
    t, dates = (np.arange(40 * 200) + 0.5) / 200, np.linspace(2, 9, 57)[:, None]
    since = np.minimum(t, 16) - dates
    level = np.where(since < 5, since / 5, 1 + 0.03 * (since - 5)) * (t > dates)
    return np.interp(launch, dates[:, 0], level @ (0.5 ** np.maximum(t - 16, 0) * 1.1**-t) / 200)


def played_out(run):
    """For each play of each simulated programme: how far it got, its NPV and its patients."""
    phase3, market, rng = run.study.phase3, run.study.market, np.random.default_rng(5)
    trial = np.repeat(np.arange(TRIALS), PLAYS)
    effects, comparator, rates = true_effects(run, trial, rng)
    gains = effects - comparator * (phase3.control == "comparator")
    passed, futile, patients, months, looks = played_trials(
        phase3, gains, run.posterior_value.per_arm[trial], rng
    )
    filed = passed & (rng.random(len(trial)) >= curve(phase3.safety_failure, rates, 0))
    effect, rate = (np.where(filed[0], each[0], each[-1]) for each in (effects, rates))
    treated = patients * phase3.doses / (1 + phase3.doses)
    chance = curve(phase3.approval, rate, 0.9) * curve(phase3.approval_by_exposure, treated, 1)
    approved = filed.any(0) & (rng.random(len(trial)) < chance)
    start = (run.readout.months[trial] + 6) / 12
    end = start + months / 12
    table = RegularGridInterpolator(
        (market.effect, market.non_tolerability), market.fifth_year_revenue
    )
    sold_on = effect - comparator * (market.effect_over == "comparator")
    revenue = table((np.clip(sold_on, market.effect[0], market.effect[-1]), rate))
    gain = (0.6 - market.royalty) * revenue * sales_value(end + 1)
    gain -= market.launch_cost * 1.1 ** -(end + 1)
    launched = approved & (market.launch_at_a_loss | (gain >= 0))
    cost = 60 + 0.06 * patients + phase3.cost_per_month * months + phase3.cost_per_look * looks
    cost += 100 * (0.1 + 0.004 * months) if phase3.sites else 0
    spent = cost * (1.1**-start - 1.1**-end) / np.log(1.1) / (end - start)
    reached = np.select(
        [launched, approved, filed.any(0), passed.any(0), futile],
        [Reached.LAUNCHED, Reached.SHELVED, Reached.REFUSED, Reached.UNSAFE, Reached.FUTILE],
        Reached.FAILED,
    )
    return reached, launched * gain - spent, patients


def agree(run, ours, plays):
    gap = ours - plays.reshape(TRIALS, PLAYS).mean(1)
    return near(run.truths.strata.mean(gap), 0) or abs(gap).max() < 1e-6


@pytest.mark.parametrize("case", CASES)
def test_closed_forms_match_programmes_played_out(run, case):
    run = under(run, CASES[case])
    ours, (reached, npv, patients) = run.true_value, played_out(run)
    for how_far in Reached:
        chance = sum(leaf.chance for leaf in ours.leaves if leaf.progress == how_far)
        assert agree(run, chance, reached == how_far), how_far
    assert agree(run, ours.if_go, npv)
    assert agree(run, ours.phase3_patients, patients)
    assert agree(run, ours.prob_success, reached >= Reached.REFUSED)
    assert agree(run, ours.prob_approval, reached >= Reached.SHELVED)
    assert agree(run, ours.prob_launch, reached == Reached.LAUNCHED)


@settings(max_examples=12)
@given(st.lists(st.sampled_from([BRIDGE, SAFETY, EXPOSURE, NO_LOSS, FUTILITY, COSTS]), max_size=5))
def test_every_account_of_the_value_adds_up(run, parts):
    run = under(run, {key: each for part in parts for key, each in part.items()})
    figures = run.money_figures()
    enpv_ = pytest.approx(figures["enpv"]["mean"])
    assert sum(leaf.chance for leaf in run.true_value.leaves) == pytest.approx(np.ones(TRIALS))
    assert sum(row["discounted"]["mean"] for row in figures["cash_by_year"]) == enpv_
    endings = [each for each in figures["endings"] if each["npv"]]
    assert sum(each["probability"]["mean"] * each["npv"]["mean"] for each in endings) == enpv_
    after_go = figures["given_go"]["outcomes"].values()
    assert sum(each["mean"] for each in after_go) == pytest.approx(1)


def test_an_inert_drug_stays_inert_across_the_bridge(run):
    run = under(run, {"phase3.bridge": {"intercept": 0.5, "noise_sd": 1}})
    inert = run.truths.strata.slices()[0]
    assert run.true_value.prob_success[inert] == pytest.approx(0.025**2)


def test_futility_keeps_alpha_and_sizing_makes_up_for_it(run):
    plain, watched = run.posterior_value, under(run, FUTILITY).posterior_value
    within = (plain.per_arm > 150) & (watched.per_arm < 400)
    assert within.any() and (watched.per_arm[within] > plain.per_arm[within]).all()
    boundaries = monitoring(under(run, FUTILITY).study.phase3)
    looks = np.array([0.3, 0.6, 1])
    correlation = np.sqrt(np.minimum.outer(looks, looks) / np.maximum.outer(looks, looks))
    lowest = np.array([*boundaries.futility_z[:2], stats.norm.ppf(0.975)])
    for drift in (0, boundaries.drift_for(0.9)):
        exact = stats.multivariate_normal.cdf(drift * np.sqrt(looks) - lowest, cov=correlation)
        assert sum(boundaries.first_crossings(drift)) == pytest.approx(exact, abs=3e-5)
    assert exact == pytest.approx(0.9, abs=3e-5)


def test_a_binary_phase3_after_a_continuous_phase2_has_the_power_of_its_own_rates(run):
    own = {
        "phase3.endpoint": {"kind": "binary", "placebo": 0.7, "better": "lower"},
        "phase3.bridge": {"slope": 0.2},
        "phase3.planning_sd": None,
        "market.effect": [0.05, 0.1, 0.2, 0.3],
        "phase3.size": "fixed",
        "phase3.per_arm": 300,
        "phase3.trials": 1,
    }
    run, rng = under(run, own), np.random.default_rng(0)
    trial = np.flatnonzero(run.readout.selected == 0)[-1]
    control, treated = (rng.binomial(300, rate, 400_000) / 300 for rate in (0.7, 0.7 - 0.11))
    pooled = (control + treated) / 2
    passed = (control - treated) / np.sqrt(pooled * (1 - pooled) / 150) > 1.96
    assert run.true_value.prob_success[trial] == pytest.approx(passed.mean(), abs=0.005)


COMPARATOR_PRIOR = {
    "truth.comparator_effect": {"distribution": "normal", "mean": 0.3, "sd": 0.4},
    "analysis.comparator": {"mean": 1.8, "sd": 0.4},
    "truth.placebo": {"distribution": "normal", "mean": 1.5, "sd": 1e-4},
}


@pytest.fixture(scope="module", params=[False, True], ids=["no comparator arm", "comparator arm"])
def calibrated(request):
    return simulated(TRUE_PRIOR | COMPARATOR_PRIOR | {"design.comparator": request.param}, 6000)


@pytest.mark.parametrize(
    "changes",
    [
        BRIDGE | SAFETY | NO_LOSS | FUTILITY | EXPOSURE,
        NON_INFERIORITY | OVER_COMPARATOR | BRIDGE,
        NON_INFERIORITY | SAFETY,
        OVER_COMPARATOR | NO_LOSS,
    ],
)
def test_under_the_true_prior_the_sponsor_is_right_on_average(calibrated, changes):
    run = under(calibrated, changes | {"decision.rule": "value"})
    mean, supposed = run.truths.strata.mean, run.posterior_value
    assert 0.02 < run.go.mean() < 0.9
    for chosen in (run.go, ~run.go):
        assert near(mean(chosen * (supposed.assurance - run.true_value.prob_success)), 0)
        assert near(mean(chosen * (supposed.value - run.true_value.if_go)), 0)


def test_the_chance_of_beating_the_comparator_is_right_on_average(calibrated):
    chance = calibrated.posterior_value.prob_effect_above(0.1, "comparator")
    beats = calibrated.truths.effect[:, 1] - calibrated.truths.effect[:, -1] > 0.1
    for chosen in (chance < 0.2, chance > 0.7):
        assert near(calibrated.truths.strata.mean(chosen * (chance - beats)), 0)
    rule = {"rule": "effect", "margin": 0.1, "against": "comparator", "go_probability": 0.7}
    assert np.array_equal(under(calibrated, {"decision": rule}).go, chance >= 0.7)


def test_a_comparator_arm_earns_its_place_only_if_the_margin_matters():
    def worth(has_arm, changes):
        design = {"doses": [6], "patients": 200 + 100 * has_arm, "comparator": has_arm}
        doubt = {
            "truth.comparator_effect": {"distribution": "normal", "mean": 0.3, "sd": 1},
            "analysis.comparator": {"mean": 1.8, "sd": 1},
            "timeline.patients_per_month": 200,
        }
        study = TRUE_PRIOR | doubt | changes | {"design": design, "decision.rule": "value"}
        return simulated(study, 6000).worth

    assert worth(True, {}).less(worth(False, {}))["mean"] < 0
    to_beat = OVER_COMPARATOR | {"phase3.control": "comparator"}
    gain = worth(True, to_beat).less(worth(False, to_beat))
    assert gain["mean"] > 4 * gain["se"]


@pytest.mark.parametrize(
    ("changes", "place", "fix"),
    [
        ({"phase3.non_inferiority_margin": 0.3}, "non_inferiority_margin", "control: comparator"),
        ({"phase3.approval_probability": None}, "approval_probability", "or approval"),
        ({"phase3.safety_failure": [[0.4, 0.1], [0.2, 0.3]]}, "safety_failure", "lowest to"),
        ({"phase3.endpoint": {"kind": "binary"}}, "endpoint.placebo", "Add placebo"),
        ({"phase3.endpoint": {"kind": "binary", "placebo": 30}}, "endpoint.placebo", "as 0.3"),
        (FUTILITY | {"phase3.doses": 2}, "doses", "Keep one"),
        (FUTILITY | {"phase3.least_estimate": 0.2}, "least_estimate", "or futility"),
        (FUTILITY | {"phase3.sequential": {"looks": [0.605]}}, "futility.looks", "for efficacy"),
        (
            NON_INFERIORITY | {"design.comparator": False, "analysis.comparator": None},
            "control",
            "Add analysis.comparator",
        ),
    ],
)
def test_mistakes_are_named_with_their_fix(changes, place, fix):
    with pytest.raises(enpv.InputError, match=f"(?s)phase3.{place}.*{fix}"):
        example(changes)


def test_check_says_what_a_study_leaves_out():
    def left_out(changes):
        return " ".join(enpv.check(example(changes)).result["description"].get("Left out", []))

    assert all(key in left_out({}) for key in ("phase3.bridge", "safety_failure", "launch_at_a"))
    assert "phase3.bridge" not in left_out(BRIDGE)
    assert "safety_failure" not in left_out(SAFETY)


def test_a_direction_for_phase3s_rate_needs_that_rate():
    with pytest.raises(enpv.InputError, match=r"(?s)phase3.endpoint.better.*add placebo"):
        binary_example({"phase3.endpoint": {"better": "lower"}})


@pytest.mark.parametrize(
    ("endpoint", "bridge", "cautioned"),
    [
        ({"placebo": 0.3}, {"slope": 0.15, "noise_sd": 0.04}, False),
        ({"placebo": 0.3}, {"slope": 0.85}, True),
        ({"placebo": 0.3}, {"slope": 0.15, "noise_sd": 0.3}, True),
        ({"placebo": 0.1, "better": "lower"}, {"slope": 0.15}, True),
    ],
)
def test_a_bridge_to_an_impossible_rate_gets_a_caution(endpoint, bridge, cautioned):
    changes = {
        "phase3.endpoint": {"kind": "binary", **endpoint},
        "phase3.bridge": bridge,
        "phase3.planning_sd": None,
        "market.effect": [0.05, 0.1, 0.2, 0.3],
    }
    cautions = enpv.check(example(changes)).result["cautions"]
    assert any("no benefit can exceed" in each for each in cautions) == cautioned


def test_a_planning_sd_that_is_not_phase3s_own_gets_a_caution():
    cautions = enpv.check(example({"phase3.endpoint": {"sd": 5}})).result["cautions"]
    assert any("sized for an sd of 2, but its patients' sd is 5" in each for each in cautions)


def test_the_tornado_varies_the_late_risks_that_a_study_has():
    def usual(changes):
        return {each.path: each.ends for each in ranges_of(example(changes))}

    curves = {"phase3.approval": [[0.2, 0.95], [0.4, 0.5]], "phase3.safety_failure": [[0.2, 0.1]]}
    found = usual(curves | NON_INFERIORITY)
    assert {path: found[path] for path in found.keys() - usual({}).keys()} == {
        "phase3.approval": (0.9, 1.05),
        "phase3.safety_failure": (0.5, 1.5),
        "truth.comparator_effect": (0.8, 1.2),
    }
