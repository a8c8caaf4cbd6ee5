"""Real escalations that depart from their design: what is said of them, and what is advised."""

import numpy as np
import pytest
from scipy import integrate, stats

import enpv
from tests.enpv.test_decide_replays_simulated_trials import written
from tests.studies import ALONE, ROOT, escalating, escalation_alone, near, run_of
from tests.trialsim.escalation.test_every_design import sections
from trialsim.escalation.simulate import retell_escalation

FAULTS = ROOT / "tests" / "faults" / "dosing"
VIOLA = FAULTS / "viola-stop-rule" / "study.yaml"
VIOLA_S_OWN = {"escalation.crm.safety_limit": 0.3, "doses": [0, 2.5, 5, 10, 15, 25, 35]}
BY_PATIENT = ["cohort", "dose", "dlt", "months watched"]


def fault(folder, data, study="study.yaml", **overrides):
    data = FAULTS / folder / data if data.endswith(".csv") else data
    return enpv.decide(FAULTS / folder / study, data, overrides=overrides)


def design(kind, **settings):
    """Five doses, 1 to 5, so that a dose is its level."""
    plan = sections(5) | {"kind": kind, "patients": 30} | settings
    plan["crm"] = sections(5)["crm"] | settings.get("crm", {})
    return escalation_alone(plan, [0.1] * 5)


def verdict(run):
    result = run.result
    return result["decision"]["action"], result["next_dose"] or result["selected"]


def notes(run):
    return " ".join(run.result["notes"])


@pytest.mark.parametrize(
    ("folder", "data", "expected", "said"),
    [
        ("tite-wait-ignored", "data.csv", ("wait", None), ""),
        ("tite-days-read-as-months", "data.csv", ("next_cohort", 20), ""),
        ("tite-days-read-as-months", "months.csv", ("next_cohort", 20), ""),
        (
            "tite-days-read-as-months",
            "1NNN 2NTN 2NNN",
            ("next_cohort", 40),
            "every patient has fin",
        ),
        ("tite-cohort-rows-ignore-follow-up", "data.csv", ("next_cohort", 20), ""),
        ("tite-cohort-rows-ignore-follow-up", "by_patient.csv", ("next_cohort", 20), ""),
        ("backfill", "data.csv", ("next_cohort", 60), "backfill: 2 at 20 mg in cohort 3"),
        ("backfill", "1NNN 2NNN 3NNN +2NN", ("next_cohort", 60), "current dose is 40 mg"),
        ("backfill", "1NNN 2NNN 3NNN 1NNN", ("next_cohort", 20), "but the design advised 60 mg"),
        ("three-plus-three-expansion", "1NNN 2NNN 3TT 2NNT 2NNNNNNNNT", ("select", 20), "2 of 15"),
        ("uneven-cohorts-at-the-cap", "1NNN 2NNN 3NTN 3NN", ("next_cohort", 40), "cohort 4 had 2"),
        ("dose-limits", "1N 2NNN", ("next_cohort", 4e12), "cohort 1 had 1"),
    ],
)
def test_reported_faults(folder, data, expected, said):
    run = fault(folder, data)
    assert verdict(run) == expected
    assert said in notes(run) if said else not notes(run)
    assert notes(run)[:30] in " ".join(repr(run).split())


def test_the_last_places_are_filled_and_no_more():
    run = fault("uneven-cohorts-at-the-cap", "1NNN 2NNN 3NTN 3NN")
    assert run.result["decision"]["text"] == "Give 40 mg to 1 more patient."
    assert run.result["next_cohort"] == {"treated": 1, "controls": 0}
    assert verdict(fault("uneven-cohorts-at-the-cap", "1NNN 2NNN 3NTN 3NN 3N")) == ("select", 40)
    run = fault("uneven-cohorts-at-the-cap", "1NNN 2NNN 3NNNN", "crm.yaml")
    assert verdict(run)[0] == "select"
    assert "at most" not in notes(run)


