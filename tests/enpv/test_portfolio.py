import json
import subprocess
import sys

import numpy as np
import pytest

import enpv
from enpv.study.paths import plain
from tests.studies import FIXTURES, ROOT, example

LIST = """Our assets

Asset;Phase;Cost ($M);Duration (years);PoS;Payoff;Must fund;Needs
Ångström;Two;10,5;1,5;40%;;yes;
ÅNGSTRÖM ;Three;80;2;0,5;900;;
Follower;Two;5;1;30 %;200;no;ångström
"""


def tree(name, **more):
    stages = [
        {
            "name": "Two",
            "cost": 10,
            "duration_years": 1.5,
            "success_probability": 0.4,
            "patients": 300,
        },
        {"name": "Three", "cost": 80, "duration_years": 2, "success_probability": 0.5},
    ]
    return {"name": name, "stages": stages, "payoffs": [{"probability": 1, "value": 900}]} | more


def file(*assets, **more):
    portfolio = {"discount_rate": 0.1, "budgets": [100] * 4, "assets": assets} | more
    return {"format": 1, "portfolio": portfolio, "simulation": {"trials": 400, "draws": 20_000}}


def means(rows, key):
    return [row[key]["mean"] for row in rows]


def test_one_tree_by_hand():
    result = enpv.portfolio(file(tree("a"), budgets=[10, 50], patients=[200, 100])).result
    assert result["enpv"]["mean"] == pytest.approx(-10 - 32 / 1.1**1.5 + 180 / 1.1**3.5)
    assert means(result["years"], "spend") == pytest.approx([10, 32, 0])
    assert means(result["years"], "patients") == pytest.approx([200, 100, 0])
    assert means(result["years"][:2], "prob_overrun") == pytest.approx([0, 0.4], abs=0.012)
    assert means(result["launches_by_year"], "launches") == pytest.approx([0, 0, 0, 0.2])
    assert result["npv"]["prob_loss"]["mean"] == pytest.approx(0.8, abs=0.01)
    assert result["cvar"]["npv"]["mean"] == pytest.approx(-10 - 80 / 1.1**1.5)
    assert [point["funded"] for point in result["frontier"] if point["scale"] < 1] == [0] * 5


def test_a_delay_moves_the_spending_and_loses_value():
    asset = tree("a", max_delay_years=2, loss_per_year=0.2)
    result = enpv.portfolio(file(asset, budgets=[0, 10, 40])).result
    assert result["assets"][0]["delay_years"] == 1
    worth = (-10 - 32 / 1.1**1.5 + 0.8 * 180 / 1.1**3.5) / 1.1
    assert result["enpv"]["mean"] == pytest.approx(worth) == result["ranking"]["gain"]["mean"]
    assert sum(means(result["cash_by_year"], "discounted")) == pytest.approx(worth)
    assert means(result["cash_by_year"], "net")[:3] == pytest.approx([0, -10, -32])


def test_a_limit_on_overruns_holds_on_fresh_draws_and_a_shared_mechanism_costs():
    def run(correlation):
        assets = [tree(name, mechanism="m") for name in "abc"]
        shared = [{"name": "m", "correlation": correlation}]
        limits = {"budgets": [30, 170], "overrun_chance": 0.1, "mechanisms": shared}
        return enpv.portfolio(file(*assets, **limits)).result

    apart, together = run(0), run(0.9)
    assert apart["years"][1]["prob_overrun"]["mean"] == pytest.approx(0.4**3, abs=0.006)
    assert [sum(each["funded"] for each in r["assets"]) for r in (apart, together)] == [3, 2]
    assert together["next_budget"]["scale"] == 1.5 and together["gap"] == 0


def test_the_first_page_tells_of_forced_losses_unbudgeted_spending_and_the_margin():
    loser = tree("a", must_fund=True, payoffs=[{"probability": 1, "value": 200}])
    late = tree("b", max_delay_years=3, loss_per_year=0)
    run = enpv.portfolio(file(loser, late, budgets=[10], overrun_chance=0.1))
    said = " ".join(repr(run).split())
    assert [asset["funded"] for asset in run.result["assets"]] == [True, False]
    assert "funded only to meet a constraint: a" in said and "overrun chance of 9.4%" in said
    assert "$32M is expected to be spent after year 1" in said


@pytest.mark.parametrize("rate", [0, 0.1])
def test_the_tornado_is_exact_for_a_cost_and_a_payoff_in_one_year(rate):
    stage = {"name": "One", "cost": 100, "duration_years": 0.9, "success_probability": 0.5}
    asset = tree("a", stages=[stage], payoffs=[{"probability": 1, "value": 230}])
    bars = enpv.portfolio(file(asset, discount_rate=rate)).result["tornado"]
    (bar,) = (each for each in bars if each["name"] == "Discount rate")
    change = 115 * ((1.02 + rate) ** -0.9 - (1 + rate) ** -0.9)
    assert bar["high"]["change"]["mean"] == pytest.approx(change)


