"""Simulated trials, written out as files at each look, must get the simulator's own decisions."""

import csv

import numpy as np
import pytest

import enpv
from tests.enpv.test_escalation_in_a_programme import DIRECT, ESCALATION
from tests.studies import ALONE, binary_example, escalating, escalation_alone, example, run_of
from tests.trialsim.escalation.test_every_design import sections
from trialsim.escalation.simulate import retell_escalation
from trialsim.parallel.loop import new_loop
from trialsim.parallel.simulate import new_worker, retell
from trialsim.parallel.story import Story
from trialsim.readout import Readout


def written(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def files_at_each_analysis(study, truths, trial, path):
    """What had happened by each cut, and the patients who enrolled before its decision."""
    study, design = study.effective(), study.design
    conduct, clock, population = parts = new_worker(study, truths.only(trial))
    readout = Readout.empty(1, np.array(study.columns()), len(design.doses))
    new_loop(*parts, readout, Story.empty(0, len(design.doses)))(0, 1)
    records, months, timeline = conduct.records, study.visits_read(), study.timeline
    names = ["Placebo", *design.doses, "comparator"]
    for analysis in retell(study, truths, trial):
        cut, rows = analysis["month"] + 1e-9, []
        later = clock.arrival <= analysis["month"] + timeline.decision_delay_months + clock.grace
        for n in range(min(max(later.sum(), analysis["enrolled"]), readout.patients[0])):
            seen = [
                v < population.stays[n] and clock.arrival[n] + m <= cut and n < analysis["enrolled"]
                for v, m in enumerate(months)
            ]
            responses = [
                float(y) if has else ""
                for y, has in zip(study.endpoint.oriented(records.response[n]), seen, strict=True)
            ]
            is_over = clock.arrival[n] + months[-1] <= cut
            toxicity = records.intolerance[n] if is_over else ""
            rows.append([names[records.arm[n]], *responses, toxicity])
        yield analysis, written(path, ["dose", *(f"month {m}" for m in months), "toxicity"], rows)


def assert_phase2_replays(study, path, trials):
    run, actions = run_of(study), set()
    for trial in np.linspace(0, len(run.go) - 1, trials).astype(int):
        if not run.readout.patients[trial]:
            continue
        own = study
        if study.escalation:
            own = study.with_doses(study.handed_over()[run.stages.escalated.selected[trial]])
        doses, ended = np.array(own.design.doses), {}
        for look, (analysis, file) in enumerate(
            files_at_each_analysis(own, run.truths, trial, path), 1
        ):
            is_final = look > run.readout.looks[trial]
            if is_final and analysis["stop"] == "futility":
                break
            elapsed = float(run.readout.months[trial])
            result = enpv.decide(
                study, file, look="final" if is_final else look, elapsed_months=elapsed, **ended
            ).result
            arms, action = result["arms"][1 : 1 + len(doses)], result["decision"]["action"]
            actions.add(action)
            assert [arm["prob_csmu"] for arm in arms] == pytest.approx(
                analysis["prob_csmu"], abs=0.003
            )
            if is_final:
                assert (action == "go") == run.go[trial]
                assert result["selected"] == study.design.doses[run.readout.selected[trial]]
                assert abs(result["phase3"]["per_arm"] - run.posterior_value.per_arm[trial]) <= 1
                assert result["phase3"]["value"] * 1.1 ** (-elapsed / 12) == pytest.approx(
                    run.posterior_value.value[trial], rel=0.01, abs=0.5
                )
                continue
            assert action == {"completed": "continue"}.get(
                analysis["stop"], f"stop_for_{analysis['stop']}"
            )
            for key in ("eligible", "enrolling"):
                assert [arm[key] for arm in arms] == analysis[key]
            if action == "continue":
                shares = np.array([arm["next_share"] for arm in arms])
                assert shares / shares.sum() == pytest.approx(analysis["next_share"], abs=0.003)
                assert sum(arm["next_share"] for arm in result["arms"]) == pytest.approx(1)
            eligible, enrolling = (np.array(analysis[key]) for key in ("eligible", "enrolling"))
            ended = {
                "dropped": doses[~eligible].tolist(),
                "closed": doses[eligible & ~enrolling].tolist(),
            }
    return actions


LIFELIKE = {"timeline.accrual": "poisson", "analysis.unfinished": "regression", "constraints": None}
NARROWING = {
    "design.allocation.kind": "fixed",
    "design.dropping": {"below": 0.2},
    "timeline.decision_delay_months": 1,
    "truth.dropout": {"rate": 0.15},
    "endpoint.better": "lower",
    "decision.rule": "value",
}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param(NARROWING, marks=pytest.mark.slow),
        pytest.param({"analysis.unfinished": "locf"}, marks=pytest.mark.slow),
        ESCALATION,
    ],
    ids=["adaptive", "narrowing", "locf", "after escalation"],
)
def test_phase2(changes, tmp_path):
    actions = assert_phase2_replays(example(LIFELIKE | changes, 72), tmp_path / "data.csv", 14)
    assert {"continue", "go"} < actions


