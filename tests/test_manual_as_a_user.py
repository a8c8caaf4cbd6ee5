"""The manual's commands and recipes, run as they are written."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from cli.main import main
from enpv.study.paths import field_at, fields_of
from enpv.study.spec import Study
from tests.studies import EXAMPLE, ROOT, copy_the_source


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def run_line(line):
    done = CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)
    assert done.exit_code == 0, (line, done.output)
    return done.stdout


def follow(page, study=None):
    said = []
    for language, block in re.findall(r"```(\w*)\n(.*?)```", text_of(page), re.DOTALL):
        if language == "yaml" and study:
            study.write_text(study.read_text("utf-8") + block, "utf-8")
        elif language == "sh":
            said += map(run_line, block.splitlines())
    return said


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    (tmp_path / "asthma.yaml").touch()
    said = follow("tutorial.md", tmp_path / "asthma.yaml")
    assert "more than your design" in " ".join(said[-2].split())
    assert "Note:" not in said[1] and "Expected NPV" in said[1]
    assert "far from the benchmarks" in said[6] and "To match the benchmark" in said[7]


@pytest.mark.slow
def test_the_page_on_benchmarks():
    assert "To match the benchmark for oncology" in follow("benchmarks.md")[-1]


@pytest.mark.slow
def test_the_how_to_and_the_other_pages_commands(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(EXAMPLE.with_name("neuropathic-pain-interim.csv"), tmp_path)
    assert len(follow("how-to.md")) == 12
    assert all([*follow("go-no-go.md"), *follow("escalation.md")])


@pytest.mark.slow
def test_the_notebook(capsys):
    names = runpy.run_path(str(ROOT / "examples" / "notebook.py"))
    assert names["search"].result["enpv"]["mean"] > names["valued"].result["enpv"]["mean"]
    assert "market.margin - Use 1 or less" in capsys.readouterr().out


def test_the_map_of_terms_names_real_fields():
    paths = [
        p
        for p in re.findall(r"`(\w+\.[\w.]+)`", text_of("terms.md"))
        if p.split(".")[0] in fields_of(Study)
    ]
    assert len(paths) > 30 and all(field_at(Study, path).description for path in paths)


@pytest.mark.slow
def test_a_new_model_takes_one_file_and_one_line(tmp_path):
    copy_the_source(tmp_path)
    curves = tmp_path / "trialsim" / "analysis" / "curves"
    recipe = text_of("architecture.md").partition("```python\n")[2].partition("```")[0]
    (curves / "linear.py").write_text(recipe, "utf-8")
    listing = (curves / "__init__.py").read_text("utf-8")
    (curves / "__init__.py").write_text(
        listing.replace("_FILES = (\n", '_FILES = (\n    "linear",\n'), "utf-8"
    )
    doses, means = np.array([0, 6, 12, 18]), np.array([1.4, 2.0, 2.1, 2.9])
    rows = [f"{dose},50,{mean},2" for dose, mean in zip(doses, means, strict=True)]
    (tmp_path / "arms.csv").write_text("\n".join(["dose,patients,mean,sd", *rows]))
    analysis = (
        "{model: linear, linear: {slope: {mean: 0.02, sd: 0.05}}, placebo: {mean: 1.5, sd: "
        "2}, sigma: {centre: 2, weight: 1e6}}"
    )
    code = f"import sys; sys.path[:0] = ['.', {str(ROOT)!r}]; from cli.main import main; main()"
    changes = [f"analysis={analysis}", "design={doses: [6, 12, 18], patients: 200}", "search=null"]
    command = [sys.executable, "-c", code, "decide", EXAMPLE, "arms.csv", "--json", "--out", "run"]
    printed = subprocess.check_output([*command, *(f"--set={each}" for each in changes)])
    design, prior = np.column_stack([np.ones(4), doses]), np.diag([1 / 2**2, 1 / 0.05**2])
    line = np.linalg.solve(
        prior + 12.5 * design.T @ design, prior @ [1.5, 0.02] + 12.5 * design.T @ means
    )
    found = [arm["mean"] for arm in json.loads(printed)["result"]["arms"]]
    assert found == pytest.approx(design @ line, abs=1e-3)
    assert "A straight line" in (tmp_path / "run" / "report.html").read_text("utf-8")
