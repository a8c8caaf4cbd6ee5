import re
import runpy

import pytest

import enpv
from enpv.study.yaml_reader import parse_yaml
from tests.studies import EXAMPLE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET_PAGES = ("robustness.md", "market.md", "study-file.md", "go-no-go.md", "trial-data.md")


def blocks(name, language):
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


def test_the_reference_is_up_to_date():
    builder = runpy.run_path(str(ROOT / "docs" / "build_reference.py"))
    assert builder["PAGE"].read_text(encoding="utf-8") == builder["page"]()


@pytest.mark.slow
@pytest.mark.parametrize(
    "snippet",
    [each for page in SNIPPET_PAGES for each in blocks(page, "yaml")],
    ids=lambda text: text[:6],
)
def test_yaml_snippets_fit_the_example(snippet):
    sections = parse_yaml(snippet, "snippet").data
    overrides = {f"{s}.{key}": value for s, keys in sections.items() for key, value in keys.items()}
    assert enpv.check(EXAMPLE, overrides=overrides).result["description"]
    assert enpv.value(EXAMPLE, overrides=overrides, trials=200).result["enpv"]["se"] > 0


def test_the_smallest_escalation_study_runs():
    study = parse_yaml(blocks("escalation.md", "yaml")[0], "snippet").data
    overall = enpv.simulate(study, trials=500).result["escalation"]["overall"]
    assert overall["prob_right"] == overall["prob_selected"][3]


def test_the_smallest_portfolio_runs():
    result = enpv.portfolio(parse_yaml(blocks("portfolio.md", "yaml")[0], "snippet").data).result
    assert [asset["delay_years"] for asset in result["assets"]] == [0, 1]


def test_the_python_snippet_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("commands.md", "python")[0], {})
    assert "eNPV" in capsys.readouterr().out


@pytest.mark.slow
def test_the_page_on_your_own_python_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("own-python.md", "python")), {})
    printed = capsys.readouterr().out
    assert "arm_means" in printed and "rising_bar" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!#|https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_name_real_headings(page):
    links = re.findall(r"\]\(((?!https?:)[^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8"))
    missing = [
        f"{file}#{anchor}"
        for file, anchor in links
        if anchor not in anchors(page.parent / file if file else page)
    ]
    assert missing == []


def test_source_files_named_in_the_manual_exist():
    folders = "trialsim|valuation|optimizer|enpv|cli|service|tests|benchmarks|docs|examples"
    named = {
        path
        for page in PAGES
        if page.name != "architecture.md"  # its recipes name files for the reader to write
        for path in re.findall(rf"[` ]((?:{folders})/[\w./-]+)`", page.read_text(encoding="utf-8"))
    }
    assert "trialsim/parallel/allocation.py" in named
    assert sorted(path for path in named if not (ROOT / path).exists()) == []