@pytest.mark.slow
def test_a_fixed_mcp_mod_trial(tmp_path):
    candidates = [{"model": "linear"}, {"model": "emax", "ed50": 3}]
    changes = {
        "design.looks": None,
        "analysis.model": "mcp_mod",
        "analysis.mcp_mod.candidates": candidates,
    }
    assert assert_phase2_replays(example(changes, 72), tmp_path / "data.csv", 8) == {"go", "stop"}


@pytest.mark.slow
def test_a_binary_trial_with_bitp_and_a_subset(tmp_path):
    assert "continue" in assert_phase2_replays(binary_example(trials=40), tmp_path / "data.csv", 8)


def escalation_rows(cohorts, month, window):
    for number, cohort in enumerate(cohorts, 1):
        patients = zip(
            cohort["outcomes"] + cohort["controls"], cohort["arrival"], cohort["onset"], strict=True
        )
        for seat, (letter, arrival, onset) in enumerate(patients):
            toxic = onset is not None and arrival + onset <= month + 1e-9
            dose = cohort["level"] if seat < len(cohort["outcomes"]) else "placebo"
            yield [number, dose, "YN"[not toxic], letter in "EB", min(month - arrival, window)]


@pytest.mark.parametrize(
    "kind", ["three_plus_three", "boin", "crm", "tite", "placebo_crm", "efftox"]
)
def test_escalation(kind, tmp_path):
    plan = sections(4) | {"kind": kind.replace("tite", "crm"), "patients": 16, "cohort_size": 2}
    plan |= {"controls_per_cohort": 2 * (kind == "placebo_crm"), "timeline": {"accrual": "poisson"}}
    plan["crm"] |= {"time_to_event": kind == "tite"}
    study = escalation_alone(plan, [0.15, 0.25, 0.4, 0.6], [0.3, 0.5, 0.6, 0.6], 10)
    header, truths = (
        ["cohort", "dose", "toxicity", "response", "months watched"],
        run_of(study).truths,
    )
    for trial in range(5):
        cohorts = retell_escalation(study, truths, trial)
        for done, cohort in enumerate(cohorts, 1):
            file = written(
                tmp_path / "data.csv", header, escalation_rows(cohorts[:done], cohort["month"], 1)
            )
            text = " ".join(
                f"{c['level']}{c['outcomes']}" + f" 0{c['controls']}" * bool(c["controls"])
                for c in cohorts[:done]
            )
            for data in (file, text)[: 2 - (kind == "tite")]:
                result = enpv.decide(study, data).result
                assert result["next_dose"] == cohort["next"]
                assert result["notes"] == []
                assert result["selected"] == (cohort["selected"] if cohort["ending"] else None)


@pytest.mark.parametrize("kind", ["lsr", "lsr_evc", "clearance_equation"])
def test_individualised_dosing(kind, tmp_path):
    study = escalating(
        "irinotecan", ALONE | {"escalation.patients": 14, "escalation.kind": kind}, 12
    )
    cohorts, rows = retell_escalation(study, run_of(study).stages.drawn, 3), []
    header = ["clearance", "Dose (mg)", "exposure"]
    for cohort in cohorts:
        file = written(
            tmp_path / "data.csv",
            header,
            [*rows, *([each, "", ""] for each in cohort["clearance"])],
        )
        result = enpv.decide(study, file).result
        assert [each["dose"] for each in result["next_doses"]] == pytest.approx(cohort["dose"])
        assert result["notes"] == []
        rows += zip(cohort["clearance"], cohort["dose"], cohort["exposure"], strict=True)
    result = enpv.decide(study, written(tmp_path / "data.csv", header, rows)).result
    assert result["decision"]["action"] == "select"
    assert result["advice"]["line"] == pytest.approx(cohorts[-1]["line"])


def test_the_go_straight_after_escalation(tmp_path):
    """Patients are made up to have each simulated trial's counts, means and sum of squares."""
    study = example(DIRECT | {"escalation.patients": 24}, 72)
    run, actions = run_of(study), set()
    escalated = run.stages.escalated
    for trial in np.flatnonzero(escalated.selected >= 0)[::6]:
        rows, offsets = (
            [],
            [np.sqrt(escalated.sum_of_squares[trial] / 2) * sign for sign in (1, -1)],
        )
        for number, cohort in enumerate(retell_escalation(study, run.truths, trial), 1):
            for seat, onset in enumerate(cohort["onset"]):
                arm = cohort["level"] if seat < 3 else 0
                response = escalated.response[trial, arm] + (offsets.pop() if offsets else 0)
                rows.append([number, [0, *study.doses][arm], int(onset is not None), response])
        file = written(tmp_path / "data.csv", ["cohort", "dose", "DLT", "response"], rows)
        result = enpv.decide(study, file).result
        actions.add(result["decision"]["action"])
        assert (result["decision"]["action"] == "go") == run.go[trial]
        assert result["posterior"]["prob_csmu"] == pytest.approx(
            run.readout.prob_csmu[trial], abs=0.003
        )
    assert actions == {"go", "stop"}
