import codecs
import csv
import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import enpv
from cli.main import main
from tests.studies import EXAMPLE, FIXTURES, escalating

INTERIM = FIXTURES / "neuropathic-pain-interim.csv"
TEXT = INTERIM.read_text(encoding="utf-8")
HEADER, *ROWS = csv.reader(io.StringIO(TEXT))
STUDY = enpv.load_study(EXAMPLE, {"search": None})


@pytest.fixture(scope="module")
def clean():
    return enpv.decide(STUDY, INTERIM).result


def decided(tmp_path, content, study=STUDY, **options):
    path = tmp_path / "data.any"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return enpv.decide(study, path, **options)


def as_text(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the trial"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(
                [
                    float(cell)
                    if re.fullmatch(r"-?[\d.]+", cell)
                    else {"yes": True, "no": False}.get(cell, cell or None)
                    for cell in row
                ]
            )
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def with_cells(change):
    return as_text(
        [HEADER, *([change(column, cell) for column, cell in enumerate(row)] for row in ROWS)]
    )


TITLED = "Étude, données simulées – 12 µg\n\n" + TEXT
FORMS = {
    "mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TITLED.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "windows": TITLED.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
    "quoted commas": with_cells(lambda _, cell: cell.replace(".", ",")),
    "case and spaces": TEXT.upper().replace(",", " , "),
    "units": with_cells(
        lambda n, cell: f"{cell} mg" if n == 1 and cell.isdigit() else cell.title()
    ),
    "Y and N": TEXT.replace("yes", "Y").replace(",no\n", ",n\n"),
    "booleans": TEXT.replace("yes", "TRUE").replace(",no\n", ",FALSE\n"),
    "digits": TEXT.replace("yes", "1").replace(",no\n", ",0\n").replace("placebo", "0"),
    "NA": with_cells(lambda n, cell: cell or ["NA", ".", " "][n % 3]),
    "empty rows": TEXT.replace("\nSIM-03", "\n,,,,,\n\nSIM-03") + "\n\n",
    "shuffled": as_text([HEADER[::-1], *(row[::-1] for row in ROWS[::-1])]),
    "another column": as_text(
        [[*HEADER, "site"], *([*row, "nausea, dizziness, rash\nresolved"] for row in ROWS)]
    ),
    "xlsx": workbook([["A title"], [], HEADER, *ROWS]),
}


def test_every_row_of_the_example_is_read(clean):
    assert clean["rows"] == {"read": len(ROWS), "used": len(ROWS)}
    assert clean["patients"] == {
        "enrolled": 210,
        "completers": 150,
        "part_seen": 40,
        "not_seen": 20,
    }
    assert (clean["look"], clean["decision"]["action"]) == (1, "continue")
    placebo = [float(row[4]) for row in ROWS if row[1] == "placebo" and row[4]]
    assert clean["arms"][0]["observed"] == pytest.approx(np.mean(placebo))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_file_s_result(form, clean, tmp_path):
    assert decided(tmp_path, FORMS[form]).result == clean


def test_long_rows_and_mapped_headers_say_the_same(clean, tmp_path):
    rows = [
        [*row[:2], month, row[1 + month], row[5] * (month == 3)]
        for row in ROWS
        for month in (1, 2, 3)
        if row[1 + month] or month == 1
    ]
    long = as_text([["Who", "Group", "When", "NRS", "toxicity"], *rows]).replace("placebo", "P")
    columns = {"patient": "who", "dose": "group", "month": "when", "response": "nrs"}
    result = decided(
        tmp_path, long, columns=columns, overrides={"data.labels": {"P": "placebo"}}
    ).result
    assert result | {"rows": clean["rows"]} == clean
    weeks = {"data.columns.visits": ["w 1", "w 2", "w 3"]}
    assert decided(tmp_path, TEXT.replace("month", "W"), overrides=weeks).result == clean