# Each answer is worked by hand from the rules in docs/escalation.md. At a target of 25%, BOIN goes
# up at 19.7% or less, down above 29.8%, and eliminates at 3 of 3, 3 of 4, 3 of 5 and 4 of 6.
@pytest.mark.parametrize(
    ("kind", "history", "expected", "said"),
    [
        ("boin", "2NNN", ("next_cohort", 3), "the design starts at dose 1"),
        ("boin", "1NNN 3NNN", ("next_cohort", 4), "skipped an untried dose"),
        ("boin", "1NNN 2TTT 2NNN 2NNN 2NNN 2NNN 2NNN", ("next_cohort", 1), "stays closed"),
        ("boin", "1TTT 1NNN 1NNN 1NNN 1NNN 1NNN", ("stop", None), "the stop stands"),
        ("boin", "1NNN 2NNN 3NNN +2NT", ("next_cohort", 4), "backfill"),
        (
            "boin",
            "1NNN 2NNN 3NNN +2TT",
            ("next_cohort", 3),
            "dose 2 has now had a DLT in 2 of 5",
        ),
        ("boin", "1NNN 2NNN 3NNN +2TTT", ("next_cohort", 1), "3 of 6"),
        ("boin", "1NNN 2NNNTT 3NNN", ("next_cohort", 3), "2 of 5"),
        ("boin", "1NNN 2NNN +4N", ("next_cohort", 3), "1 patient in cohort 2 had dose 4"),
        ("boin", "1NNN 2NN", ("next_cohort", 3), "fill it at dose 2 first"),
        ("boin", "1NNN 0N", ("next_cohort", 2), "0 controls, but cohort 1 had 1"),
        ("three_plus_three", "1N", ("next_cohort", 1), "cohort 1 had 1"),
        ("three_plus_three", "1NNN 2NTN 3NNN", ("next_cohort", 4), "advised dose 2"),
        ("three_plus_three", "1NNN 2NTN 2NNNT", ("next_cohort", 1), "cohort 3 had 4"),
        ("three_plus_three", "1NNN 2NNN 3NNN +2TT", ("next_cohort", 1), "backfill"),
        ("three_plus_three", "1NNN 2TTN 2NNN 2NNN", ("next_cohort", 1), "stays closed"),
        ("three_plus_three", "1TTN 1NNNNNNNNN", ("stop", None), "the stop stands"),
        ("three_plus_three", "1NNN 2NNN 3TTN 2NNN 3NNNNNNNNN", ("select", 2), "stays selected"),
        ("three_plus_three", "1NNN 2NNN 3TTN 2NNN 1NNN", ("select", 2), "had ended"),
        ("three_plus_three", "1NNN 2NNN 3TTN 2NNN 2TTTTNN", ("next_cohort", 1), "no longer stands"),
        ("three_plus_three", "1NNN 2NNN 3TTN 2NNN 2TTTTNN 1NNN", ("select", 1), "4 of 12"),
        ("crm", "1NNN 2NNN 3NNN 1NNN", ("next_cohort", 2), "would then say: Give dose 4"),
        (
            "crm",
            "1NNN 2NNN 3NNN 4NNN 5NNN 3NNN +2T",
            ("next_cohort", 3),
            "toxicity at another dose",
        ),
        ("crm", "1TTT 1NNN 1NNN 1NNN", ("stop", None), "would no longer be met"),
        ("efftox", "1TTT 1EEE 1EEE 1EEE", ("stop", None), "the stop stands"),
    ],
)
def test_a_departure_is_named_and_the_advice_follows_the_rules(kind, history, expected, said):
    study = design(kind)
    run, paths = enpv.decide(study, history), enpv.pathways(study, after=history, cohorts=1)
    assert verdict(run) == expected
    assert said in notes(run)
    assert paths.result["pathways"]["now"] == run.result["advice"]
    assert paths.result["notes"] == run.result["notes"]
    assert said in " ".join(repr(paths).split())


