"""The summary is printed before the report is drawn, and nothing is lost by that."""

import errno

import pytest
from click.testing import CliRunner

from cli.main import main
from enpv.runs.result import Result
from tests.studies import EXAMPLE

TREE = EXAMPLE.with_name("decision-tree.yaml")


def value(folder, *more):
    return CliRunner().invoke(main, ["value", str(TREE), "--out", str(folder), *more])


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_the_summary_is_printed_once_and_the_report_is_named_last(tmp_path):
    lines = value(tmp_path).stdout.splitlines()
    assert lines.count("A Phase 2 asset, as a decision tree") == 1
    assert lines[-2:] == ["", f"Report: {tmp_path / 'report.html'}"]


@pytest.mark.parametrize("as_json", [False, True])
def test_ctrl_c_during_the_report_leaves_the_result_and_names_no_file(
    tmp_path, monkeypatch, as_json
):
    with monkeypatch.context() as patch:
        patch.setattr(Result, "to_html", raising(KeyboardInterrupt()))
        stopped = value(tmp_path, *["--json"] * as_json)
    assert stopped.exit_code != 0 and "report.html" not in stopped.stdout
    assert ("eNPV" in stopped.stdout) != as_json
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "run.json", "study.yaml"}
    assert CliRunner().invoke(main, ["report", str(tmp_path)]).exit_code == 0


def test_a_closed_pipe_does_not_cost_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(Result, "__repr__", raising(BrokenPipeError(errno.EPIPE, "Broken pipe")))
    assert value(tmp_path).exit_code == 1
    assert (tmp_path / "report.html").read_text("utf-8").endswith("</html>")
