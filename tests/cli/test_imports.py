"""Importing is most of what a small command costs, so each must do without what it does not use."""

import subprocess
import sys

import pytest

import enpv
from tests.studies import EXAMPLE

NEVER = {"matplotlib", "pandas", "openpyxl", "skopt", "scipy.stats", "scipy.optimize", "fastapi"}


def imported_by(*arguments):
    code = "import sys, cli.main; cli.main.main(standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return set(printed.splitlines()[-1].split())


def test_help_needs_only_click():
    imported = imported_by("--help")
    assert "click" in imported and not imported & {"numpy", "pydantic", "rich", *NEVER}


def test_check_needs_no_numerical_library_but_numpy():
    imported = imported_by("check", EXAMPLE)
    assert "pydantic" in imported and not imported & {"numba", "scipy", "jinja2", "rich", *NEVER}


def test_a_valuation_and_its_report_need_no_heavy_library(tmp_path):
    enpv.value(EXAMPLE, trials=100)  # so that the command has nothing to compile
    doubt = "market.margin={distribution: normal, mean: 0.6, sd: 0.05, lower: 0.4, upper: 0.8}"
    imported = imported_by("value", EXAMPLE, "--trials", 100, "--set", doubt, "--out", tmp_path)
    assert "Where the range comes from" in (tmp_path / "report.html").read_text("utf-8")
    assert not imported & {"numba", *NEVER}


def test_every_public_name_is_found_and_listed():
    assert all(getattr(enpv, name).__name__ == name for name in enpv.__all__)
    assert [name for name in dir(enpv) if not name.startswith("_")] == enpv.__all__
    with pytest.raises(AttributeError, match="no attribute 'valu'"):
        enpv.valu  # noqa: B018
