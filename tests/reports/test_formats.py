import csv
import io
import json
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace

import openpyxl
import pypdf
import pytest
from click.testing import CliRunner

import enpv
from cli.main import main
from enpv.runs.stored import stored_run
from reports.document import Paragraph
from reports.formats.pdf import render_pdf
from tests.enpv.test_portfolio import file, tree
from tests.reports.results_schema import mistakes_in
from tests.reports.test_reports import Page
from tests.studies import FIXTURES, ROOT, escalating, example

NAMES = ["<script>", "=1+1", "#import", "$x$", "Ångström 研究", "{=SUM(A1)}", "*a* _b_ @c \\"]
EXAMPLES = FIXTURES
STORED = ROOT / "tests/enpv/stored"
TREE = EXAMPLES / "decision-tree.yaml"
FULLER = {
    "market.tax_rate": 0.2,
    "market.royalty": 0.05,
    "market.milestones": {"phase3_start": -30, "launch": 50},
    "market.tiers": [{"above": 0}, {"above": 0.3, "payoff": 100}],
}
FEW = {"scenarios": {"ranges": [{"name": "Price", "path": "market.margin", "values": [0.3, 0.6]}]}}
INTERIM = EXAMPLES / "neuropathic-pain-interim.csv"


def at_rate(rate, path):
    return {} if rate is None else {path: rate}


WITH_MONEY = {
    "value": lambda rate=None, **o: enpv.value(
        example(FULLER | at_rate(rate, "market.discount_rate"), 200), **o
    ),
    "tree": lambda rate=None, **o: enpv.value(
        TREE, overrides=at_rate(rate, "tree.discount_rate"), **o
    ),
    "scenarios": lambda rate=None, **o: enpv.scenarios(
        example(FEW | at_rate(rate, "market.discount_rate")), trials=200, **o
    ),
    "decide": lambda rate=None, **o: enpv.decide(
        example(FULLER | at_rate(rate, "market.discount_rate")), INTERIM, look="final", **o
    ),
    "portfolio": lambda rate=None, **o: enpv.portfolio(
        file(*map(tree, NAMES), budgets=[1000]),
        overrides=at_rate(rate, "portfolio.discount_rate"),
        **o,
    ),
}
RUNS = WITH_MONEY | {
    "first release": lambda out: shutil.copytree(STORED / "run-format-1", out),
    "stored portfolio": lambda out: shutil.copytree(STORED / "portfolio-run-format-1", out),
    "simulate": lambda out: enpv.simulate(example(trials=200), out=out),
    "pathways": lambda out: enpv.pathways(escalating("stroke-crm"), cohorts=1, out=out),
    "infeasible": lambda out: enpv.portfolio(file(tree("a", must_fund=True), budgets=[1]), out=out),
    "nothing funded": lambda out: enpv.portfolio(file(tree("a"), budgets=[1]), out=out),
    "validate": lambda out: enpv.validate(ROOT / "enpv/validation/rnpv.json", out=out),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")

    def folder(kind):
        if not (root / kind).exists():
            RUNS[kind](out=root / kind)
        return root / kind

    return folder


def report(folder, form):
    return enpv.report(folder, format=form).run["report"]


def pdf_pages(folder):
    return [page.extract_text() for page in pypdf.PdfReader(report(folder, "pdf")).pages]


def worth(result):
    return result["phase3"]["value"] if result.get("phase3") else result["enpv"]["mean"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", RUNS)
def test_each_kind_of_run_is_set_again_without_simulating(stored, kind, monkeypatch):
    folder = stored(kind)
    page = folder / "report.html"
    before = page.read_bytes() if page.exists() else None
    monkeypatch.setattr("trialsim.truth.draw.draw_truths", None)
    monkeypatch.setattr("enpv.runs.governance.valuer.draw_truths", None)
    for form, start in (("html", b"<!DOCTYPE"), ("pdf", b"%PDF"), ("xlsx", b"PK")):
        printed = CliRunner().invoke(main, ["report", str(folder), "--format", form])
        assert printed.stdout == f"{folder / f'report.{form}'}\n"
        assert (folder / f"report.{form}").read_bytes().lstrip().startswith(start)
    assert before in (None, page.read_bytes())


@pytest.mark.parametrize("kind", RUNS)
def test_each_kind_of_run_fits_the_schema_of_results(stored, kind):
    assert mistakes_in(stored_run(stored(kind)).to_json()) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["value", "tree", "scenarios", "portfolio"])
def test_the_first_page_stands_alone(stored, kind):
    first = pdf_pages(stored(kind))[0]
    parts = ("Worth today", "nine times in ten", "launch", "Money at risk", "alternatives")
    assert all(part in first for part in (*parts, "matter most", "Expected net present value"))


@pytest.mark.slow
@pytest.mark.parametrize(("lines", "pages"), [(10, 1), (47, 1), (70, 2)])
def test_a_long_first_page_is_set_smaller_and_loses_nothing(stored, lines, pages):
    brief = [Paragraph(f"Line {number}.") for number in range(lines)]
    document = replace(enpv.report(stored("tree"))._document(), brief=brief, sections=[])
    read = pypdf.PdfReader(io.BytesIO(render_pdf(document)[0])).pages
    assert f"Line {lines - 1}." in read[pages - 1].extract_text()


def test_the_workbook_says_which_value_of_going_on_it_adds_up():
    document = enpv.decide(example(), INTERIM, look="final")._document()
    assert document.cash.name == "eNPV of going on, under the analysis's priors"


@pytest.mark.parametrize("kind", WITH_MONEY)
def test_the_waterfall_the_cash_and_the_endings_each_sum_to_the_enpv(stored, kind):
    run = enpv.report(stored(kind))
    tables, total = run.tables, worth(run.result)
    assert tables["waterfall"]["value"].sum() == pytest.approx(total)
    assert tables["cash_by_year"]["discounted"].sum() == pytest.approx(total)
    if "endings" in tables:
        chance, npv = tables["endings"]["probability"], tables["endings"]["npv"]
        assert (chance.sum(), (chance * npv).sum()) == pytest.approx((1, total))


def test_revenue_in_the_waterfall_is_what_a_full_margin_would_earn(stored):
    steps = enpv.report(stored("value")).tables["waterfall"].set_index("step")["value"]
    whole = enpv.value(example(FULLER | {"market.margin": 1}, 200)).result["present_values"]
    assert steps["revenue"] + steps["payoffs"] == pytest.approx(whole["margin"]["mean"])


def calculated(sheet):
    """The few forms of formula that the workbook has, worked out from its inputs alone."""

    def value(name):
        formula = sheet[name].value
        if not isinstance(formula, str):
            return formula
        if span := re.fullmatch(r"=SUM\((.+)\)", formula):
            return sum(value(cell.coordinate) for row in sheet[span[1]] for cell in row)
        plain = formula[1:].replace("$", "").replace("^", "**")
        return eval(re.sub(r"[A-Z]\d+", lambda cell: f"({value(cell[0])})", plain))

    return value("B4")


@pytest.mark.parametrize("kind", WITH_MONEY)
def test_the_workbook_gives_the_enpv_at_its_own_rate_and_at_another(stored, kind):
    run = enpv.report(stored(kind), format="xlsx")
    sheet = openpyxl.load_workbook(run.run["report"])["eNPV"]
    assert calculated(sheet) == pytest.approx(worth(run.result), rel=1e-8)
    sheet["B3"] = 0.12
    assert calculated(sheet) == pytest.approx(worth(WITH_MONEY[kind](0.12).result), rel=0.005)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_recalculates_the_workbook(stored, tmp_path):
    expected = {}
    for kind in (*WITH_MONEY, "first release"):
        run = enpv.report(stored(kind), format="xlsx")
        # Saved by openpyxl, its formulas have no stored values.
        openpyxl.load_workbook(run.run["report"]).save(tmp_path / f"{kind}.xlsx")
        expected[f"{kind}.xlsx"] = worth(run.result)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "done"]
    subprocess.run([*command, *expected], cwd=tmp_path, check=True, capture_output=True)
    for name, total in expected.items():
        sheet = openpyxl.load_workbook(tmp_path / "done" / name, data_only=True)["eNPV"]
        assert sheet["B4"].value == pytest.approx(total, rel=1e-6)