@pytest.mark.parametrize("kind", ["boin", "crm", "efftox"])
def test_patients_past_the_cap_can_lower_the_dose_and_never_raise_it(kind):
    study, planned = design(kind, patients=6, crm={"select_untried": False}), "1NNE 2NEE"
    assert verdict(enpv.decide(study, planned))[0] == "select"
    chosen = verdict(enpv.decide(study, planned))[1]
    well, badly = (enpv.decide(study, f"{planned} {more}") for more in ("4EEEEEE", "2TTTTTT"))
    assert verdict(well) == ("select", chosen)
    assert (verdict(badly)[1] or 0) < chosen
    assert "12 patients, and the design has at most 6" in notes(well)
    assert "at most 6" in notes(enpv.pathways(study, after=f"{planned} 4EEEEEE"))


def test_pathways_keep_a_dose_closed_and_fill_the_last_places(tmp_path):
    run = enpv.pathways(design("boin"), after="1NNN 2TTT 2NNN 2NNN 2NNN 2NNN", cohorts=3)
    assert max(step["next"] or 0 for step in run.result["pathways"]["steps"]) == 1
    run = enpv.pathways(design("boin", patients=9), after="1NNN 2NN", out=tmp_path / "run")
    steps = run.result["pathways"]["steps"]
    assert {(step["cohort"], len(step["outcomes"])) for step in steps} == {(1, 3), (2, 1)}
    assert "<svg" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_missing_and_uneven_controls():
    study = design("placebo_crm", controls_per_cohort=2)
    assert "no controls. The target therefore rests" in notes(enpv.decide(study, "1NNN 2NNN"))
    assert "cohort 2 had 1" in notes(enpv.decide(study, "1NNN 0NN 2NNN 0N"))


def test_cohorts_are_called_by_the_file_s_names(tmp_path):
    rows = [["Cohort 0", 1, 3, 0], ["C5", 3, 3, 0], ["backfill", 1, 1, 0], ["backfill", 1, 1, 0]]
    run = enpv.decide(
        design("boin"), written(tmp_path / "d.csv", ["cohort", "dose", "n", "dlt"], rows)
    )
    assert run.result["outcomes"] == "1NNN 3NNN +1NN"
    assert "Cohort 5, the last, had dose 3" in notes(run)


TITE = {"crm": {"time_to_event": True, "wait_months": 0.5}}


@pytest.mark.parametrize(
    ("kind", "settings", "last", "action", "said"),
    [
        ("boin", {}, [(0, 1), (0, 1), (0, 0.9)], "wait", ""),
        ("boin", {}, [(0, 1), (0, 1), ("", 0.9)], "wait", ""),
        ("boin", {}, [(0, 1), (0, 1), (0, 30 / 30.4375)], "next_cohort", ""),
        ("boin", {}, [(0, 1), (0, 1), (1, "")], "next_cohort", ""),
        ("boin", {}, [(0, 900), (0, 900), (0, 900)], "next_cohort", "days or weeks"),
        ("crm", TITE, [(0, 0.9), (0, 0.7), (0, 0.49)], "wait", ""),
        ("crm", TITE, [(0, 0.9), (0, 0.7), (0, 0.5)], "next_cohort", ""),
        ("crm", TITE, [(0, 0.9), (0, 0.7), (1, 0.1)], "next_cohort", "does not wait for them"),
        ("crm", TITE | {"patients": 6}, [(0, 0.9), (0, 0.7), (0, 0.6)], "wait", ""),
    ],
)
def test_follow_up_binds_the_advice(kind, settings, last, action, said, tmp_path):
    rows = [[1, 1, 0, 1]] * 3 + [[2, 2, *patient] for patient in last]
    run = enpv.decide(design(kind, **settings), written(tmp_path / "d.csv", BY_PATIENT, rows))
    assert verdict(run)[0] == action
    assert said in notes(run) if said else not notes(run)
    if action == "wait":
        assert run.result["next_dose"] is run.result["advice"]["next"] is None


