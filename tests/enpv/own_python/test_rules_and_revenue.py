"""A user's rules and revenue model. These run in the loop that the example already compiles."""

import signal
import threading

import numpy as np
import pytest
from scipy.special import hyp1f1

import enpv
from tests.enpv.own_python.copies import INTERIM_DATA, OWN, finished_trial
from tests.studies import EXAMPLE, PLAIN, example, run_of
from valuation.revenue import revenue_model

CALIBRATED = {"decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.05}}
TINY_SEARCH = PLAIN | {"simulation.trials": 100, "search.trials": 100, "search.designs": 3}


def run_with(changes=None, trials=200, workers=2, **functions):
    return run_of(enpv.load_study(example(changes, trials), **functions), workers)


@pytest.mark.parametrize("changes", [{}, CALIBRATED], ids=["given", "calibrated"])
def test_a_copied_go_rule_makes_the_same_decisions(changes):
    built_in, own = run_with(changes), run_with(changes, decision_rule=OWN.chance_of_csmu)
    assert own.threshold == built_in.threshold
    assert 0.2 < own.go.mean() < 0.8
    assert np.array_equal(own.values, built_in.values)


def test_true_and_false_need_no_threshold():
    def says(trial):
        return trial.selected.prob_csmu >= 0.6

    for threshold in (None, 0, 1):
        own = run_with(decision_rule=says)
        own = own.under(own.study.varied({"decision.go_probability": threshold})[0])
        assert np.array_equal(own.go, run_with().go)


def test_a_copied_interim_rule_stops_the_same_trials():
    rule = {"reads": "utility", "margin": None}
    changes = {"design.futility": rule | {"below": 0.2}, "design.success": rule | {"above": 0.9}}

    def stop(trial):
        best = max(dose.prob_csmu for dose in trial.candidates)
        return "futility" if best < 0.2 else "success" if best > 0.9 else "continue"

    built_in, own = run_with(changes), run_with(interim_rule=stop)
    assert len(set(own.readout.stop)) == 3
    assert np.array_equal(own.readout.stop, built_in.readout.stop)
    assert np.array_equal(own.values, built_in.values)


def test_an_interim_rule_is_enough_for_the_looks_to_be_held():
    own = run_with({"design.allocation.kind": "fixed"}, 50, interim_rule=lambda trial: "futility")
    assert (own.readout.looks == 1).all() and not own.go.any()


def test_a_copied_revenue_table_gives_the_same_values():
    assert run_with(revenue=OWN.revenue_by_table).values == pytest.approx(run_with().values)
    by_value = {"decision": {"rule": "value"}}
    built_in, own = run_with(by_value), run_with(by_value, revenue=OWN.revenue_by_table)
    assert own.posterior_value.value == pytest.approx(
        built_in.posterior_value.value, rel=1e-3, abs=0.5
    )


def test_revenue_is_averaged_over_the_posterior_of_tolerability():
    def revenue(product):
        return product.effect * np.exp(-3 * product.non_tolerability)

    model = revenue_model(enpv.load_study(EXAMPLE, revenue=revenue).market)
    ours = model.expected(np.array([[1.0, 2.0]] * 2), np.array([0.3, 0.05]), np.array([20.0, 3.0]))
    for row, (alpha, weight) in zip(ours, ((6, 20), (0.15, 3)), strict=True):
        mean = hyp1f1(alpha, weight, -3)  # the Beta's moment-generating function
        assert row == pytest.approx([mean, 2 * mean], rel=1e-3)


def test_decide_agrees_with_the_built_in_rule_and_table():
    data, own = finished_trial(), {"decision_rule": OWN.chance_of_csmu}
    built_in = enpv.decide(example(), data).result
    copied = enpv.decide(example(), data, **own, revenue=OWN.revenue_by_table).result
    assert copied["decision"]["action"] == built_in["decision"]["action"] == "go"
    assert "chance_of_csmu returned" in copied["decision"]["because"]
    assert copied["enpv"]["mean"] == pytest.approx(built_in["enpv"]["mean"], rel=1e-3)
    assert "Revenue" in [bar["name"] for bar in copied["phase3"]["tornado"]]


def test_decide_follows_an_interim_rule():
    def give_up(trial):
        return "futility" if trial.look == 1 else "continue"

    decision = enpv.decide(example(), INTERIM_DATA, interim_rule=give_up).result["decision"]
    assert decision["action"] == "stop_for_futility"
    assert "give_up" in decision["because"] and "give_up" in decision["rule"]


def kept_by_rules(changes=None, workers=2):
    kept = []

    def keep(trial):
        kept.append(trial)
        return True if trial.is_final else "continue"

    return kept, run_with(changes, 40, workers, interim_rule=keep, decision_rule=keep)


def test_a_function_sees_what_has_happened_and_no_more():
    kept, run = kept_by_rules({"endpoint.better": "lower", "truth.placebo": 40.0})
    first, second, final = kept[:3]
    assert [each.look for each in kept[:3]] == [1, 2, None]
    assert [(arm.role, arm.dose) for arm in first.arms[::3]] == [
        ("control", 0),
        ("dose", 12),
        ("comparator", None),
    ]
    # At 20 patients a month, each month's visit is still to come for 20 more of the 210.
    assert first.visit_months.tolist() == [1, 2, 3]
    assert np.isfinite(first.visits).sum(0).tolist() == [190, 170, 150]
    assert np.array_equal(np.isnan(first.not_tolerated), np.isnan(first.response))
    assert np.array_equal(first.response[:150], final.response[:150])
    assert len(second.arm) == 315 and np.isfinite(final.visits).all()
    assert final.response[final.arm == 0].mean() == pytest.approx(40, abs=1)
    assert np.array_equal(np.bincount(final.arm), run.readout.assigned[0])
    assert final.selected.effect == pytest.approx(run.readout.selected_effect()[0], abs=1e-5)
    rate = run.readout.non_tolerability[0, final.selected.arm]
    assert final.selected.non_tolerability == pytest.approx(rate)
    assert first.patients.groupby("arm", observed=True).size().tolist() == [30] * 7
    assert np.array_equal(first.patients["visit_2"], first.visits[:, 1], equal_nan=True)
    with pytest.raises(ValueError, match="read-only"):
        first.response[0] = 0
    with pytest.raises(AttributeError):
        first.look = 2


def test_random_numbers_belong_to_the_trial_and_the_analysis():
    one, two = ([each.rng.random() for each in kept_by_rules(workers=n)[0]] for n in (1, 2))
    assert one == two and len(set(one)) == len(one)


def test_a_function_is_called_on_the_callers_thread():
    threads = set()
    run_with(decision_rule=lambda trial: bool(threads.add(threading.current_thread())))
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize(
    ("functions", "changes", "words"),
    [
        ({"decision_rule": lambda trial: None}, {}, "returned None for the data of"),
        ({"decision_rule": lambda trial: np.nan}, {}, "returned nan"),
        ({"decision_rule": lambda trial: 2.3}, {}, "a number from 0 to 1"),
        ({"decision_rule": lambda trial: trial.response > 0}, {}, "ndarray of shape"),
        ({"decision_rule": lambda trial: True}, CALIBRATED, "applies only to a number"),
        ({"interim_rule": lambda trial: False}, {}, 'Return "continue"'),
        ({"revenue": lambda product: 500}, {}, "a single number"),
        ({"revenue": lambda product: None}, {}, "returned None as its revenue"),
        ({"revenue": lambda product: product.effect - 1}, {}, "0 or more"),
        ({"revenue": lambda product: product.effect * np.nan}, {}, "returned nan"),
    ],
)
def test_a_wrong_return_value_is_refused(functions, changes, words):
    with pytest.raises(enpv.InputError, match=words) as raised:
        enpv.value(example(changes, 50), **functions)
    assert raised.value.mistakes[0].source == f"{next(iter(functions))}=<lambda>"


def test_a_number_needs_a_threshold():
    with pytest.raises(enpv.InputError, match="no threshold"):
        enpv.simulate(example({"decision": {"rule": "value"}}, 50), decision_rule=lambda _: 0.7)


@pytest.mark.parametrize("keyword", ["interim_rule", "decision_rule", "revenue"])
def test_a_functions_exception_reaches_its_author(keyword):
    calls = []

    def faulty(given):
        calls.append(given)
        raise ValueError("mine") from KeyError("its cause")

    with pytest.raises(ValueError, match="mine") as raised:
        enpv.value(example(trials=200), **{keyword: faulty})
    assert raised.type is ValueError and isinstance(raised.value.__cause__, KeyError)
    assert raised.traceback[-1].name == "faulty" and len(calls) == 1
    assert f"{keyword}=faulty" in raised.value.__notes__[0]


def test_ctrl_c_stops_the_run():
    calls = []

    def interrupted(trial):
        calls.append(trial)
        signal.default_int_handler(signal.SIGINT, None)

    with pytest.raises(KeyboardInterrupt):
        enpv.simulate(example(trials=200), decision_rule=interrupted)
    assert len(calls) == 1


def test_an_edit_to_a_closure_is_never_met_with_earlier_results():
    answer = [True]
    study = enpv.load_study(example(trials=50), decision_rule=lambda trial: answer[0])
    before = enpv.simulate(study).result["overall"]["prob_go"]["mean"]
    answer[0] = False
    after = enpv.simulate(study).result["overall"]["prob_go"]["mean"]
    assert before > 0.5 and after == 0


@pytest.mark.slow
def test_a_search_uses_the_functions_and_its_answer_keeps_them(tmp_path):
    own = {"decision_rule": OWN.chance_of_csmu, "revenue": OWN.revenue_by_table}
    built_in = enpv.optimize(EXAMPLE, overrides=TINY_SEARCH)
    search = enpv.optimize(EXAMPLE, overrides=TINY_SEARCH, out=tmp_path, **own)
    assert search.result["best"]["settings"] == built_in.result["best"]["settings"]
    assert search.result["enpv"] == pytest.approx(built_in.result["enpv"])
    valued, file = enpv.value(search.best), search.run["design"]
    assert valued.result["enpv"] == search.result["enpv"] == enpv.value(file, **own).result["enpv"]
    with pytest.raises(enpv.InputError, match="pass the function as `revenue=`"):
        enpv.value(file)
    with pytest.raises(enpv.InputError, match="cannot tell whether"):
        enpv.optimize(EXAMPLE, overrides=TINY_SEARCH, out=tmp_path, resume=True, **own)
    with pytest.raises(enpv.InputError, match="function_name"):
        enpv.optimize(EXAMPLE, overrides=TINY_SEARCH, out=tmp_path, resume=True)
    with pytest.raises(enpv.InputError, match="the search varies the go threshold"):
        enpv.optimize(EXAMPLE, overrides=TINY_SEARCH, decision_rule=lambda trial: True)


def test_a_what_if_scales_the_functions_revenue():
    def cases(path, **functions):
        varied = {"what_ifs": [{"name": "Half", "times": {path: 0.5}}], "ranges": [], "maps": []}
        found = enpv.scenarios(example({"scenarios": varied}), trials=100, **functions)
        return [case["enpv"]["mean"] for case in found.result["what_ifs"]]

    own = cases("market.revenue_factor", revenue=OWN.revenue_by_table)
    assert own == pytest.approx(cases("market.fifth_year_revenue"))
    with pytest.raises(enpv.InputError, match=r"use market\.revenue_factor"):
        cases("market.fifth_year_revenue", revenue=OWN.revenue_by_table)


def test_an_uncertain_factor_on_the_table_applies_to_the_functions_revenue():
    factor = {"distribution": "uniform", "lower": 0.5, "upper": 1.5}
    study = example({"uncertain": [{"path": "market.fifth_year_revenue", "times": factor}]}, 200)
    by_table = enpv.value(study).result["doubt"]
    by_function = enpv.value(study, revenue=OWN.revenue_by_table).result["doubt"]
    for rank, figure in by_table["percentiles"].items():
        assert by_function["percentiles"][rank]["mean"] == pytest.approx(figure["mean"])