def test_names_appear_as_typed_and_are_never_run(stored):
    folder = stored("portfolio")
    page, text = Page((folder / "report.html").read_text("utf-8")), "".join(pdf_pages(folder))
    assert "script" not in page.tags and all(name in page.text for name in NAMES)
    # Without a font for them, the last two letters of one name cannot be set.
    assert all(name.removesuffix(" 研究") in text for name in NAMES)
    book = openpyxl.load_workbook(report(folder, "xlsx"))
    assert [cell.value for cell in book["assets"]["A"][1:]] == NAMES
    with_formulas = {s.title for s in book for row in s for c in row if c.data_type == "f"}
    assert with_formulas == {"eNPV"}
    table = zipfile.ZipFile(report(folder, "csv")).read("assets.csv").decode("utf-8-sig")
    names = [row["asset"] for row in csv.DictReader(io.StringIO(table))]
    assert names == [name.replace("=1+1", "'=1+1") for name in NAMES]


def test_a_decision_is_valued_without_the_costs_of_the_trial_that_has_run():
    study = example({"phase2_costs": None, "constraints": None, "search": None})
    assert len(enpv.decide(study, INTERIM, look="final").result["phase3"]["tornado"]) >= 3


def test_overwriting_a_run_takes_its_reports_with_it(tmp_path):
    enpv.value(TREE, out=tmp_path)
    for form in ("pdf", "xlsx", "csv"):
        report(tmp_path, form)
    enpv.value(TREE, out=tmp_path, overwrite=True)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["report.html", "result.json", "run.json", "study.yaml"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda stored: stored["result"].pop("npv"), "not a result as enpv wrote it"),
        (lambda stored: stored.pop("run"), "not a result as enpv wrote it"),
        (lambda stored: stored["run"].update(format=2), "Install a newer enpv"),
    ],
)
def test_a_damaged_run_is_told_and_keeps_its_report(tmp_path, change, said):
    stored = json.loads(enpv.value(TREE, out=tmp_path).to_json())
    change(stored)
    (tmp_path / "result.json").write_text(json.dumps(stored), encoding="utf-8")
    before = (tmp_path / "report.html").read_bytes()
    with pytest.raises(enpv.InputError, match=said):
        enpv.report(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == before