def test_an_earlier_cohort_that_did_not_wait(tmp_path):
    rows = [[1, 1, 0, 0.8]] * 3 + [[2, 2, 0, 0.6]] * 3
    run = enpv.decide(design("crm", **TITE), written(tmp_path / "d.csv", BY_PATIENT, rows))
    assert "cohort 2 began after 0.2 months" in notes(run)


def test_efftox_waits_for_the_response(tmp_path):
    study = design("efftox", timeline={"response_months": 3})
    for response, months, action in [
        ("", 2, "wait"),
        (0, 2, "wait"),
        (1, 2, "next_cohort"),
        (0, 3, "next_cohort"),
    ]:
        rows = [[1, 1, 0, 4, 1], [1, 1, 0, 4, 1], [1, 1, 0, months, response]]
        file = written(tmp_path / "d.csv", [*BY_PATIENT, "response"], rows)
        assert verdict(enpv.decide(study, file))[0] == action


def test_individualised_dosing_keeps_to_its_cohorts_limits_and_cap(tmp_path):
    changes = {"escalation.patients": 8, "escalation.cohort_size": 2}
    study = escalating("irinotecan", ALONE | changes, 12)
    cohorts = retell_escalation(study, run_of(study).stages.drawn, 0)
    rows = [
        list(row)
        for each in cohorts
        for row in zip(each["clearance"], each["dose"], each["exposure"], strict=True)
    ]

    def decided(rows):
        return enpv.decide(
            study, written(tmp_path / "d.csv", ["clearance", "dose", "exposure"], rows)
        )

    new, unmeasured = [30, "", ""], [[*row[:2], ""] for row in rows]
    run = decided([*rows[:2], new, new, new])
    assert len(run.result["next_doses"]) == 2
    assert "No dose is given yet for row 6" in notes(run)
    run = decided([*rows[:3], unmeasured[3], new])
    assert (run.result["decision"]["action"], run.result["next_doses"]) == ("wait", [])
    assert "later patients have been dosed" in notes(decided([rows[0], *unmeasured[1:3]]))
    run = decided([*rows, new])
    assert (run.result["decision"]["action"], run.result["next_doses"]) == ("select", [])
    assert "at most 8" in notes(run)
    assert "These are 9 patients" in notes(decided([*rows, rows[0]]))
    assert not notes(decided([[z, round(x, -1), y] for z, x, y in rows[:6]]))
    said = notes(decided([rows[0], [rows[1][0], 5000, 99]]))
    assert "but row 3 had 5000" in said
    assert f"in place of {rows[1][1]:.4g}" in said


def viola_s_chance(outcomes):
    """Pr(the lowest dose's toxicity > 0.3), by quadrature. `outcomes` pairs a guess with a DLT."""

    def density(b):
        rates = np.array([guess for guess, _ in outcomes]) ** np.exp(b)
        toxic = [toxic for _, toxic in outcomes]
        return np.where(toxic, rates, 1 - rates).prod() * stats.norm.pdf(b, 0, 0.75**0.5)

    crossing = np.log(np.log(0.3) / np.log(0.03))
    return integrate.quad(density, -9, crossing)[0] / integrate.quad(density, -9, 9)[0]


@pytest.mark.parametrize(
    ("history", "outcomes", "chance", "action", "dose"),
    [
        ("3TTT", [(0.12, 1)] * 3, 0.699, "next_cohort", 0),
        ("3TTN 1TTN", [(s, t) for s in (0.12, 0.03) for t in (1, 1, 0)], 0.736, "stop", None),
    ],
)
def test_viola_s_safety_limit_is_not_its_target(history, outcomes, chance, action, dose):
    run = enpv.decide(VIOLA, history, overrides=VIOLA_S_OWN)
    found = run.result["advice"]["prob_too_toxic"]
    assert found == pytest.approx(chance, abs=5e-4)
    assert found == pytest.approx(viola_s_chance(outcomes), abs=5e-4)
    assert (run.result["decision"]["action"], run.result["next_dose"]) == (action, dose)
    assert f"DLT rate exceeds 30% is {chance:.1%}" in " ".join(repr(run).split())


