"""Figures that were plausible and wrong, and the sentences that go with them."""

import io

import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats

import enpv
from reports.numbers import amount, money, one_chance
from reports.searched_fields import differing, label
from tests.studies import EXAMPLE, FIXED, ROOT, example, run_of
from trialsim.estimates import estimate
from trialsim.readout import Fallback

FAULTS = ROOT / "tests" / "faults" / "numbers"
EARLY_LOOKS = FAULTS / "wrong-explanations" / "early-looks.yaml"


def words(text):
    return " ".join(str(text).split())


def test_assurance_and_value_use_the_data_s_sd_and_not_the_planned_one():
    folder = FAULTS / "decide-planning-sd"
    plan = enpv.decide(folder / "study.yaml", folder / "data.csv").result["phase3"]
    assert (round(plan["assurance"], 3), round(plan["value"])) == (0.414, 503)


def test_simulated_rules_read_the_data_s_sd_and_only_the_size_reads_the_planned_one():
    run = run_of(example({"design": FIXED, "truth.sd": 3, "phase3.planning_sd": 1.5}, 60))
    posterior_value, readout = run.posterior_value, run.readout
    mean, sd = readout.selected_effect(), readout.at_selected(readout.effect_sd).astype(float)
    planned = 2 * (1.5 * stats.norm.ppf([0.975, 0.9]).sum() / mean[mean > 0]) ** 2
    assert np.array_equal(posterior_value.per_arm[mean > 0], np.clip(np.ceil(planned), 150, 400))

    def both_pass(z):
        drift = (mean + sd * z) / readout.sd * np.sqrt(posterior_value.per_arm / 2)
        return stats.norm.pdf(z) * stats.norm.cdf(drift - stats.norm.ppf(0.975)) ** 2

    assert posterior_value.assurance == pytest.approx(
        integrate.quad_vec(both_pass, -6, 6)[0], abs=1e-3
    )
    fixed = {"phase3.size": "fixed", "phase3.per_arm": 200}
    first, second = (
        run.under(run.study.varied(fixed | {"phase3.planning_sd": each})[0]).posterior_value.value
        for each in (1.5, None)
    )
    assert np.array_equal(first, second)
    assert "planning_sd has no effect" in words(enpv.check(example({"phase3.size": "value"})))


@pytest.mark.parametrize(
    ("unit", "reads"),
    [
        ("$M", "−$376M"),
        ("$", "−$376"),
        ("€ million", "−€376 million"),
        ("₹ crore", "−₹376 crore"),
        ("$M, 2026 prices", "−$376M, 2026 prices"),
        ("$100k", "−376 × $100k"),
        ("$ 100,000", "−376 × $ 100,000"),
        ("$0.1M", "−376 × $0.1M"),
        ("10 M€", "−376 × 10 M€"),
        ("USD 100k", "−376 × USD 100k"),
        ("$000", "−376 (in $000)"),
        ("£'000", "−376 (in £'000)"),
        ("2026 $M", "−376 (in 2026 $M)"),
        ("$CAD", "−376 $CAD"),
        ("CHF m", "−376 CHF m"),
    ],
)
def test_any_unit_of_money_reads_rightly(unit, reads):
    assert amount(-376, unit) == money(estimate(-376), unit).mean == reads


def test_large_and_small_amounts_have_no_exponent():
    assert [amount(1.5e11, "¥"), amount(3.5e-5, "$bn")] == ["¥150,000,000,000", "$0.000035bn"]


@pytest.mark.slow
def test_a_unit_with_digits_and_a_short_tornado_are_told_in_every_format(tmp_path):
    run = enpv.value(FAULTS / "drugdevelopr-pfs" / "study.yaml", trials=1500, out=tmp_path)
    result, page = run.result, run.to_html()
    enpv.report(tmp_path, format="xlsx")
    book = openpyxl.load_workbook(io.BytesIO((tmp_path / "report.xlsx").read_bytes()))
    sheet = " ".join(str(cell) for row in book["Summary"].values for cell in row)
    for text in (words(run), page, sheet):
        assert f"{result['enpv']['mean']:.0f} × $100k" in text
    assert result["tornado_trials"] == 1000
    for text in (page, sheet):
        assert "These changes are from 1,000 paired trials, not the run" in text
    # With one truth, going straight on is exact, so the gain has the error of all the trials.
    assert result["over_straight"]["se"] == pytest.approx(result["enpv"]["se"])


