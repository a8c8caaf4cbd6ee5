"""A user's analysis: what it may return, and that a copy of a built-in model agrees with it."""

import inspect
import json
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import enpv
from tests.enpv.own_python.copies import INTERIM_DATA, OWN, finished_trial
from tests.processes import ENVIRONMENT
from tests.studies import ROOT, binary_example, escalating, example, near, one_truth, run_of
from trialsim.analysis.model import Contrast, Fit
from trialsim.analysis.recording import effect_sd
from trialsim.arms import Arms
from trialsim.endpoint import Endpoint
from trialsim.parallel.own.answers import FitReader
from trialsim.user_functions import FunctionMisused, UserFunction

MEAN, SE = np.array([0.2, 0.3, 0.6]), np.array([0.1, 0.2, 0.1])


def fit_of(returned, **endpoint):
    arms = Arms.of([1, 2], False, Endpoint(**endpoint), "mg")
    fit = Fit.empty(arms, 1024, [Contrast(0, 0.25)])
    FitReader(UserFunction("analysis", print), arms, fit).read(returned, 2.0, "some data")
    return fit


def test_estimates_become_a_normal_posterior():
    fit = fit_of({"mean": MEAN, "se": SE})
    sd = np.hypot(SE[0], SE[1:])
    assert fit.mean == pytest.approx(MEAN) and fit.variance == pytest.approx(SE**2)
    assert [effect_sd.py_func(fit, dose) for dose in (0, 1)] == pytest.approx(sd, rel=1e-5)
    assert fit.prob_contrast[0] == pytest.approx(stats.norm.sf(0.25, [0.1, 0.4], sd), abs=0.01)
    assert fit.sigma[0] == 2 and fit.signal[0]


def test_a_fitted_line_may_have_a_singular_covariance():
    line = np.array([[1, 0], [1, 1], [1, 2]])
    fit = fit_of({"mean": MEAN, "covariance": line @ np.diag([1, 0.04]) @ line.T, "signal": False})
    assert fit.effect_draws.std(1) == pytest.approx([0.2, 0.4], rel=1e-5)
    assert not fit.signal[0]


def test_draws_of_any_number_keep_their_weights():
    draws, weights = np.array([[0, 0.1, 1], [0, 0.3, 2], [1, 1.0, 1]]), [1, 2, 1]
    fit = fit_of({"draws": draws, "weights": weights, "sd": 3})
    assert fit.mean == pytest.approx(np.average(draws, 0, weights))
    assert fit.prob_contrast[0] == pytest.approx([0.5, 0.75]) and fit.sigma[0] == 3


def test_where_lower_is_better_a_lower_rate_is_a_benefit():
    fit = fit_of({"mean": MEAN, "se": SE}, kind="binary", better="lower")
    assert fit.effect_draws.mean(1) == pytest.approx([-0.1, -0.4], abs=1e-6)


def test_pandas_objects_are_read_by_the_arms_names():
    names = ["placebo", "1 mg", "2 mg"]
    mean, covariance = pd.Series(MEAN, names), pd.DataFrame(np.diag(SE**2), names, names)
    fit = fit_of({"mean": mean.sort_index(), "covariance": covariance.sort_index()})
    assert fit.mean == pytest.approx(MEAN) and fit.variance == pytest.approx(SE**2)


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ((MEAN, SE), "returned \\(array"),
        ({"mean": MEAN}, "with the keys"),
        ({"mean": MEAN, "se": SE, "df": 3}, "with the keys"),
        ({"mean": MEAN[1:], "se": SE[1:]}, "placebo, 1 mg, 2 mg, in that order"),
        ({"mean": [0, np.nan, 1], "se": SE}, "return None"),
        ({"mean": ["a", "b", "c"], "se": SE}, "Return numbers"),
        ({"mean": MEAN, "se": -SE}, "0 or more"),
        ({"mean": MEAN, "covariance": -np.eye(3)}, "no negative eigenvalue"),
        ({"mean": MEAN, "covariance": np.tri(3)}, "symmetric"),
        ({"draws": np.zeros((3, 100))}, "shape \\(draws, 3\\)"),
        ({"draws": np.zeros((2000, 3))}, "raise analysis.draws"),
        ({"draws": np.zeros((9, 3)), "weights": np.zeros(9)}, "not 0 to all"),
        ({"mean": MEAN, "se": SE, "sd": SE}, "one positive number"),
        ({"mean": MEAN, "se": SE, "signal": 0.03}, "True or False"),
    ],
)
def test_a_wrong_return_value_is_refused(returned, words):
    with pytest.raises(FunctionMisused, match=words):
        fit_of(returned)


def test_log_odds_are_not_taken_for_rates():
    with pytest.raises(FunctionMisused, match="not its log odds"):
        fit_of({"mean": MEAN - 1, "se": SE}, kind="binary")


