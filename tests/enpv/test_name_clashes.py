"""A user's own modules with the names of enpv's packages."""

import os
import subprocess
import sys

import pytest

from enpv.name_clashes import LIBRARY
from tests.processes import ENVIRONMENT, Server, ended
from tests.studies import ROOT

NEVER_RUN = "raise SystemExit('the module was run')"


def run_script(folder, name="analysis.py"):
    (folder / name).write_text("import enpv; print(enpv.init().run['path'])")
    command = [sys.executable, folder / name]
    return subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)


def on_the_path(folder):
    return os.pathsep.join([str(folder), str(ROOT)])


@pytest.mark.parametrize("name", LIBRARY)
@pytest.mark.parametrize("form", ["{}.py", "{}/__init__.py"])
def test_the_error_names_what_to_rename(tmp_path, name, form):
    file = tmp_path / form.format(name)
    file.parent.mkdir(exist_ok=True)
    file.write_text(NEVER_RUN)
    place = file.parent if "/" in form else file
    assert run_script(tmp_path).stderr.endswith(
        f"ImportError: {place}: Python imports this in place of enpv's own '{name}'.\n"
        f"  Fix: Rename it, for example to my_{place.name}, and start again.\n"
    )


def test_the_script_itself_may_be_the_clash(tmp_path):
    (tmp_path / "reports.py").write_text(NEVER_RUN)
    said = run_script(tmp_path, "valuation.py").stderr
    assert "my_valuation.py" in said and "my_reports.py" in said


def test_plain_folders_and_names_that_a_script_does_not_need_do_no_harm(tmp_path):
    for name in LIBRARY:
        (tmp_path / name).mkdir()
        (tmp_path / name / "numbers.py").write_text(NEVER_RUN)
    for name in ("service.py", "cli.py"):
        (tmp_path / name).write_text(NEVER_RUN)
    assert run_script(tmp_path).stdout == "study.yaml\n"


@pytest.mark.parametrize(
    ("name", "command"), [("cli", "check"), ("service", "serve"), ("reports", "check")]
)
def test_the_command_exits_2_without_a_traceback(tmp_path, name, command):
    (tmp_path / f"{name}.py").write_text(NEVER_RUN)
    done = subprocess.run(
        [sys.executable, "-c", "import enpv_command; enpv_command.main()", command],
        env=ENVIRONMENT | {"PYTHONPATH": on_the_path(tmp_path)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.startswith(f"{tmp_path / name}.py: Python imports this")


@pytest.mark.slow
def test_a_servers_run_names_a_clash_that_was_made_after_it_started(tmp_path, monkeypatch):
    (own := tmp_path / "own").mkdir()
    monkeypatch.setitem(ENVIRONMENT, "PYTHONPATH", on_the_path(own))
    monkeypatch.chdir(tmp_path)
    with Server(tmp_path) as server, server.client() as api:
        study = api.post("/studies", json={"example": "decision-tree"}).json()["id"]
        (own / "service.py").touch()
        run = ended(api, api.post("/runs", json={"kind": "value", "study": study}).json())
        assert run["mistakes"][0]["source"] == str(own / "service.py")
        # The children work in the data folder, and must not import from it.
        (own / "service.py").rename(server.data / "reports.py")
        assert ended(api, api.post(f"/runs/{run['id']}/resume").json())["state"] == "finished"
