import json

import pytest
from click.testing import CliRunner

from cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False)

    assert invoke("init").exit_code == 0
    return invoke


@pytest.mark.slow
def test_init_then_optimize(run, tmp_path):
    done = run("optimize --trials 1000 --set search.designs=6")
    assert done.exit_code == 0
    assert "Your design" in done.stdout
    assert "Searching" in done.stderr
    assert (tmp_path / done.stdout.splitlines()[-1].removeprefix("Report: ")).is_file()


@pytest.mark.parametrize(
    "command", ["check", "simulate", pytest.param("value", marks=pytest.mark.slow)]
)
def test_json_is_one_object_that_depends_on_inputs_and_seed(run, command):
    first, again, other = (
        json.loads(run(f"{command} study.yaml --json --trials 200 --seed {seed}").stdout)
        for seed in (5, 5, 6)
    )
    assert list(first) == ["result", "run"]
    assert first["result"] == again["result"] != other["result"]


def test_set_reads_yaml(run):
    assert "6 and 18 mg against" in run("check --set design.doses=[6,18]").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("init", "this file exists"),
        ("init cancer", "no such template"),
        ("value nowhere.yaml", "no such file"),
        ("value .", "this is a folder"),
        ("value --set design.patients", "PATH=VALUE"),
        ("value --set market.margin=1.4", "market.margin: 1.4 is above"),
        ("value --workers 0", "Use 1 to"),
        ("value --out study.yaml", "cannot write here"),
        ("validate study.yaml", "not valid JSON"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, tmp_path, line, words):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


def test_a_failed_case_exits_1(run, tmp_path):
    (tmp_path / "cases.json").write_text('{"cases": [{"id": "a", "kind": "new"}]}')
    done = run("validate cases.json --json --out kept")
    assert done.exit_code == 1
    assert json.loads(done.stdout)["result"]["cases"][0]["passed"] is False
    assert "Unknown kind" in (tmp_path / "kept" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("opt", "plain,optimize"),
        ("init str", "plain,stroke-crm"),
        ("value --set design.looks.fi", "plain,design.looks.first_fraction"),
        ("decide study.yaml da", "file,da"),
    ],
)
def test_completion(run, typed, offered):
    asked = {
        "_ENPV_COMPLETE": "bash_complete",
        "COMP_WORDS": f"enpv {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert CliRunner().invoke(main, prog_name="enpv", env=asked).stdout.split() == [offered]
    assert "_ENPV_COMPLETE=zsh_complete" in run("completion zsh").stdout
