"""Simulated escalations are replayed as they were, and then with one thing changed."""

import numpy as np
import pytest
from scipy import stats

from enpv.data.escalation import EscalationData
from enpv.runs.governance.deciders import Moment
from enpv.runs.governance.escalation_decision import escalation_decision
from enpv.runs.workers import Workers
from tests.studies import escalation_alone
from tests.trialsim.escalation.test_every_design import as_known_at, sections
from trialsim.escalation.conduct import Patient
from trialsim.escalation.simulate import retell_escalation
from trialsim.truth.draw import draw_truths

DOSES = 5
KINDS = ("three_plus_three", "boin", "crm", "tite", "placebo_crm", "placebo_tite", "efftox")


def histories(kind, seed, studies):
    """Each data cut of some trials: the study, the cohorts as known then, and what was advised."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    for _ in range(studies):
        plan = sections(DOSES) | {
            "kind": kind.replace("tite", "crm"),
            "patients": int(rng.integers(12, 26)),
            "cohort_size": int(rng.integers(1, 4)),
            "controls_per_cohort": int(rng.integers(1, 3)) if "placebo" in kind else 0,
            "start_dose": int(rng.integers(1, 3)),
            "timeline": {"accrual": "poisson", "window_months": 3},
        }
        plan["crm"] |= {
            "time_to_event": "tite" in kind,
            "wait_months": float(rng.choice([0, 1, 4])),
        }
        toxicity = np.sort(rng.uniform(0, rng.choice([0.4, 1]), DOSES)).tolist()
        study = escalation_alone(plan, toxicity, [0.3, 0.4, 0.5, 0.6, 0.6], 10)
        truths = draw_truths(study, 10, seed)
        for trial in range(2):
            told = retell_escalation(study, truths, trial)
            for done, cohort in enumerate(told, 1):
                yield study, with_follow_up(study, told[:done]), cohort, rng


def with_follow_up(study, told):
    month = told[-1]["month"]
    return [
        [
            patient._replace(
                months=month - arrival, finished=patient.watched == 1 or patient.outcome > 1
            )
            for patient, arrival in zip(known, cohort["arrival"], strict=True)
        ]
        for known, cohort in zip(as_known_at(month, told, study.escalation), told, strict=True)
    ]


def decided(study, cohorts):
    data = EscalationData(cohorts, None, has_follow_up=True)
    return escalation_decision(study, data, Moment(), Workers(1))


def counts(cohorts, level):
    outcomes = [each.outcome > 1 for cohort in cohorts for each in cohort if each.arm == level]
    return sum(outcomes), len(outcomes)


def highest_ever_open(kind, cohorts):
    """Below any dose whose counts, after any cohort, met the design's rule for closing it."""

    def closes(toxic, patients):
        if kind == "boin":
            return patients >= 3 and stats.beta.sf(0.25, 1 + toxic, 1 + patients - toxic) > 0.95
        return kind == "three_plus_three" and toxic >= 2 and toxic / patients >= 1 / 3

    closed = (
        level
        for done, cohort in enumerate(cohorts, 1)
        for level in {each.arm for each in cohort} - {0}
        if closes(*counts(cohorts[:done], level))
    )
    return min(closed, default=DOSES + 1) - 1


def drawn(rng, level, size, risk=0.3):
    return [Patient(level, int(rng.integers(2) + 2 * (rng.random() < risk))) for _ in range(size)]


def dose_of(result):
    return result["next_dose"] or result["selected"] or 0


def perturbed(study, cohorts, advised, rng):
    """A history that the design would not have made, and words that its notes must have."""
    escalation, last = study.escalation, cohorts[-1]
    own, size = last[0].arm, escalation.treated
    controls = drawn(rng, 0, escalation.controls_per_cohort)
    if advised["next"] is None:
        # TITE's data cannot show that it stopped, nor is the last part of a cohort past the cap.
        has_ended = sum(map(len, cohorts)) == escalation.patients or (
            advised["ending"] not in ("full", "unsettled") and not escalation.time_to_event
        )
        if has_ended:
            yield [*cohorts, drawn(rng, int(rng.integers(1, DOSES + 1)), 6)], "The trial had"
    else:
        others = set(range(1, DOSES + 1)) - {advised["next"]}
        if escalation.time_to_event:
            others = set(range(own + 2, DOSES + 1))
        if others:
            cohort = drawn(rng, int(rng.choice(sorted(others))), size) + controls
            yield [*cohorts, cohort], f"Cohort {len(cohorts) + 1}, the last, had"
    yield [*cohorts[:-1], drawn(rng, own, 1) + last], f"cohort {len(cohorts)} had {size + 1}"
    if own > 1:
        yield [*cohorts[:-1], last + drawn(rng, int(rng.integers(1, own)), 2)], "backfill"
    if controls:
        yield [[each for each in cohort if each.arm] for cohort in cohorts], "no controls"


def assert_replays(kind, seed, studies):
    changed = 0
    for study, cohorts, advised, rng in histories(kind, seed, studies):
        result = decided(study, cohorts)
        # With no departure, the only note is on selecting a dose above all that were given.
        highest = max(each.arm for cohort in cohorts for each in cohort)
        untried = bool(advised["ending"]) and (advised["selected"] or 0) > highest
        assert [note[:14] for note in result["notes"]] == ["Nobody has had"] * untried
        assert result["next_dose"] == advised["next"]
        assert result["selected"] == (advised["selected"] if advised["ending"] else None)
        for history, words in perturbed(study, cohorts, advised, rng):
            result, changed = decided(study, history), changed + 1
            assert words in " ".join(result["notes"])
            assert dose_of(result) <= highest_ever_open(kind, history)
            if words == "The trial had":
                assert dose_of(result) <= (advised["selected"] or 0)
            if coming := result["next_cohort"]:
                assert sum(map(len, history)) + sum(coming.values()) <= study.escalation.patients
                current = max(each.arm for cohort in history for each in cohort)
                if kind != "efftox":
                    current = result["cohorts"][-1]["level"]
                assert result["next_dose"] <= current + 1
        if (
            kind in ("three_plus_three", "boin", "crm")
            and advised["next"]
            and cohorts[-1][0].arm > 1
        ):
            level = int(rng.integers(1, cohorts[-1][0].arm))
            spared, struck = (
                decided(study, [*cohorts[:-1], cohorts[-1] + drawn(rng, level, 2, risk)])
                for risk in (0, 1)
            )
            assert (struck["next_dose"] or 0) <= (spared["next_dose"] or DOSES)
        assert_waits(study, cohorts)
    assert changed > 10


def assert_waits(study, cohorts):
    """With the last patient's follow-up cut to a tenth of the wait, no dose is advised."""
    *earlier, last = cohorts[-1]
    if wait := study.escalation_waits()[0]:
        hasty = last._replace(outcome=0, months=wait / 10, watched=wait / 30, finished=False)
        assert decided(study, [*cohorts[:-1], [*earlier, hasty]])["decision"]["action"] == "wait"


@pytest.mark.parametrize("kind", KINDS)
def test_departures_are_noted_and_never_raise_the_dose_past_the_rules(kind):
    assert_replays(kind, seed=1, studies=3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_many_more_histories(kind):
    assert_replays(kind, seed=2, studies=40)