def test_arm_summaries_give_their_patients_result(tmp_path):
    finished = [row for row in ROWS if row[4]]
    summaries = []
    for arm in dict.fromkeys(row[1] for row in finished):
        y = [float(row[4]) for row in finished if row[1] == arm]
        summaries.append(
            [
                arm,
                len(y),
                np.mean(y),
                np.std(y, ddof=1),
                sum(row[1:6:4] == [arm, "yes"] for row in finished),
            ]
        )
    by_arm = decided(
        tmp_path, as_text([["dose", "n", "mean", "sd", "toxicities"], *summaries]), look="final"
    ).result
    by_patient = decided(
        tmp_path,
        as_text([["dose", "response", "toxicity"], *([r[1], *r[4:]] for r in finished)]),
        look="final",
    ).result
    assert by_arm["enpv"] == pytest.approx(by_patient["enpv"])
    for ours, theirs in zip(by_arm["arms"], by_patient["arms"], strict=True):
        assert ours == pytest.approx(theirs)


def test_counts_under_a_patient_s_headers_are_still_counts(tmp_path):
    rows = "placebo,50,1.5,2,5\n9,50,2.8,2,5\n18,50,3.2,2,40\n"
    plain, other = (
        decided(tmp_path, header + rows, look="final").result
        for header in ("dose,patients,mean,sd,toxicities\n", "dose,n,response,sd,not tolerated\n")
    )
    assert plain == other
    assert (plain["patients"]["enrolled"], plain["arms"][5]["toxicities"]) == (150, 40)


def test_a_dropped_dose_is_not_phase3_s_second(tmp_path):
    rows = "dose,n,mean,sd\n0,50,1.5,2\n6,50,3,2\n9,50,3,2\n12,50,2.5,2\n15,50,2,2\n18,50,1.6,2\n"
    run = decided(tmp_path, rows, look="final", dropped=[6], overrides={"phase3.doses": 2})
    assert run.result["phase3"]["doses"] == ["9 mg", "12 mg"]


def test_a_missed_visit_is_left_out_of_that_visit_s_regression_alone(tmp_path):
    def means(rows):
        return [arm["mean"] for arm in decided(tmp_path, as_text(rows)).result["arms"]]

    # Nobody's latest visit is the first, so its regression is not used.
    whole = [HEADER, *(row for row in ROWS if row[3])]
    first, second = (
        [HEADER, *([*r[:n], "", *r[n + 1 :]] if r[0] < "SIM-009" else r for r in whole[1:])]
        for n in (2, 3)
    )
    assert means(first) == pytest.approx(means(whole), abs=1e-5)
    assert 1e-4 < np.abs(np.subtract(means(second), means(whole))).max() < 0.03
    itp = {"analysis.unfinished": "itp", "analysis.itp.rate_per_month": {"mean": -0.5, "sd": 1}}
    with pytest.raises(enpv.InputError, match=r"row 2: column 3.*has a later one"):
        decided(tmp_path, as_text(first), overrides=itp)


def test_a_final_analysis_needs_a_last_visit(tmp_path):
    with pytest.raises(enpv.InputError, match="nobody has a last visit"):
        decided(tmp_path, TEXT.replace("month 3", "month 3 score"), look="final")


def test_a_formula_that_gave_a_blank_is_a_blank(clean, tmp_path):
    source, target = zipfile.ZipFile(io.BytesIO(workbook(edited(211, 4, '=""')))), io.BytesIO()
    with zipfile.ZipFile(target, "w") as calculated:
        for name in source.namelist():
            calculated.writestr(name, source.read(name).replace(b'r="E211"', b'r="E211" t="str"'))
    assert decided(tmp_path, target.getvalue()).result == clean