def test_the_safety_limit_acts_in_pathways_and_in_simulated_trials():
    def after_three_toxicities(changes):
        steps = enpv.pathways(VIOLA, cohorts=1, overrides=changes).result["pathways"]["steps"]
        return steps[-1]["next"]

    def no_dose(changes):
        one_cohort = {"escalation.patients": 3, "truth.safety.0.non_tolerability": [0.6] * 7}
        run = enpv.simulate(VIOLA, overrides=changes | one_cohort, trials=2000, workers=1)
        return run.result["escalation"]["overall"]["prob_no_dose"]

    assert (after_three_toxicities({}), after_three_toxicities(VIOLA_S_OWN)) == (None, 1)
    assert near(no_dose({}), 0.6**3)
    assert no_dose(VIOLA_S_OWN)["mean"] == 0
    assert "DLT rate exceeds 30%" in " ".join(
        repr(enpv.check(VIOLA, overrides=VIOLA_S_OWN)).split()
    )


def test_a_safety_limit_does_not_move_with_the_controls():
    study = design("placebo_crm", controls_per_cohort=3, crm={"safety_limit": 0.3})
    quiet, toxic = (enpv.decide(study, f"1TTN {c}").result["advice"] for c in ("0NNN", "0TTT"))
    assert quiet["prob_too_toxic"] == toxic["prob_too_toxic"]
    assert quiet["target"] < toxic["target"]


def test_a_dose_of_zero_is_a_level_and_shapes_start_from_placebo_there():
    shape = {"name": "s", "shape": "emax", "ed50": 5, "max_rate": 0.5, "placebo_rate": 0.05}
    changes = VIOLA_S_OWN | {"truth.safety": [shape], "escalation.start_dose": 0}
    overall = enpv.simulate(VIOLA, overrides=changes, trials=50, workers=1).result["escalation"][
        "overall"
    ]
    assert overall["true_toxicity"][0]["mean"] == pytest.approx(0.05)
    assert overall["patients_by_dose"][0]["mean"] >= 3
    assert overall["controls"]["mean"] == 0


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("paediatric-tpa", {"doses.0": 0}, "logarithm of the dose"),
        ("irinotecan", {"doses": [0]}, "no dose above 0"),
        ("stroke-crm", {"doses.0": 0, "design.doses.0": 0}, "design.doses"),
        ("neuropathic-pain", {"doses.0": 0}, "only escalation"),
    ],
)
def test_a_dose_of_zero_is_refused_where_it_has_no_meaning(name, changes, words):
    with pytest.raises(enpv.InputError, match=words):
        escalating(name, changes)


def test_a_file_s_dose_of_zero_is_not_placebo(tmp_path):
    rows = [[1, 5, 3, 3], [2, 0, 3, 0], [2, "placebo", 1, 0]]
    file = written(tmp_path / "d.csv", ["cohort", "dose", "n", "dlt"], rows)
    assert enpv.decide(VIOLA, file, overrides=VIOLA_S_OWN).result["outcomes"] == "3TTT 1NNN 0N"


def test_a_long_grid_s_report_has_a_row_for_each_dose(tmp_path):
    enpv.simulate(FAULTS / "dose-limits" / "grid.yaml", trials=20, workers=1, out=tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert page.count("Mean patients by dose") == 1
    assert "70 mg to 80 mg" in page  # the last part of the estimates, which stay in columns


def test_large_doses_and_long_grids_read_well():
    assert "Give 4e12 vg/kg." in repr(fault("dose-limits", "1N 2NNN"))
    history = " ".join(f"{level}N" for level in range(1, 13))
    run = fault("dose-limits", history, "grid.yaml", **{"escalation.cohort_size": 1})
    assert (verdict(run), notes(run)) == (("next_cohort", 24), "")
    assert max(map(len, repr(run).splitlines())) <= 100
    assert verdict(fault("dose-limits", "1N 2N 3N 4N 5N 6NTN", "grid.yaml")) == ("next_cohort", 10)
