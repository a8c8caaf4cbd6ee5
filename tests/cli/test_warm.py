import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from cli.main import main
from tests.processes import ENPV, ENVIRONMENT
from tests.studies import EXAMPLE
from tests.trialsim.without_compiling import RUNS

FIXTURES = EXAMPLE.parent


def warm(*arguments):
    return CliRunner().invoke(main, ["warm", *map(str, arguments)], catch_exceptions=False)


def test_a_decision_tree_needs_nothing():
    done = warm(FIXTURES / "decision-tree.yaml")
    assert done.exit_code == 0
    assert done.stdout == "There is nothing to compile, since no trial is simulated.\n"


def test_a_study_that_is_not_there_is_named():
    done = warm("missing.yaml")
    assert done.exit_code == 2 and "missing.yaml" in done.stderr


def test_a_folder_that_cannot_be_written_is_refused_before_any_compiling(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("ENPV_CACHE_DIR", str(tmp_path / "a file" / "cache"))
    done = warm(EXAMPLE)
    assert done.exit_code == 2
    assert f"{tmp_path / 'a file' / 'cache'}: cannot keep compiled code here" in done.stderr
    assert "ENPV_CACHE_DIR" in done.stderr and "Compiling" not in done.stderr


@pytest.fixture
def run(tmp_path):
    """In a new process, with a cache that starts empty."""

    def in_a_new_process(*command):
        return subprocess.run(
            list(map(str, command)),
            env=ENVIRONMENT | {"ENPV_CACHE_DIR": str(tmp_path / "cache")},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=True,
        )

    return in_a_new_process


@pytest.mark.slow
def test_a_first_run_says_what_it_compiles_and_gives_the_digits_of_later_runs(run):
    value = [*ENPV, "value", EXAMPLE, "--trials=500", "--json"]
    first, second = run(*value, "--workers=2"), run(*value, "--workers=1")
    assert "Compiling the trial loop, part 1 of" in first.stderr
    assert "(this happens once)" in first.stderr
    assert "ompil" not in second.stderr
    assert json.loads(first.stdout)["result"] == json.loads(second.stdout)["result"]


@pytest.mark.slow
def test_a_warmed_study_compiles_nothing_in_any_command(run, tmp_path):
    study, data = FIXTURES / "stroke-crm.yaml", "1NNN"
    done = run(*ENPV, "warm", study)
    (folder,) = (tmp_path / "cache").iterdir()
    parts = sorted(folder.iterdir())
    assert done.stdout == f"Compiled {len(parts)} of {len(parts)} parts.\nCache: {folder}\n"
    run(*ENPV, "optimize", study, "--trials=500", "--set=search.designs=12")
    run(*ENPV, "decide", study, data)
    run(*ENPV, "pathways", study, "--cohorts=1")
    assert sorted(folder.iterdir()) == parts
    again = json.loads(run(*ENPV, "warm", study, "--json").stdout)
    assert again["result"]["parts"] == len(parts)
    assert (again["run"]["compiled"], again["run"]["cache"]) == (0, str(folder))


@pytest.mark.slow
def test_with_no_study_it_compiles_all_that_is_built_in(run, tmp_path):
    run(*ENPV, "warm")
    parts = sorted((tmp_path / "cache").rglob("*"))
    run(sys.executable, "-m", "tests.trialsim.without_compiling", *RUNS)
    run(*ENPV, "decide", EXAMPLE, FIXTURES / "neuropathic-pain-interim.csv")
    run(*ENPV, "portfolio", FIXTURES / "portfolio.yaml", "--trials=500")
    assert sorted((tmp_path / "cache").rglob("*")) == parts