def test_a_column_that_is_not_read_is_named(tmp_path):
    assert "not read: Mandatory" in repr(listed(tmp_path, LIST.replace("Must fund", "Mandatory")))


def test_an_infeasible_portfolio_names_its_conflict():
    assets = tree("a", must_fund=True, needs=["b"]), tree("b"), tree("c", must_fund=True)
    run = enpv.portfolio(file(*assets, either_or=[["b", "c"]]))
    assert not run.result["feasible"]
    names = ["At most one of b, c", "a needs b", "a must be funded", "c must be funded"]
    assert run.result["conflict"] == names
    assert all(name in repr(run) and name in run.to_html() for name in names)


def test_a_delayed_study_is_its_valuation_with_less_patent_and_its_stored_copy_repeats(tmp_path):
    study = plain(
        example(
            {
                "market.competitor": {"probability": 0.5, "entry_years": 9, "takes": 0.3},
                "market.tax_rate": 0.2,
                "constraints": {},
            }
        )
    )
    asset = {"name": "pain", "study": study, "max_delay_years": 1, "must_fund": True}
    run = enpv.portfolio(file(asset, budgets=[0] + [500] * 9, patients=[1e6] * 10), out=tmp_path)
    later = {"market.patent_years": 15, "market.competitor.entry_years": 8}
    alone, result = enpv.value(study, overrides=later, trials=400, seed=1009).result, run.result
    assert result["enpv"]["mean"] == pytest.approx(alone["enpv"]["mean"] / 1.1)
    costs = -np.add(*(means(alone["cash_by_year"][:9], key) for key in ("phase2", "phase3")))
    assert means(result["years"][:10], "spend") == pytest.approx([0, *costs])
    patients = alone["overall"]["patients"]["mean"] + alone["phase3_patients"]["mean"]
    assert sum(means(result["years"], "patients")) == pytest.approx(patients)
    assert result["launches"]["mean"] == pytest.approx(alone["prob_launch"]["mean"])
    assert sum(means(result["waterfall"], "value")) == pytest.approx(result["enpv"]["mean"])
    loss = alone["npv"]["prob_loss"]["mean"]
    assert result["npv"]["prob_loss"]["mean"] == pytest.approx(loss, abs=0.012)
    assert enpv.portfolio(tmp_path / "study.yaml", workers=1).result == result


@pytest.mark.slow
def test_a_search_brings_its_best_design_and_cheaper_ones(tmp_path):
    space = {"design.patients": {"from": 120, "to": 360, "step": 60}}
    study = example({"search.space": space, "search.designs": 5, "constraints": {}}, 1000)
    search = enpv.optimize(study, out=tmp_path / "run")
    options = enpv.portfolio(file({"name": "pain", "run": str(tmp_path / "run")})).result["options"]
    assert options[0]["summary"] == search.result["best"]["summary"]
    sizes = [int(each["summary"].split()[0]) for each in options]
    assert len(sizes) > 1 and sizes == sorted(set(sizes), reverse=True)


