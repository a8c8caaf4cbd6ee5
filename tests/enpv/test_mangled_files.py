"""Every reader, on damaged bytes of every kind of file: only a result or a clear error may come."""

import csv
import io
import shutil
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import enpv
from enpv.data.escalation import read_escalation
from enpv.data.phase2 import read_phase2
from enpv.data.spec import DataFile
from enpv.data.table import Table
from enpv.funding.asset_list import read_assets
from enpv.study.form import form_of
from enpv.templates import templates
from tests.studies import EXAMPLE, escalating, example

EXAMPLES = EXAMPLE.parent
PIECES = [
    b"",
    b"\n",
    b",",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"0",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"%",
    b": ",
    b"[",
    b"null",
    b"\xef\xbb\xbf",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**6),
        st.sampled_from([0, 1, 3, 40]),
        st.sampled_from(PIECES) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=4,
)
COHORTS = b"cohort,dose,toxicity,response\n" + b"1,0.1,no,1\n1,0,no,0\n2,0.25,yes,0\n2,0,no,1\n"


def mangled(content, edits):
    for place, length, piece in edits:
        start = place * 7919 % (len(content) + 1)
        content = content[:start] + piece + content[start + length :]
    return content


def as_workbook(content):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(content.decode().splitlines()):
        book.active.append(
            [float(cell) if cell.replace(".", "").isdigit() else cell for cell in row]
        )
    book.save(saved)
    return saved.getvalue()


def with_a_mangled_part(workbook, edits):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(saved, "w") as new:
        parts = [name for name in old.namelist() if "theme" not in name and "docProps" not in name]
        for name in old.namelist():
            is_hit = name == parts[edits[0][0] % len(parts)]
            new.writestr(name, mangled(old.read(name), edits[:1] * is_hit))
    return saved.getvalue()


def ends_well(read, *arguments):
    try:
        return read(*arguments) is not None
    except enpv.InputError as error:
        return all(each.source and each.message and each.fix for each in error.mistakes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("mangled") / "examples")


@pytest.mark.parametrize("template", templates())
@settings(max_examples=15)
@given(edits=EDITS)
def test_studies(folder, template, edits):
    lines = templates()[template].read_bytes().splitlines()
    content = mangled(b"\n".join(line.partition(b"#")[0].rstrip() for line in lines), edits)
    (folder / "mangled.yaml").write_bytes(content)
    assert ends_well(lambda: repr(enpv.check(folder / "mangled.yaml")))
    assert all(field.label for field in form_of(content.decode(errors="replace")))


@pytest.fixture(scope="module", params=["phase2", "escalation", "assets"])
def reader(request):
    """A sound file as CSV and as a workbook, and what reads it."""
    if request.param == "assets":
        portfolio = enpv.load_study(EXAMPLES / "portfolio.yaml").portfolio
        content = (EXAMPLES / "portfolio-assets.csv").read_bytes()
        return content, as_workbook(content), lambda path: read_assets(path, portfolio)
    study, content, read = escalating("stroke-crm"), COHORTS, read_escalation
    if request.param == "phase2":
        lines = (EXAMPLES / "neuropathic-pain-interim.csv").read_bytes().splitlines(keepends=True)
        study, content, read = example(), b"".join(lines[:30]), read_phase2
    return (
        content,
        as_workbook(content),
        lambda path: read(Table(path, DataFile(), study), study),
    )


@settings(max_examples=40)
@given(edits=EDITS)
def test_sheets(folder, reader, edits):
    text, workbook, read = reader
    (folder / "sound").write_bytes(text)
    assert read(folder / "sound")
    for content in (
        mangled(text, edits),
        mangled(workbook, edits),
        with_a_mangled_part(workbook, edits),
    ):
        (folder / "mangled").write_bytes(content)
        assert ends_well(read, folder / "mangled")