def edited(row, column, cell):
    rows = [HEADER, *map(list, ROWS)]
    rows[row - 1] = [*rows[row - 1][:column], cell, *rows[row - 1][column + 1 :]]
    return rows


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        (as_text(edited(9, 0, "sim-002")), "row 9: column 1 (patient)", "also in row 3"),
        (as_text(edited(40, 1, "24")), "row 40: column 2 (dose)", "not an arm"),
        (as_text(edited(40, 1, "12 g")), "row 40: column 2", "not a dose"),
        (as_text(edited(40, 1, "")), "row 40: column 2", "no dose"),
        (as_text(edited(5, 2, "1,234")), "row 5: column 3 (month 1)", "decimal or in thousands"),
        (as_text(edited(5, 2, "<1")), "row 5: column 3", "not a usable number"),
        (as_text(edited(5, 2, "1e99")), "row 5: column 3", "not a usable number"),
        (as_text(edited(5, 5, "2")), "row 5: column 6", "not a yes or a no"),
        (as_text(edited(1, 3, "month 4")), "row 1: column 4", "no visit at month 4"),
        (as_text(edited(1, 0, "arm")), "row 1: column 2", "could also be the dose"),
        (workbook(edited(7, 4, "=1+1")), "row 7: column 5", "not a usable number"),
        (TEXT.replace("SIM-004,", "SIM-004,12,"), "row 5", "more cells"),
        (TEXT.replace("SIM-004,12,", "SIM-004,"), "row 5", "fewer cells"),
        (TEXT.replace("SIM-004,", '"SIM-004,'), "line 5", "quote"),
        (TEXT + "Total,,1,1,1,\n", "row 212", "no dose"),
        (TEXT.replace("dose", "group"), "data.any", "--column dose=HEADER"),
        (TEXT.partition("\n")[0], "row 1", "no rows"),
        (workbook([HEADER, *ROWS], [HEADER, *ROWS[:5]]), "data.any", "data.sheet"),
        (b"PK\x03\x04 no", "data.any", "cannot be read"),
        (b"", "data.any", "header"),
    ],
    ids=range(20),
)
def test_a_bad_file_names_its_place_and_leaves_nothing_behind(content, place, words, tmp_path):
    with pytest.raises(enpv.InputError) as caught:
        decided(tmp_path, content, out=tmp_path / "run")
    assert place in str(caught.value.mistakes[0])
    assert words in str(caught.value.mistakes[0])
    assert not (tmp_path / "run").exists()


@settings(max_examples=80)
@given(st.integers(0, 1500), st.integers(0, 30), st.text(',;"\t\n .-e1a\0', max_size=4))
def test_a_mangled_file_gives_a_result_or_a_clear_error(tmp_path_factory, start, length, junk):
    try:
        run = decided(tmp_path_factory.getbasetemp(), TEXT[:start] + junk + TEXT[start + length :])
    except enpv.InputError as error:
        assert all(each.message and each.fix for each in error.mistakes)
    else:
        assert json.loads(run.to_json())["result"]["rows"]["read"] >= 207


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_study_reads_the_same_in_each_encoding(encoding, tmp_path):
    source = FIXTURES / "irinotecan.yaml"
    (tmp_path / "study.yaml").write_bytes(source.read_text(encoding="utf-8").encode(encoding))
    assert enpv.load_study(tmp_path / "study.yaml") == enpv.load_study(source)


def test_the_command_writes_a_report_and_leaves_sunk_costs_out(tmp_path):
    def value(*options):
        arguments = ["decide", str(EXAMPLE), str(INTERIM), "--look", "final", "--json", *options]
        done = CliRunner().invoke(main, [*arguments, "--out", str(tmp_path / "run"), "--overwrite"])
        return json.loads(done.stdout)["result"]["phase3"]["value"]

    today = value("--elapsed-months", "0")
    assert value(
        "--elapsed-months",
        "24",
        "--set",
        "market.patent_years=18",
        "--set",
        "phase2_costs.fixed=900",
    ) == pytest.approx(today)
    assert "<svg" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_escalation_ends_by_handing_over_and_takes_rows_of_counts(tmp_path):
    study = escalating(
        "stroke-crm", {"escalation.kind": "three_plus_three", "escalation.controls_per_cohort": 0}
    )
    counts = "cohort,dose,n,DLT\n1,0.1,3,0\n2,0.25,3,1\n3,0.25,3,0\n4,0.5,3,2\n"
    run = decided(tmp_path, counts, study)
    assert (
        run.result["phase2_doses"]
        == enpv.decide(study, "1NNN 2NTN 2NNN 3TTN").result["phase2_doses"]
        == [0.1, 0.25]
    )
    assert "Phase 2 uses 0.1 and 0.25 mg/kg" in repr(run)


def test_letters_for_toxicity_alone_are_not_taken_for_no_response():
    study = escalating("paediatric-tpa", {"escalation.kind": "boin", "escalation.patients": 4})
    result = enpv.decide(study, "2NN 3NN").result
    assert (result["decision"]["action"], result["enpv"]) == ("select", None)
    assert "needs every patient's response" in result["notes"][0]
