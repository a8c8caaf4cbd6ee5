import json

import numpy as np
import pytest
from scipy import integrate, stats

import enpv
from tests.reports.test_reports import HOSTILE, Page
from tests.studies import ALONE, FIXED, FIXTURES, escalating, example, near, run_of
from trialsim.parallel.simulate import simulate_trials
from trialsim.readout import Stop

ESCALATION = {
    "escalation": {
        "kind": "boin",
        "target": 0.25,
        "patients": 18,
        "controls_per_cohort": 1,
        "timeline": {
            "setup_months": 3,
            "patients_per_month": 4,
            "window_months": 1,
            "accrual": "poisson",
        },
    },
    "escalation_costs": {"fixed": 1, "per_patient": 0.05, "per_cohort": 0.1},
    "phase2_costs.per_dose": 0.5,
}
DIRECT = ESCALATION | dict.fromkeys(
    (
        "design",
        "timeline",
        "phase2_costs",
        "constraints",
        "truth.time_course",
        "truth.comparator_effect",
    )
)
del DIRECT["phase2_costs.per_dose"]


def test_phase2_is_the_trial_that_the_chosen_dose_and_those_below_would_make():
    run = run_of(
        example(ESCALATION | {"design.doses": [9, 12, 15, 18], "escalation.patients": 28}, 1500)
    )
    escalated, readout = run.stages.escalated, run.readout
    windows = {2: [9], 3: [9, 12], 4: [9, 12, 15], 5: [12, 15, 18]}
    for level, doses in windows.items():
        rows = np.flatnonzero(escalated.selected == level - 1)
        alone = simulate_trials(example({"design.doses": doses}), run.truths.only(rows))
        first = [9, 12, 15, 18].index(doses[0])
        arms = [0, *range(1 + first, 1 + first + len(doses)), 5]
        assert len(rows) > 10
        assert np.array_equal(readout.assigned[rows][:, arms], alone.assigned)
        assert np.array_equal(readout.assigned[rows].sum(1), alone.patients)
        assert np.array_equal(readout.selected_effect()[rows], alone.selected_effect())
        assert np.array_equal(
            readout.at_selected(readout.prob_csmu)[rows], alone.at_selected(alone.prob_csmu)
        )
        assert np.array_equal(
            readout.arms[1 + readout.selected[rows]], alone.arms[1 + alone.selected]
        )
        assert readout.months[rows] == pytest.approx(escalated.months[rows] + alone.months)
    ended = escalated.selected < 1
    assert np.array_equal(readout.stop == Stop.NO_DOSE, ended)
    assert not readout.patients[ended].any()
    assert (run.evidence[ended] < 0).all()


def spent(cost, start, end):
    return cost / (end - start) * integrate.quad(lambda month: 1.1 ** (-month / 12), start, end)[0]


def test_each_stage_pays_its_costs_in_its_own_months():
    run = run_of(example(ESCALATION | {"design": FIXED | {"doses": [6, 9, 12, 15, 18]}}, 400))
    escalated, no_go = run.stages.escalated, np.zeros(400, bool)
    assert {-1, 0, 1, 2} <= set(escalated.selected)
    for trial, value in enumerate(run.true_value.expected_npv(no_go)):
        months, doses = escalated.months[trial], min(escalated.selected[trial] + 1, 3)
        cost = spent(
            1 + 0.05 * escalated.patients[trial] + 0.1 * escalated.cohorts[trial], 0, months
        )
        cost += spent(4 + 0.035 * 200 + 0.5 * doses, months, months + 6 + 10 + 3) * (doses > 0)
        assert value == pytest.approx(-cost)
    result = run.value_figures()
    for total in (
        sum(year["discounted"]["mean"] for year in result["cash_by_year"]),
        sum(each["mean"] for each in result["present_values"].values()),
    ):
        assert total == pytest.approx(result["enpv"]["mean"])


def test_escalation_s_months_cost_patent_life():
    slow = {
        "escalation.timeline.setup_months": 15,
        "escalation_costs": {"fixed": 0, "per_patient": 0},
    }
    quick = slow | {"escalation.timeline.setup_months": 3, "market.patent_years": 15}
    later, sooner = (
        enpv.value(example(ESCALATION | each, 400)).result["enpv"]["mean"] for each in (slow, quick)
    )
    assert later == pytest.approx(sooner / 1.1)


def test_a_drug_that_is_always_toxic_ends_with_one_cohort_s_costs():
    toxic = {"truth.safety": [{"name": "toxic", "shape": "flat", "max_rate": 1}]}
    run = enpv.value(example(ESCALATION | toxic | {"escalation.timeline.accrual": "steady"}, 100))
    assert run.result["enpv"]["mean"] == pytest.approx(-spent(1 + 0.2 + 0.1, 0, 3 + 1 + 1))
    assert run.result["escalation"]["overall"]["prob_early_stop"]["mean"] == 1
    assert "No dose is selected" in run.to_html()