def listed(tmp_path, text, encoding="utf-8"):
    (tmp_path / "assets.csv").write_bytes(text.encode(encoding))
    return enpv.portfolio(file(asset_list={"file": str(tmp_path / "assets.csv")}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_list_is_read_as_people_save_it(tmp_path, encoding):
    first, second = listed(tmp_path, LIST, encoding).study.portfolio.assets
    stages = [
        (s.cost, s.duration_years, s.success_probability) for s in first.stages + second.stages
    ]
    assert stages == [(10.5, 1.5, 0.4), (80, 2, 0.5), (5, 1, 0.3)]
    assert (first.name, first.must_fund, first.payoffs[0].value) == ("Ångström", True, 900)
    assert (second.must_fund, second.needs) == (False, ("Ångström",))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("(years)", "(cycles)", "row 3: column 4.*not a unit of time"),
        ("($M)", "(€M)", "this is in EUR"),
        ("40%", "40", "row 4.*not a share"),
        ("PoS", "PoS (%)", "row 5.*a share or a percentage"),
        ("40%;;", "40%;800;", "row 5.*differs from the asset's payoff in row 4"),
        ("Three", "two", "also has this stage in row 4"),
        (";200;", ";;", "has no payoff"),
        ("no;ångström", "no;other", "'other' is not known"),
        ("10,5;1,5;", "1,200;1.5;", "a decimal or in thousands"),
        ("Two;10,5;1,5;40%;;yes;\nÅNGSTRÖM ;Three", "Phase III;1;1;1;;;\nÅngström;P2b", "in order"),
        ("Follower", "", "row 6.*blank"),
        (";80;", ";-80;", "0 or more"),
        (";80;2;", ";80;2000;", "row 4.*duration_years"),
    ],
)
def test_a_list_that_could_be_misread_is_refused(tmp_path, old, new, said):
    with pytest.raises(enpv.InputError, match=said):
        listed(tmp_path, LIST.replace(old, new))


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (file(), "there are no assets"),
        (file(tree("a"), tree("a")), "used twice"),
        (file(tree("a", needs=["b"])), "no asset is named 'b'"),
        (file(tree("a"), either_or=[["a", "b"]]), "no asset is named 'b'"),
        (file(tree("a"), either_or=[["a", "a"]]), "named twice"),
        (file(tree("a", mechanism="m")), "no mechanism is named"),
        (file(tree("a", max_delay_years=1)), "Add loss_per_year"),
        (file(tree("a", known_after_stage=3)), r"assets\[0\]: known_after_stage: there are only 2"),
        (file(tree("a", study="a.yaml")), "does not use stages"),
        (file({"name": "a"}), "needs stages"),
        (file({"name": "a", "study": 3}), "not the name of a file"),
        (file({"name": "a", "study": "absent.yaml"}), "no such file"),
        (file({"name": "a", "run": "absent"}), "not a run folder"),
        (file({"name": "a", "study": file(tree("b"))}), "a portfolio, not an asset"),
        (
            file({"name": "a", "study": str(FIXTURES / "decision-tree.yaml")}, unit="€M"),
            "not €M",
        ),
        (
            file(tree("a", designs=[{"name": "b", "set": {"tree.discount_rate": 0}}])),
            "cannot change",
        ),
        (file(tree("a", designs=[{"name": "b", "set": {"design.patients": 9}}])), r"designs\[0\]"),
        (plain(example()), "not a portfolio"),
    ],
)
def test_bad_input_is_told_and_leaves_no_folder(tmp_path, data, said):
    with pytest.raises(enpv.InputError, match=said):
        enpv.portfolio(data, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_template_brings_its_files_and_other_commands_point_the_way(tmp_path):
    (tmp_path / "portfolio-assets.csv").write_text(LIST, encoding="utf-8")
    path = enpv.init("portfolio", out=tmp_path / "mine.yaml").run["path"]
    assert (tmp_path / "portfolio-assets.csv").read_text(encoding="utf-8") == LIST
    (tmp_path / "portfolio-assets.csv").unlink()
    enpv.init("portfolio", out=path, overwrite=True)
    assert len(enpv.check(path).result["description"]["Assets"]) == 10
    for command in (enpv.value, enpv.simulate, enpv.scenarios):
        with pytest.raises(enpv.InputError, match="Use `enpv portfolio`"):
            command(path)


@pytest.mark.slow
def test_the_solver_leaves_the_json_clean(tmp_path):
    random = np.random.default_rng(1)
    assets = [
        tree(f"a{n}", max_delay_years=2, loss_per_year=random.uniform(0, 0.1)) for n in range(12)
    ]
    for asset in assets:
        asset["stages"][1]["cost"] = random.uniform(40, 120)
    (tmp_path / "portfolio.yaml").write_text(json.dumps(file(*assets)), encoding="utf-8")
    command = [sys.executable, "-c", "from cli.main import main; main()", "portfolio", "--json"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert json.loads(printed)["result"]["gap"] == 0


def test_a_stored_portfolio_keeps_its_meaning():
    """Never edit the folder: it stands for what users have stored."""
    folder = ROOT / "tests/enpv/stored/portfolio-run-format-1"
    stored = json.loads((folder / "result.json").read_text(encoding="utf-8"))["result"]
    again = enpv.portfolio(folder / "study.yaml").result
    assert again["enpv"]["mean"] == pytest.approx(stored["enpv"]["mean"])


def pain(name, changes, **more):
    study = example({"design": {"doses": [6, 18], "patients": 200}, "scenarios": None} | changes)
    return {"name": name, "study": plain(study)} | more


INFLATION = {"market.cost_inflation": 0.1, "market.price_growth": 0.02}


def test_real_and_nominal_cash_under_one_rate_get_a_caution():
    def cautions(*assets):
        return " ".join(enpv.portfolio(file(*assets)).result["cautions"])

    rising = pain("Rising", INFLATION | {"constraints": None})
    assert "inflation for Rising, but not for Level, and all" in cautions(rising, tree("Level"))
    assert "inflation" not in cautions(rising)


def test_a_design_that_only_a_delay_takes_over_its_budget_is_still_offered_now():
    costs = {
        "phase2_costs": {"fixed": 10, "per_patient": 0},
        "constraints": {"phase2_budget": 11.5},
    }
    result = enpv.portfolio(file(pain("a", INFLATION | costs, max_delay_years=2))).result
    assert [each["delay_years"] for each in result["options"]] == [0]
    assert "is not offered with a delay of 1 or 2 years." in result["cautions"][0]
