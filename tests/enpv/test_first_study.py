"""`enpv init --area`"""

import re
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner

import enpv
from cli.main import main
from enpv.runs.inert import inert_match
from tests.studies import run_of
from valuation.industry.areas import AREAS
from valuation.industry.comparison import compared

ASTHMA = {"area": "respiratory", "doses": [50, 100, 200, 400], "placebo": 60, "sd": 350}
ASTHMA |= {"effect": 150, "least_effect": 80, "peak_sales": 900, "patent_years": 14}
RELAPSE = {"endpoint": "binary", "better": "lower", "placebo": 0.4, "effect": 0.15}


@pytest.fixture
def write(tmp_path):
    def written(**options):
        return enpv.init(out=tmp_path / "study.yaml", overwrite=True, **options)

    return written


def text_of(result):
    return Path(result.run["path"]).read_text(encoding="utf-8")


def comparisons(study, trials):
    run = run_of(enpv.load_study(study, {"simulation.trials": trials}))
    return compared(study.area, run.implied(), "$M")["comparisons"]


def test_the_users_numbers_reach_the_study(write):
    study = write(**ASTHMA).study
    assert (study.area, study.doses) == ("respiratory", (50, 100, 200, 400))
    assert (study.truth.placebo, study.truth.sd) == (60, 350)
    assert study.truth.efficacy[1].max_effect.median == 150
    assert study.utility.of(80, 0.1) == study.utility.csmu
    assert study.market.table()[study.market.effect.index(150), 0] == 900
    assert study.market.patent_years == 14


def test_the_planned_phase2_lasts_and_costs_what_the_areas_does(write):
    study = write(**ASTHMA).study
    assert study.planned_months() == pytest.approx(3.5 * 12, abs=0.2)
    assert study.planned_cost() / study.design.patients == pytest.approx(0.043563, rel=0.01)


def test_the_written_weight_is_the_one_that_the_report_would_solve_for(write):
    match = inert_match(write(**RELAPSE).study)
    assert match["given"] == pytest.approx(match["solved"]["mean"], abs=0.005)


def test_each_number_says_where_it_comes_from(write):
    text = text_of(write(**RELAPSE))
    assumptions = text.partition("\nuncertain:")[0].partition("\narea:")[2].splitlines()[1:]
    marked = re.compile(r"# (yours|default|benchmark|ours)")
    for above, line in pairwise(assumptions):
        if re.search(r"[ \[]\d", line.partition("#")[0]):
            assert marked.search(line) or (above.partition("#")[0].strip()[-1] == ":"), line
    assert re.search(r"placebo: 0.4 +# yours", text)
    assert re.search(r"patent_years: 15 +# default", text)


@pytest.mark.parametrize("area", AREAS)
def test_every_areas_study_passes_its_checks_with_no_caution(write, area):
    assert enpv.check(write(area=area).run["path"]).result["cautions"] == []


@pytest.mark.parametrize(
    "options",
    [
        {"sd": 1e-3, "placebo": -2e-4, "better": "lower", "doses": [1e11, 3e12, 2e13]},
        {"sd": 1e6, "placebo": 5e8, "doses": [0.001], "dose_unit": 'a "unit": # of mine'},
        {"sd": 1, "effect": 0.4, "least_effect": 0.4, "doses": [1, 2]},
        {"sd": 1, "effect": 0.02, "patent_years": 0},
        {"sd": 1, "least_effect": 10},
        {"endpoint": "binary", "placebo": 0.9, "effect": 0.0999999},
        {"endpoint": "binary", "placebo": 0.001, "better": "lower"},
        {"endpoint": "binary", "least_effect": 0.6},
    ],
    ids=str,
)
def test_any_scale_makes_a_valid_study(write, options):
    assert enpv.check(write(**options).run["path"]).result["description"]


def test_the_answer_depends_on_neither_the_scale_nor_the_direction(write):
    def enpv_of(**options):
        study = enpv.load_study(write(**options).study, {"simulation.trials": 2000})
        return run_of(study).worth.enpv

    plain = enpv_of(sd=1, effect=0.4)
    other = enpv_of(sd=250, effect=100, placebo=-900, better="lower", doses=[1e3, 2e3, 4e3, 8e3])
    assert other["mean"] == pytest.approx(plain["mean"], abs=plain["se"])


@pytest.mark.slow
@pytest.mark.parametrize("endpoint", ["continuous", "binary"])
@pytest.mark.parametrize("area", AREAS)
def test_every_areas_study_is_near_its_benchmarks_or_says_why_not(write, area, endpoint):
    written = write(area=area, endpoint=endpoint)
    far = {(r["measure"], r["phase"]) for r in comparisons(written.study, 4000) if r["far_apart"]}
    explained = "may still be far" in text_of(written).replace("\n# ", " ")
    assert far <= ({("success_rate", "phase3")} if explained else set())


@pytest.mark.slow
@pytest.mark.parametrize("options", [ASTHMA, RELAPSE], ids=["continuous", "binary"])
def test_the_study_runs_as_it_is_under_each_command(write, options):
    path = write(**options).run["path"]
    valued = enpv.value(path, trials=1000).result["enpv"]
    assert enpv.scenarios(path, trials=1000).result["enpv"] == valued
    assert enpv.optimize(path, trials=1000, overrides={"search.designs": 6}).result["feasible"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--area lungs", "'respiratory'"),
        ("--effect 150", "--sd: a response or an effect means nothing without"),
        ("--sd 2 --effect -1", "also say that lower is better"),
        ("--sd 0.35 --effect 150", "the same units"),
        ("--sd 2 --effect 1 --least-effect 1.5", "Swap the two"),
        ("--endpoint binary --placebo 30", "30% is 0.3"),
        ("--endpoint binary --effect 15", "15 points is 0.15"),
        ("--endpoint binary --sd 1", "no sd of its own"),
        ("--doses 20,10", "must rise"),
        ("--doses 10mg", "with no unit"),
        ("--peak-sales 1200000000", "$1.2 billion is 1200"),
        ("--patent-years nan", "finite"),
        ("stroke-crm --area neurology", "takes no area"),
    ],
)
def test_a_wrong_option_is_named_and_nothing_is_written(words, said, tmp_path):
    done = CliRunner().invoke(main, ["init", *words.split(), "--out", str(tmp_path)])
    assert done.exit_code == 2 and said in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_the_command_names_the_next_step_and_keeps_an_existing_file(tmp_path):
    command = ["init", str(tmp_path / "mine.yaml"), "--area", "CNS"]
    assert "Next: enpv value" in CliRunner().invoke(main, command).stdout
    assert "this file exists" in CliRunner().invoke(main, command).stderr
