"""Output that is redirected in one of Windows' code pages, or as ASCII."""

import io
import json
import re
from contextlib import redirect_stdout

import pytest
from click.testing import CliRunner

import enpv
from cli.main import main
from reports.formats.narrow_encodings import STAND_INS
from tests.studies import FIXTURES

ENCODINGS = ["cp1252", "cp437", "ascii"]
NAME = "Łódź α ≥ 試"


def printed(encoding, *arguments):
    done = CliRunner(encoding).invoke(main, list(map(str, arguments)), catch_exceptions=False)
    return (done.stdout_bytes + done.stderr_bytes * bool(done.exit_code)).decode(encoding)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_search_keeps_every_figure_and_sign(search_run, encoding):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(search_run, flush=True)
    text = stream.buffer.getvalue().decode(encoding)
    assert "\\" not in text and "?" not in text
    usual = repr(search_run).replace("−", "-")
    assert sorted(re.findall(r"-?\d[\d.]*", text)) == sorted(re.findall(r"-?\d[\d.]*", usual))
    assert text.count("+/-") + text.count("±") == usual.count("±")
    constraints = text[text.index("Constraint  ") :].partition("\n\n")[0].splitlines()
    assert len({len(line) for line in constraints}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_commands_errors_and_json(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    value = ["value", FIXTURES / "decision-tree.yaml", "--set", f"name={NAME}"]
    assert re.match(r"L[oó]dz (alpha|α) (>=|≥) \?\n", printed(encoding, *value))
    assert json.loads(printed(encoding, *value, "--json"))["result"]["name"] == NAME
    assert printed(encoding, "check", "ψ.yaml").startswith("psi.yaml: ")
    assert printed(encoding, "init", "my study.yaml").endswith('enpv optimize "my study.yaml"\n')


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("−87.6 ± 1.0", "-87.6 +/- 1.0"),
        ("2×10¹² vg, 10⁻³ µg/m²", "2x10^12 vg, 10^-3 ug/m^2"),
        ("1½ years", "1 1/2 years"),
        ("€5M… Δ", "EUR5M... Delta"),
    ],
)
def test_stand_ins_do_not_change_a_number(text, shown):
    assert text.encode("ascii", STAND_INS).decode() == shown


def test_a_report_quotes_its_command_for_every_shell():
    result = enpv.pathways(FIXTURES / "stroke-crm.yaml", after="1NNN 2NNN", cohorts=1)
    assert "--after &#34;1NNN 2NNN&#34;" in result.to_html()