def test_the_direct_go_reads_the_patients_at_the_selected_dose():
    """With one dose, a known sd and a step for a utility, Pr(utility ≥ CSMU) has a closed form."""
    changes = {
        "doses": [6],
        "truth.efficacy": [{"name": "works", "effect": [1.0]}],
        "truth.safety": [{"name": "safe", "non_tolerability": [0.0]}],
        "analysis.sigma": {"centre": 2, "weight": 1e6},
        "utility.non_tolerability": [[0, 1]],
        "escalation.patients": 40,
    }
    run = run_of(example(DIRECT | changes, 3000))
    escalated, patients = run.stages.escalated, np.array([10, 30])
    assert near(run.truths.strata.mean(escalated.response[:, 1] - escalated.response[:, 0]), 1)
    assert near(run.truths.strata.mean(escalated.sum_of_squares / 38), 4)
    means = (1.5 + patients * escalated.response) / (1 + patients)
    effect, sd = means[:, 1] - means[:, 0], np.sqrt((4 / (1 + patients)).sum())
    assert run.readout.selected_effect() == pytest.approx(effect, abs=0.001)
    assert run.evidence == pytest.approx(stats.norm.sf(0.55, effect, sd), abs=0.015)
    # The go waits for the response, which here takes no longer than the window.
    assert np.array_equal(run.readout.months, escalated.months)
    assert "phase2" not in run.value_figures()["present_values"]


def test_the_limits_count_patients_and_choices_at_truly_unsafe_doses():
    limits = {"constraints": {"overdosed_patients": 1, "unsafe_selection": 0.5}}
    safety = {"truth.safety": [{"name": "one", "non_tolerability": [0.1, 0.2, 0.32, 0.33, 0.5]}]}
    result = enpv.value(example(DIRECT | limits | safety, 1000)).result
    overall, (patients, choice) = result["escalation"]["overall"], result["constraints"]
    for limit, key in ((patients, "patients_by_dose"), (choice, "prob_selected")):
        assert limit["value"]["mean"] == pytest.approx(
            sum(each["mean"] for each in overall[key][3:])
        )


@pytest.mark.slow
@pytest.mark.parametrize("base", [ESCALATION, DIRECT], ids=["with Phase 2", "direct"])
def test_a_search_keeps_its_limits_and_its_file_repeats_its_value(base, tmp_path):
    space = {
        "escalation.kind": {"one_of": ["three_plus_three", "boin", "crm"]},
        "escalation.patients": {"from": 12, "to": 36, "step": 12},
        "escalation.crm.stop_above": {"one_of": [0.8, 0.95]},
        "decision.go_probability": {"from": 0.4, "to": 0.8, "step": 0.2},
    } | ({"design.patients": {"one_of": [180, 300]}} if base is ESCALATION else {})
    changes = {
        "escalation.crm": {"half_width": 0.05, "prior_dose": 12},
        "search": {"designs": 12, "trials": 400, "space": space},
        "constraints": {"overdosed_patients": 0.4},
    }
    run = enpv.optimize(example(base | changes, 1000), out=tmp_path / "run")
    result = run.result
    assert result["feasible"]
    assert result["valuation"]["escalation"]["overall"]["overdosed_patients"]["mean"] <= 0.4
    assert len({each["escalation_kind"] for each in result["search"]["designs"]}) == 3
    assert enpv.value(tmp_path / "run" / "best-design.yaml").result["enpv"] == result["enpv"]
    assert {"finalists", "escalation_doses", "pathways"} <= set(run.tables)


def test_a_size_at_the_edge_is_named_though_cohorts_round_it_down():
    search = {"trials": 2000, "space": {"escalation.patients": {"from": 6, "to": 18, "step": 6}}}
    result = enpv.optimize(example(DIRECT | {"search": search}, 2000)).result
    assert result["best"]["escalation"]["design"]["patients"] == 16
    assert result["at_edge"] == ["escalation.patients"]


def test_a_threshold_is_calibrated_over_the_whole_programme():
    goal = {"decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.05}}
    result = enpv.simulate(example(DIRECT | goal, 6000)).result
    assert near(result["escalation"]["efficacy_curves"][0]["prob_go"], 0.05, 5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paediatric-tpa", "stroke-crm", "irinotecan"])
def test_each_example_is_searched_and_its_report_keeps_text_as_text(name):
    named = dict.fromkeys(("name", "dose_unit", "market.unit"), HOSTILE)
    small = {"search.designs": 8, "search.trials": 200}
    run = enpv.optimize(FIXTURES / f"{name}.yaml", trials=400, overrides=named | small)
    page = Page(run.to_html())
    assert "script" not in page.tags
    assert "cohort by cohort" in page.text
    assert json.loads(run.to_json())["result"]["enpv"]["mean"] > 0


@pytest.mark.parametrize("name", ["paediatric-tpa", "stroke-crm", "irinotecan"])
def test_each_example_s_escalation_is_reported(name):
    run = enpv.simulate(escalating(name, ALONE | {"dose_unit": HOSTILE}))
    page = Page(run.to_html())
    assert "script" not in page.tags
    assert page.tags.count("svg") == {"paediatric-tpa": 4, "stroke-crm": 3, "irinotecan": 2}[name]
    assert run.tables["escalation_scenarios"]["patients_se"].notna().all()