def test_the_manual_shows_the_examples_analysis():
    body = inspect.getsource(OWN.independent_arms).partition("\n")[2]
    assert body in (ROOT / "docs" / "own-python.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_example_runs_as_a_script(capsys):
    runs = runpy.run_path(str(ROOT / "examples" / "own_python.py"), run_name="__main__")["runs"]
    assert near(runs["own Python"].result["enpv"], runs["built in"].result["enpv"]["mean"], 2)
    assert "prob_launch" in capsys.readouterr().out


def arm_means(trial):
    """A z-test's estimates, for the example's known sd of 2."""
    finished = ~np.isnan(trial.response)
    n = np.bincount(trial.arm[finished], minlength=len(trial.arms))
    if n.min() == 0:
        return None
    return {
        "mean": np.bincount(trial.arm[finished], trial.response[finished]) / n,
        "se": 2 / n**0.5,
    }


@pytest.mark.slow
def test_the_example_agrees_with_the_model_that_it_copies():
    """With 1,024 draws, the built-in model's own error near 0.99 shows in this paired test."""
    study = example(OWN.BUILT_IN | {"analysis.draws": 16384}, 4000)
    built_in, own = run_of(study), run_of(enpv.load_study(study, analysis=OWN.independent_arms))
    mean = own.truths.strata.mean
    for figure in (
        lambda run: run.values,
        lambda run: 1.0 * run.go,
        lambda run: 1.0 * run.readout.patients,
        *(lambda run, arm=arm: 1.0 * run.readout.assigned[:, arm] for arm in range(7)),
        *(lambda run, dose=dose: 1.0 * (run.readout.selected == dose) for dose in range(5)),
    ):
        assert near(mean(figure(own) - figure(built_in)), 0)


@pytest.mark.slow
@pytest.mark.parametrize("data", [INTERIM_DATA, finished_trial()], ids=["interim", "final"])
def test_decide_agrees_with_the_model_that_the_example_copies(data):
    built_in = enpv.decide(example(OWN.BUILT_IN), data).result
    own = enpv.decide(example(), data, analysis=OWN.independent_arms).result
    assert own["decision"]["action"] == built_in["decision"]["action"]
    for ours, theirs in zip(own["arms"], built_in["arms"], strict=True):
        assert ours["mean"] == pytest.approx(theirs["mean"], abs=theirs["sd"] / 50)
        assert ours["sd"] == pytest.approx(theirs["sd"], rel=0.02)
        assert ours.get("prob_csmu") == pytest.approx(theirs.get("prob_csmu"), abs=0.02)
    if built_in["enpv"]:
        assert own["enpv"]["mean"] == pytest.approx(built_in["enpv"]["mean"], rel=0.02)


@pytest.mark.slow
def test_a_z_test_has_its_textbook_power():
    changes = one_truth(0.5) | {
        "design": {"doses": [12], "patients": 200},
        "decision": {"rule": "effect", "margin": 0, "go_probability": 0.975},
        "scenarios": None,
    }
    go = enpv.simulate(example(changes, 8000), analysis=arm_means).result["overall"]["prob_go"]
    assert near(go, stats.norm.cdf(0.5 / np.sqrt(8 / 100) - stats.norm.ppf(0.975)))


@pytest.mark.slow
def test_no_fit_changes_nothing_at_an_interim_and_gives_no_go_at_the_end():
    overall = enpv.simulate(example(trials=50), analysis=lambda trial: None).result["overall"]
    assert [each["mean"] for each in overall["patients_by_arm"]] == pytest.approx([60] * 7)
    assert overall["prob_go"]["mean"] == 0
    assert overall["prob_final_fallback"]["no_fit"]["mean"] == pytest.approx(1)
    decided = enpv.decide(example(), finished_trial(), analysis=lambda trial: None).result
    assert "<lambda> returned None" in decided["decision"]["because"]


@pytest.mark.slow
def test_patients_are_not_made_up_from_a_summary_of_each_arm():
    by_arm = finished_trial().groupby("dose", sort=False)["response"].agg(["count", "mean", "std"])
    summary = by_arm.set_axis(["n", "mean", "sd"], axis=1).reset_index()
    with pytest.raises(enpv.InputError, match="only a row for each arm"):
        enpv.decide(example(), summary, analysis=arm_means)


@pytest.mark.slow
def test_an_analysis_of_rates_drives_a_choice_of_doses_and_a_phase2_after_escalation():
    def beta_binomial(trial):
        arms = len(trial.arms)
        yes, no = (np.bincount(trial.arm[trial.response == y], minlength=arms) for y in (1, 0))
        return {"draws": trial.rng.beta(1 + yes, 1 + no, (512, arms))}

    for study in (binary_example(), escalating("stroke-crm")):
        analysis = beta_binomial if study.endpoint.binary else OWN.independent_arms
        assert (
            0.05 < enpv.simulate(study, analysis=analysis).result["overall"]["prob_go"]["mean"] < 1
        )


@pytest.mark.slow
def test_it_runs_without_compiling_too():
    script = (
        "import enpv, json\n"
        "from tests.enpv.own_python.copies import OWN\n"
        "from tests.studies import example\n"
        "run = enpv.simulate(example(trials=36), analysis=OWN.independent_arms,\n"
        "    interim_rule=OWN.stop_when_clear, decision_rule=OWN.chance_of_csmu)\n"
        "print(json.dumps([run.result['overall'][key]['mean'] for key in ('prob_go', 'patients')]))"
    )
    plain, compiled = (
        json.loads(subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT | more))
        for more in ({"NUMBA_DISABLE_JIT": "1"}, {})
    )
    assert plain == pytest.approx(compiled)
