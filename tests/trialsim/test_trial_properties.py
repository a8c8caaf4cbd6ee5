import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.studies import FIXED, binary_example, example, near, run_of, simulated
from trialsim.readout import Stop

AS_RUN = {
    "timeline.accrual": "poisson",
    "timeline.ramp_up_months": 3,
    "timeline.decision_delay_months": 0.5,
    "truth.dropout": {"rate": 0.15},
    "truth.tolerability_correlation": 0.3,
    "analysis.unfinished": "regression",
    "analysis.regression.intercept.mean": 0.2,
}


@pytest.mark.slow
def test_workers_do_not_change_a_single_trial():
    for study in (example(AS_RUN, 5000), binary_example()):
        one, three = (run_of(study, workers).readout for workers in (1, 3))
        assert all(np.array_equal(a, b) for a, b in zip(one, three, strict=True))


def test_lower_is_better_mirrors_higher_is_better():
    mirror = {
        "endpoint.better": "lower",
        "truth.placebo": -1.5,
        "analysis.placebo.mean": -1.5,
        "analysis.comparator.mean": -2.5,
        "analysis.ndlm.first_dose.mean": -1.5,
        "analysis.regression.intercept.mean": -0.2,
    }
    assert simulated(AS_RUN | mirror).value_figures() == simulated(AS_RUN).value_figures()


@pytest.mark.slow
def test_a_bad_outcome_mirrors_a_good_one():
    mirror = {
        "endpoint.better": "lower",
        "truth.placebo": 0.875,
        "truth.time_course.baseline_rate": 0.75,
        "analysis.placebo.mean": 2,
        "analysis.independent.mean": 0.5,
        "analysis.bitp.baseline.mean": 2,
    }
    plain = {"truth.placebo": 0.125, "truth.time_course.baseline_rate": 0.25}
    lower, higher = (run_of(binary_example(changes, 60)) for changes in (mirror, plain))
    assert lower.value_figures() == higher.value_figures()


def test_designs_meet_the_same_patients():
    few, more = (simulated({"design": FIXED | {"patients": n}}) for n in (200, 204))
    assert np.array_equal(few.truths.effect, more.truths.effect)
    assert np.std(few.readout.effect - more.readout.effect) < 0.06


def test_a_trial_that_passes_its_looks_equals_one_without_them():
    looks = {"looks": {"count": 2}, "futility": {"below": 0.2}}
    fixed, staged = (
        simulated({"design": FIXED}).readout,
        simulated({"design": FIXED | looks}).readout,
    )
    completed = staged.stop == Stop.COMPLETED
    assert 0.2 < completed.mean() < 0.9
    assert staged.effect[completed] == pytest.approx(fixed.effect[completed], abs=1e-5)


@pytest.mark.slow
def test_standard_errors_match_the_spread_over_seeds():
    runs = [simulated({"design": FIXED, "simulation.seed": seed}, 600) for seed in range(120)]
    figures = [r.truths.strata.mean(r.true_value.expected_npv(r.evidence > 0.6)) for r in runs]
    spread = np.std([figure["mean"] for figure in figures], ddof=1)
    assert np.mean([figure["se"] for figure in figures]) == pytest.approx(spread, rel=0.2)


def test_a_scenario_of_no_weight_is_reported_but_not_averaged():
    curves = [
        {"name": "flat", "weight": 0, "shape": "flat"},
        {"name": "works", "weight": 1, "shape": "flat", "max_effect": 2},
    ]
    figures = simulated({"truth.efficacy": curves, "design": FIXED}).operating_figures()
    flat, works = figures["efficacy_curves"]
    assert figures["overall"]["prob_go"] == works["prob_go"]
    assert flat["prob_go"]["mean"] < 0.1 < 0.9 < works["prob_go"]["mean"]
    assert near(flat["true_effect"][0], 0)


@settings(max_examples=30)
@given(
    doses=st.sets(st.sampled_from([6, 9, 12, 15, 18]), min_size=1),
    comparator=st.booleans(),
    patients=st.integers(130, 500),
    count=st.integers(0, 5),
    kind=st.sampled_from(["fixed", "adaptive"]),
    floor=st.sampled_from([0, 0.2, 0.99]),
    exponent=st.sampled_from([0.1, 1, 10]),
)
def test_every_design_keeps_its_accounts(doses, comparator, patients, count, kind, floor, exponent):
    changes = {
        "design.doses": sorted(doses),
        "design.comparator": comparator,
        "design.patients": patients,
        "design.looks.count": count,
        "design.allocation": {"kind": kind, "floor": floor, "exponent": exponent},
    }
    readout = simulated(changes, 200).readout
    assert (readout.assigned.sum(axis=1) == readout.patients).all()
    assert ((readout.patients == patients) == (readout.stop == Stop.COMPLETED)).all()
    assert all(np.isfinite(column).all() for column in readout)
    if kind == "fixed":
        assert np.ptp(readout.assigned, axis=1).max() <= 1


def test_looks_by_count_are_evenly_spaced():
    def enrolled(**looks):
        return [look.enrolled for look in example({"design.looks": looks}).schedule()]

    assert enrolled(count=2) == [140, 280]
    assert enrolled(count=3, first_fraction=0.5) == [210, 280, 350]
    assert enrolled(count=3, first_fraction=0.25, last_fraction=0.75) == [105, 210, 315]
