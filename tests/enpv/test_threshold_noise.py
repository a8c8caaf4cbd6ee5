"""The errors of figures under a calibrated go threshold, against their spread over seeds."""

import numpy as np
import pytest

import enpv
from enpv.runs.governance.valuer import Valuer
from enpv.runs.kept_trials import keeping_trials
from enpv.runs.revaluing import Levers, Revaluer
from enpv.runs.workers import Workers
from enpv.study.paths import plain
from tests.studies import ROOT
from trialsim.estimates import Strata, estimate
from valuation.threshold_noise import Calibrated
from valuation.worth import Worth

STUDY = ROOT / "tests" / "faults" / "numbers" / "scenarios-calibrated-se" / "study.yaml"


def error_over_spread(figures):
    spread = np.std([each["mean"] for each in figures], ddof=1)
    return np.mean([each["se"] for each in figures]) / spread


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_two_z_tests_and_their_difference_have_the_errors_of_repeated_runs(correlation):
    random, strata = np.random.default_rng(1), Strata(np.ones(1), np.array([1000]))
    keys, runs = np.arange(1000), []

    def worth(null, working):
        calibrated = Calibrated.on(0.5 + null / 20, strata, keys, 0.05)
        evidence = 0.6 + working / 20
        noise = calibrated.noise(lambda threshold: np.mean(evidence >= threshold))
        return Worth(1.0 * (evidence >= calibrated.threshold), strata, (noise,))

    for _ in range(400):
        one, own = random.standard_normal((2, 2, 1000))
        first, second = worth(*one), worth(*(correlation * one + (1 - correlation**2) ** 0.5 * own))
        runs.append((first.enpv, first.less(second), (first - second).enpv))
    for figures in zip(*runs, strict=True):
        assert error_over_spread(figures) == pytest.approx(1, abs=0.15)


def test_rows_are_matched_by_their_labels_and_a_missing_figure_keeps_its_error():
    def figures(threshold):
        rows = [{"step": "sales", "value": estimate(threshold, 0.1)}]
        more = [{"step": "tax", "value": estimate(9)}] if threshold < 0.5 else []
        return {"rows": more + rows, "given_go": None if threshold > 0.5 else estimate(1, 0.2)}

    found = Calibrated(0.5, 0.5 - 0.1 * 3**0.5, 0.5 + 0.1 * 3**0.5).with_noise(figures)
    assert found["rows"][0]["value"] == pytest.approx(estimate(0.5, np.hypot(0.1, 0.1)))
    assert found["given_go"] == estimate(1, 0.2)


def test_every_command_gives_the_threshold_s_noise(tmp_path):
    changes = {"simulation.trials": 600, "constraints.false_go": 0.5, "scenarios.what_ifs": []}
    study = enpv.load_study(STUDY, changes)
    with keeping_trials(tmp_path / "kept"):
        valued = enpv.value(study, out=tmp_path / "run").result
    fixed = {"decision": {"go_probability": valued["go_probability"]}}
    given = enpv.value(study, overrides=fixed).result
    noise = valued["calibration"]["enpv_se"]
    assert noise > 0
    assert valued["enpv"] == pytest.approx(
        estimate(given["enpv"]["mean"], np.hypot(given["enpv"]["se"], noise))
    )
    for key in ("prob_go", "prob_launch", "prob_false_go", "over_straight"):
        assert valued[key]["se"] > given[key]["se"]
    assert valued["overall"]["prob_go"] == pytest.approx(valued["prob_go"])
    assert valued["constraints"][0]["margin"] > given["constraints"][0]["margin"]
    assert enpv.scenarios(study, trials=600).result["enpv"] == valued["enpv"]
    levers = Revaluer(tmp_path / "run", tmp_path / "kept", Workers(1)).figures(Levers())
    assert (levers["enpv"], levers["change"]) == (valued["enpv"], estimate(0))
    space = {"search.space": {"design.patients": {"one_of": [300]}}}
    assert enpv.optimize(study, overrides=space).result["own"]["enpv"] == valued["enpv"]


def test_data_within_the_threshold_s_noise_are_called_too_close(tmp_path):
    def is_too_close(top_dose):
        rows = [f"{dose},50,{1.5 + top_dose * dose / 18},2,5" for dose in (0, 6, 9, 12, 15, 18)]
        (tmp_path / "arms.csv").write_text("\n".join(["dose,patients,mean,sd,toxicities", *rows]))
        result = enpv.decide(STUDY, tmp_path / "arms.csv", trials=400).result
        lenient, strict = result["calibration"]["go_probability_range"]
        reading = max(arm["prob_csmu"] for arm in result["arms"][1:])
        said = "too close to call" in result["decision"]["because"]
        assert said == (lenient <= reading < strict)
        return said

    assert list(map(is_too_close, (0, 0.8, 2))) == [False, True, False]


@pytest.mark.slow
def test_scenarios_report_the_spread_over_seeds():
    runs = [enpv.scenarios(STUDY, trials=2000, seed=seed).result for seed in range(1, 81)]
    for pick in (
        lambda run: run["enpv"],
        lambda run: run["what_ifs"][1]["change"],
        lambda run: run["what_ifs"][1]["prob_go"],
        lambda run: run["information"]["over_straight"],
        lambda run: run["decisions"]["overall"]["wrong_go"],
        lambda run: run["planned"]["npv"]["prob_loss"],
    ):
        assert error_over_spread(list(map(pick, runs))) == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_a_portfolio_reports_the_spread_over_seeds():
    study = plain(enpv.load_study(STUDY, {"scenarios": None}))
    portfolio = {
        "discount_rate": 0.1,
        "budgets": [500] * 5,
        "assets": [{"name": "a", "study": study}],
    }
    file = {"format": 1, "portfolio": portfolio, "simulation": {"trials": 2000, "draws": 20_000}}
    runs = [enpv.portfolio(file, seed=seed).result for seed in range(120)]
    assert error_over_spread([run["enpv"] for run in runs]) == pytest.approx(1, abs=0.25)
    # The errors of a portfolio's risks are upper bounds.
    assert 1 < error_over_spread([run["prob_launch"] for run in runs]) < 2


def test_a_change_of_money_alone_shares_its_threshold():
    valuer, study = Valuer(600, Workers(1)), enpv.load_study(STUDY)
    dearer = valuer.worth(study.varied({"phase2_costs.fixed": 14})[0])
    assert dearer.less(valuer.worth(study))["se"] == pytest.approx(0, abs=1e-5)