@pytest.mark.slow
def test_a_search_recommends_nothing_clearly_worse_and_names_what_it_varied(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")  # so that no label in the table is wrapped
    run = enpv.optimize(FAULTS / "drugdevelopr-pfs" / "search.yaml", trials=10_000, seed=1)
    result = run.result
    for rival in (result["own"], result["best_fixed"], *result["runners_up"]):
        assert rival["best_minus_this"]["mean"] >= -1.96 * rival["best_minus_this"]["se"]
    assert result["overtook"] and "may be a little high" in words(run)
    assert result["valuation"]["enpv"] == result["enpv"]
    assert result["best"]["description"].endswith("; margin 0.15")
    assert words(run).count("go at 50%; margin 0.15") == 6


def test_a_label_names_the_fields_that_a_summary_leaves_out():
    mine = {"design.patients": 90, "design.doses": [1, 2, 3, 4, 5, 6], "phase3.power": 0.9}
    mine |= {"design.dropping": {"below": 0.2}, "design.futility.below": None}
    other = mine | {"design.patients": 60, "design.doses": [1, 2], "design.dropping": None}
    said = label("90 patients; 6 doses", differing(mine, [other]), has_escalation=False)
    assert said == "90 patients; 6 doses; doses 1, 2, 3, 4, 5, 6; dropping (below 0.2)"


@pytest.mark.slow
def test_the_example_trial_gives_the_chance_that_its_rule_read():
    changes = {"utility.csmu": 1, "utility.effect": [[0, 0], [0.9, 1]]}
    study = FAULTS / "wrong-explanations" / "effect-rule.yaml"
    run = enpv.simulate(study, overrides=changes, trials=100)
    final = run.result["one_trial"]["analyses"][-1]
    chance = one_chance(stats.norm.cdf(final["effect"][0] / final["effect_sd"][0]))
    assert f"Go with dose 10. Its chance of beating placebo by 0 is {chance}." in run.to_html()


@pytest.mark.parametrize(
    ("decision", "verdict", "because"),
    [
        ({"go_probability": 0.5}, "go", "Its chance of reaching the CSMU is"),
        ({"rule": "assurance", "go_probability": 0.1}, "go", "Phase 3's chance of success is"),
        ({"rule": "value"}, "go", "Going on is expected to gain money."),
        (
            {"rule": "targets", "go_probability": 0.99}
            | {"targets": {"lower_reference": 3, "target": 3, "stop_below": 0}},
            "consider",
            "Its chance of beating placebo by 3 is",
        ),
    ],
)
def test_each_go_rule_explains_the_example_trial(decision, verdict, because):
    trial = enpv.simulate(example({"design": FIXED, "decision": decision}, 100)).result["one_trial"]
    assert trial["verdict"] == verdict and trial["because"].startswith(because)


def test_interim_analyses_with_no_fit_are_foreseen_and_not_blamed_on_the_final_one():
    assert "Interim analyses 1, 2, 3 and 4 can be expected" in words(enpv.check(EARLY_LOOKS))
    run = enpv.simulate(EARLY_LOOKS, trials=40)
    overall, analyses = run.result["overall"], run.result["one_trial"]["analyses"]
    assert overall["prob_fallback"]["no_fit"]["mean"] == 1
    assert overall["prob_final_fallback"]["no_fit"]["mean"] == 0
    assert [each["has_fit"] for each in analyses[:6]] == [False] * 4 + [True] * 2
    assert "never at the final analysis: those interim analyses changed nothing" in words(run)
    assert "gave no go" not in words(run)


def test_a_final_analysis_with_no_fit_is_told_as_such():
    changes = {"design": FIXED | {"patients": 4}, "truth.dropout.rate": 0.8}
    run = enpv.simulate(example(changes, 400))
    share = run.result["overall"]["prob_final_fallback"]["no_fit"]
    assert abs(share["mean"] - 0.8**4) < 4 * share["se"]
    assert "Too few data for any fit at the final analysis in" in words(run)


@pytest.mark.parametrize("accrual", ["steady", "poisson"])
@pytest.mark.parametrize("enrolled", [300, 385, 400, 480])
@pytest.mark.parametrize("method", ["regression", "locf"])
def test_check_warns_of_a_look_when_simulated_trials_find_no_fit(accrual, enrolled, method):
    changes = {"design.looks.enrolled": [enrolled], "design.success": None}
    changes |= {"timeline.accrual": accrual, "analysis.unfinished": method}
    study = enpv.load_study(EARLY_LOOKS, changes | {"simulation.trials": 100})
    share = np.mean(run_of(study).readout.fallbacks & Fallback.NO_FIT > 0)
    warned = "too early to have a fit" in words(enpv.check(study))
    assert warned == (share > 0.02)


@pytest.mark.parametrize(("name", "better"), [("portfolio", 210), ("cvar", 362.84)])
def test_a_portfolio_claims_no_proof_when_a_better_choice_is_near_a_limit(name, better):
    run = enpv.portfolio(FAULTS / "portfolio-gap-zero" / f"{name}.yaml")
    result = run.result
    assert result["bound"] >= better and result["gap"] > 0 == result["gap_as_planned"]
    assert next(each for each in result["frontier"] if each["scale"] == 1)["gap"] == result["gap"]
    assert "no other choice is better" not in words(run)
    assert "A better choice, worth up to" in words(run) and "on 20,000 draws" in words(run)


@pytest.mark.parametrize(("limit", "is_proven"), [(0.2, False), (0.1, True)])
def test_a_portfolio_is_called_impossible_only_when_it_clearly_is(limit, is_proven):
    changes = {"portfolio.assets.0.must_fund": True, "portfolio.overrun_chance": limit}
    run = enpv.portfolio(FAULTS / "portfolio-gap-zero" / "portfolio.yaml", overrides=changes)
    assert bool(run.result["conflict"]) == is_proven
    assert ("one may exist" in words(run)) != is_proven


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ({"scenario": "flat", "at_most": 0.05}, "Type I error (go when 'flat' is true)"),
        ({"scenario": "flat / low", "at_most": 0.05}, "Type I error (go when 'flat / low' is"),
        ({"scenario": "plateau", "at_least": 0.8}, "Power (go when 'plateau' is true)"),
        ({"scenario": "weak", "at_most": 0.2}, "Go when 'weak' is true"),
        ({"scenario": "low", "at_least": 0.5}, "Go when 'low' is true"),
    ],
)
def test_a_chance_of_go_is_called_type_i_error_or_power_only_where_it_is_one(limit, name):
    checked = enpv.check(EXAMPLE, overrides={"constraints.go_rate": [limit]})
    assert any(line.startswith(name) for line in checked.result["description"]["Constraints"])
