"""A small search's regrets and frontier, against valuing every design in every case in full."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import enpv
from enpv.runs.dose_set_check import dose_set_check, verdict_on_lead
from tests.studies import FIXED, example, run_of
from trialsim.estimates import Strata
from trialsim.truth.draw import draw_truths
from valuation.smoothed_truth import HEIGHT_SD, POSITION_SD, smoothed
from valuation.worth import Worth

SIZES = [40, 100, 260, 700]
SLOW = {"timeline.patients_per_month": 4}
WHAT_IFS = {
    "Slow": SLOW,
    "Hopeless": {"market.margin": 0.01},
    "Noisy": {"truth.sd": 3, "timeline.patients_per_month": 10},
}
SMALL = {
    "design": FIXED | {"patients": 100},
    "constraints": {"false_go": 0.13},
    "scenarios": {"what_ifs": [{"name": name, "set": to} for name, to in WHAT_IFS.items()]},
    "search": {
        "trials": 3000,
        "comparison_trials": 3000,
        "space": {"design.patients": {"one_of": SIZES}},
    },
}


def searched(changes=None, **options):
    return enpv.optimize(example(SMALL), overrides=changes, workers=2, **options)


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    return searched(out=tmp_path_factory.mktemp("robust") / "run")


@cache
def in_full(patients, case="As planned"):
    changes = {"design.patients": patients, "simulation.seed": 77, **WHAT_IFS.get(case, {})}
    return run_of(example(SMALL | changes, trials=8000))


def agree(figure, other):
    return abs(figure["mean"] - other["mean"]) <= 4 * math.hypot(figure["se"], other["se"]) + 1e-9


def size(design):
    return design["settings"]["design.patients"]


@pytest.mark.slow
def test_regrets_agree_with_valuing_each_design_in_each_case(search):
    regret = search.result["regret"]
    *designs, stop = regret["options"]
    assert sorted(map(size, designs)) == SIZES
    allowed = [size(each) for each in designs if each["feasible"]]
    for column, case in enumerate(each["name"] for each in regret["cases"]):
        best = max((in_full(n, case).worth for n in allowed), key=lambda each: each.enpv["mean"])
        if case == "Hopeless":
            assert best.enpv["mean"] < 0 and regret["cases"][column]["best"] == stop["name"]
            best = best - best
        assert agree(stop["cases"][column]["regret"], best.enpv)
        for design in designs:
            cell, run = design["cases"][column], in_full(size(design), case)
            assert agree(cell["enpv"], run.worth.enpv)
            assert agree(cell["regret"], (best - run.worth).enpv)
            false_go = run.mean_with_go(run.true_value.below_csmu)["mean"]
            if abs(false_go - 0.13) > 0.03:
                assert cell["constraints"] == ("broken" if false_go > 0.13 else "met")
    for option in regret["options"]:
        assert option["worst_regret"]["mean"] == max(c["regret"]["mean"] for c in option["cases"])
    assert any(cell["broken"] for design in designs for cell in design["cases"])


@pytest.mark.slow
def test_the_frontier_is_what_valuing_every_design_gives_and_each_point_is_a_file(search):
    full = {patients: in_full(patients).money_figures() for patients in SIZES}
    allowed = {n: each for n, each in full.items() if each["constraints"][0]["met"]}
    points = search.result["frontier"]["points"]
    for aim, key, sign in (
        ("cost", "phase2_cost", -1),
        ("years_to_launch", "years_to_launch", -1),
        ("prob_phase3_success", "prob_phase3_success", 1),
    ):
        undominated = {
            patients
            for patients, own in allowed.items()
            if not any(
                other["enpv"]["mean"] > own["enpv"]["mean"]
                and sign * other[key]["mean"] > sign * own[key]["mean"]
                for other in allowed.values()
            )
        }
        assert len(undominated) > 1
        assert {size(point) for point in points if aim in point["aims"]} == undominated
        assert all(agree(point[aim], full[size(point)][key]) for point in points)
    for point in points:
        assert agree(point["enpv"], full[size(point)]["enpv"])
        assert enpv.load_study(Path(search.run["folder"], point["file"])).design.patients == size(
            point
        )
    saved = enpv.value(Path(search.run["folder"], points[-1]["file"]), trials=1000)
    assert agree(saved.result["enpv"], points[-1]["enpv"])


@pytest.mark.slow
def test_worst_regret_chooses_another_design_whose_figures_are_from_the_final_trials(search):
    result = (chosen := searched({"search.choose": "worst_regret"})).result
    allowed = [size(each) for each in search.result["regret"]["options"][:-1] if each["feasible"]]
    values = np.array(
        [
            [in_full(n, case).worth.enpv["mean"] for n in allowed]
            for case in ("As planned", *WHAT_IFS)
        ]
    )
    worst = (np.maximum(values.max(axis=1, keepdims=True), 0) - values).max(axis=0)
    assert size(result["best"]) == allowed[worst.argmin()] != size(search.result["best"])
    assert result["highest_enpv"]["enpv"] == search.result["enpv"]
    assert result["enpv"] == run_of(chosen.best).worth.enpv == result["valuation"]["enpv"]
    assert [each["role"] for each in result["regret"]["options"][:2]] == ["best", "highest_enpv"]
    assert "The design with the least worst regret has" in " ".join(repr(chosen).split())


def test_awkward_what_ifs_are_left_out_or_marked_and_never_stop_the_search():
    what_ifs = [
        {"name": "Sets the size", "set": {"design.patients": 50}},
        {"name": "Never valid", "set": {"market.margin": 7}},
        {"name": "Too many", "times": {"design.patients": 30}},  # over the limit for the largest
    ]
    few = {"simulation.trials": 200, "constraints": None, "scenarios.what_ifs": what_ifs}
    run = searched(few)
    regret = run.result["regret"]
    assert [each["name"] for each in regret["left_out"]] == ["Sets the size", "Never valid"]
    for design in regret["options"][:-1]:
        assert bool(design["cases"][1]["invalid"]) == (size(design) == 700)
        assert (design["worst_regret"] is None) == (size(design) == 700)
    assert "not compared under 'Sets the size'" in " ".join(repr(run).split())


@pytest.mark.parametrize(
    ("what_ifs", "said"),
    [
        ([], "the study has neither"),
        ([{"name": "a", "set": {"market.margin": 7}}], "market.margin"),
    ],
)
def test_a_choice_by_regret_needs_valid_cases(what_ifs, said):
    with pytest.raises(enpv.InputError, match=said):
        searched({"search.choose": "worst_regret", "scenarios.what_ifs": what_ifs})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "lower", "upper"),
    [("timeline.patients_per_month", 3, 40), ("phase2_costs.per_patient", 0.01, 3)],
)
def test_regret_under_uncertain_inputs_agrees_with_nested_runs(path, lower, upper):
    doubt = {"path": path, "value": {"distribution": "uniform", "lower": lower, "upper": upper}}
    changes = {"uncertain": [doubt], "scenarios": None, "constraints": None}
    many = {"simulation.trials": 16_000, "search.comparison_trials": 16_000}
    *designs, _ = searched(changes | many).result["regret"]["options"]
    values = np.array(
        [
            [
                run_of(
                    example(SMALL | {"design.patients": size(each), path: setting}, 8000)
                ).worth.enpv["mean"]
                for each in designs
            ]
            for setting in (lower + (upper - lower) * (np.arange(12) + 0.5) / 12).tolist()
        ]
    )
    regrets = np.maximum(values.max(axis=1, keepdims=True), 0) - values
    for design, tail in zip(designs, np.sort(regrets, axis=0)[-3:].mean(axis=0), strict=True):
        figure = design["cases"][-1]["regret"]
        assert agree(figure, {"mean": tail, "se": 4.0})  # that of 8,000 paired trials
        assert figure["se"] < 0.2 * tail + 15


def test_a_smoothed_curve_is_the_listed_one_stretched_and_scaled():
    """Against quadrature over the stretch. The height's factor has a mean of 1."""
    study = example()
    doses, listed = np.array(study.doses), draw_truths(study, 30_000, 1)
    jittered = smoothed(study.truth, doses, listed)
    normals, weights = np.polynomial.hermite_e.hermegauss(61)
    for (curve, _, _), rows in zip(study.truth.scenarios(), listed.strata.slices(), strict=True):
        table = [0, *(curve.effect or [0] * len(doses))]
        stretched = np.interp(doses / np.exp(POSITION_SD * normals[:, None]), [0, *doses], table)
        effects = jittered.effect[rows, 1:-1]
        for power in (1, 2):
            of_height = math.exp(HEIGHT_SD**2 * (power - 1))
            expected = of_height * weights @ stretched**power / weights.sum()
            se = (effects**power).std(axis=0) / math.sqrt(len(effects))
            assert (abs((effects**power).mean(axis=0) - expected) <= 4 * se + 0.005).all()
    assert np.array_equal(jittered.effect[:, [0, -1]], listed.effect[:, [0, -1]])


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        (30, -20, "reverses"),
        (30, 10, "shrinks"),
        (30, 22, "holds"),
        (-5, -5, "holds"),
        (2, -1, "holds"),
    ],
)
def test_only_a_change_beyond_noise_counts_against_a_dose_set(before, after, verdict):
    noise, strata = np.tile([-20.0, 20.0], 200), Strata(np.ones(1), np.array([400]))
    assert verdict_on_lead(Worth(before + noise, strata), Worth(after - noise, strata)) == verdict


DOSE_SEARCH = {
    "scenarios": None,
    "constraints": None,
    "design.patients": 260,
    "search.space": {"design.doses": {"one_of": [[9, 18], [6, 9, 12, 15, 18]]}},
}


def test_doses_that_lead_only_under_the_listed_curves_get_a_warning():
    run = searched(DOSE_SEARCH)
    check = run.result["dose_set_check"]
    assert check["doses"] == [9, 18] and check["is_fragile"]
    assert "owes much to the few curves" in " ".join(repr(run).split())


@pytest.mark.slow
def test_the_doses_are_not_tested_if_they_are_not_searched_or_the_curves_are_smooth(search):
    assert search.result["dose_set_check"] is None
    ed50 = {"distribution": "uniform", "lower": 3, "upper": 15}
    curves = [
        {"name": "flat", "weight": 0.4, "shape": "flat"},
        {"name": "rising", "weight": 0.6, "shape": "emax", "ed50": ed50, "max_effect": 1.2},
    ]
    study = example(SMALL | DOSE_SEARCH | {"truth.efficacy": curves})
    best = type("Best", (), {"study": study})
    assert dose_set_check(study, best, tried=[], workers=None) is None
