"""Real trials' files: units, standard errors, baselines, visits, ADaM, and data off the scale."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner

import enpv
from cli.main import main
from enpv.data.phase2 import read_phase2
from enpv.data.scale import scale_warnings
from enpv.data.spec import DataFile
from enpv.data.table import Table
from tests.enpv.data.saved_forms import as_workbook
from tests.studies import EXAMPLE, FIXED, ROOT, binary_example, example

FAULTS = ROOT / "tests" / "faults" / "trial-data"
PAIN = example()
ADAM = pd.read_csv(FAULTS / "adam-long-file" / "data.csv")
ADAM_STUDY = FAULTS / "adam-long-file" / "study.yaml"


def decided(folder, file, **options):
    return enpv.decide(FAULTS / folder / "study.yaml", FAULTS / folder / file, **options)


def said(run):
    return " ".join(repr(run).split())


@pytest.fixture
def read(tmp_path):
    def reading(content, study=PAIN, **settings):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = Table(path, DataFile(**settings), study)
        data = read_phase2(table, study)
        table.close()
        return data, " ".join(table.cautions + table.notes)

    return reading


def test_dates_in_an_unread_column_say_nothing_of_the_decimal_mark():
    result = enpv.decide(EXAMPLE, FAULTS / "thousands-with-dates" / "data.csv").result
    assert [result["arms"][arm]["observed"] for arm in (0, 5)] == [875, 1275]


def test_data_in_another_unit_get_a_warning_or_are_converted():
    in_ml = decided("data-in-other-unit", "ml.csv")
    assert in_ml.result["decision"]["action"] == "go"
    assert "scale" not in said(in_ml)
    warned = said(decided("data-in-other-unit", "litres.csv"))
    assert "12 prior sd from the study's 1,250" in warned
    assert "give the response in 'L'" in warned
    converted = decided("data-in-other-unit", "litres.csv", overrides={"endpoint.unit": "mL"})
    assert converted.result["arms"] == [pytest.approx(arm) for arm in in_ml.result["arms"]]
    with pytest.raises(enpv.InputError, match=r"column 2 \(mean \(L\)\): its unit is not mmHg"):
        decided("data-in-other-unit", "litres.csv", overrides={"endpoint.unit": "mmHg"})


@pytest.mark.slow
def test_standard_errors_are_read_and_not_mistaken_for_standard_deviations():
    run = decided("glycobrom-standard-errors", "se.csv", overrides={"data.columns.sd": None})
    largest = max(test["statistic"] for test in run.result["mcp_mod"]["tests"])
    assert largest == pytest.approx(7.31, abs=0.005)  # DoseFinding's
    assert "scale" not in said(run)
    warned = said(decided("glycobrom-standard-errors", "data.csv"))
    assert "about 1/7.4 of the study's 0.11. If that column holds standard errors" in warned
    named = decided("glycobrom-standard-errors", "data.csv", columns={"se": "sdev"})
    assert named.result == run.result


@pytest.mark.slow
def test_each_mean_is_weighted_by_its_own_standard_error():
    """Under flat priors and a known sd, an arm's posterior sd is its standard error."""
    flat = {"mean": 0, "sd": 1000}
    analysis = {"model": "independent", "placebo": flat, "independent": flat}
    study = example({"design": FIXED, "analysis": analysis | {"sigma": {"centre": 2, "weight": 1}}})
    rows = {"dose": [0, 6, 12, 18], "n": 400, "mean": [1, 2, 3, 4], "se": [0.05, 0.1, 0.2, 0.1]}
    arms = enpv.decide(study, pd.DataFrame(rows)).result["arms"]
    assert [arm["sd"] for arm in arms] == pytest.approx(rows["se"], rel=0.01)
    assert [arm["patients"] for arm in arms] == [400] * 4


@pytest.mark.slow
@pytest.mark.parametrize(("file", "z", "by_wald"), [("none", 3.31, "stop"), ("one", 2.88, "go")])
def test_the_pooled_test_holds_when_nobody_responds_to_placebo(file, z, by_wald):
    wald = decided("zero-placebo-responders", f"{file}.csv")
    assert wald.result["decision"]["action"] == by_wald
    assert (f"find a signal: z = {z}" in said(wald)) == (by_wald == "stop")
    pooled = {"analysis.mcp_mod.binary_test": "pooled"}
    result = decided("zero-placebo-responders", f"{file}.csv", overrides=pooled).result
    assert (result["mcp_mod"]["signal"], result["decision"]["action"]) == (True, "go")
    assert max(t["statistic"] for t in result["mcp_mod"]["tests"]) == pytest.approx(z, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("look", [None, 1])
def test_no_fit_means_no_estimates(look, tmp_path):
    looks = {"design.looks": {"enrolled": [80]}, "design.futility": {"below": 0.1}}
    run = decided(
        "no-fit-invented-estimates",
        "data.csv",
        look=look,
        overrides=looks if look else None,
        out=tmp_path,
    )
    assert (run.result["selected"], run.result["enpv"], run.result["mcp_mod"]) == (None, None, None)
    for key in ("mean", "sd", "effect", "prob_csmu", "utility"):
        assert {arm.get(key) for arm in run.result["arms"]} == {None}
    assert [arm["observed"] for arm in run.result["arms"]] == [None, 0.15, 0.25, 0.4, 0.6]
    assert "no patient on placebo has a response" in said(run)
    assert "best dose is" not in said(run)
    for form in ("pdf", "xlsx", "csv"):
        assert enpv.report(tmp_path, format=form).run["report"]


@pytest.mark.slow
def test_baseline_rows_give_changes():
    run = decided("baseline-rows-circular-advice", "data.csv")
    assert [arm["observed"] for arm in run.result["arms"]] == [-60, -59.2, -57.6, -52, -36]
    assert "Each response is the change from baseline" in said(run)


@pytest.mark.parametrize(
    ("header", "rows", "setting", "last", "words"),
    [
        ("month 0,month 3", "6,8\n9,7,10", None, [2, 3], "change from baseline"),
        ("baseline,month 3", "60,62\n9,70,73", None, [2, 3], "change from baseline"),
        ("baseline,response", "6,2\n9,7,3", None, [2, 3], "no baseline subtracted"),
        ("week 0,week 12", "60,2\n9,70,3", None, [2, 3], "taken as they are"),
        ("month 0,month 3", "6,8\n9,7,10", "ignore", [8, 10], ""),
        ("baseline,response", "6,2\n9,7,3", "subtract", [-4, -4], "change from baseline"),
        ("month 0,month 3", "6,8\n9,,10", None, [2, np.nan], "no baseline for 1 patient"),
    ],
)
def test_a_baseline_is_subtracted_only_from_raw_values(read, header, rows, setting, last, words):
    data, notes = read(f"dose,{header}\nplacebo,{rows}\n", baseline=setting)
    assert data.response[:, -1] == pytest.approx(last, nan_ok=True)
    assert words in notes


@pytest.fixture(scope="module")
def adam_arms():
    arms = enpv.decide(ADAM_STUDY, FAULTS / "adam-long-file" / "data.csv").result["arms"]
    assert [arm["observed"] for arm in arms] == [2.5, 1.5, 0.5]
    return arms


def submitted():
    """With a second parameter, a repeated visit that is not flagged, and doses as numbers."""
    frame = pd.concat([ADAM, ADAM.assign(PARAMCD="NPI", CHG=9), ADAM[1:2].assign(ANL01FL="")])
    return frame.assign(
        TRTPN=frame.TRTP.map(lambda t: 0 if t == "Placebo" else 54 + 27 * ("H" in t))
    )


@pytest.mark.slow
@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_is_read_with_a_filter(version, adam_arms, tmp_path):
    path = str(tmp_path / "adqs.xpt")
    pyreadstat.write_xport(submitted(), path, file_format_version=version)
    with pytest.raises(enpv.InputError, match=r"(?s)ACTOT and NPI.*--where PARAMCD=ACTOT"):
        enpv.decide(ADAM_STUDY, path)
    with pytest.raises(enpv.InputError, match=r"(?s)row 49.*also in row 2.*--where ANL01FL=Y"):
        enpv.decide(ADAM_STUDY, path, where={"paramcd": "actot"})
    options = ["--where", "PARAMCD=ACTOT", "--where", "ANL01FL=Y", "--column", "dose=TRTPN"]
    command = ["decide", str(ADAM_STUDY), path, *options, "--json", "--out", str(tmp_path / "run")]
    result = json.loads(CliRunner().invoke(main, command).stdout)["result"]
    assert (result["arms"], result["rows"]) == (adam_arms, {"read": 49, "used": 24})
    assert enpv.decide(tmp_path / "run" / "study.yaml", path).result == result


def test_a_damaged_transport_file_is_refused(tmp_path):
    path = tmp_path / "adqs.xpt"
    pyreadstat.write_xport(ADAM, str(path), file_format_version=5)
    raw = path.read_bytes()
    for content, words in [
        (raw[:-7], "cut short"),
        (raw[:400], "SAS"),
        (raw + raw[240:], "several"),
    ]:
        path.write_bytes(content)
        with pytest.raises(enpv.InputError, match=words):
            enpv.decide(ADAM_STUDY, path)


@pytest.mark.slow
def test_a_data_frame_is_read_as_its_file_is(adam_arms, tmp_path):
    pyreadstat.write_xport(submitted(), str(tmp_path / "adqs.xpt"), file_format_version=5)
    frames = [
        ADAM,
        ADAM.convert_dtypes().set_index("USUBJID"),
        ADAM.astype({"TRTP": "category", "CHG": "float32"}),
        pd.read_sas(
            tmp_path / "adqs.xpt", encoding=None
        ),  # its text is bytes, and its zeros are 5e-79
    ]
    for frame in frames:
        run = enpv.decide(ADAM_STUDY, frame, where={"PARAMCD": ["ACTOT"], "ANL01FL": "Y"})
        assert run.result["arms"] == adam_arms
    assert enpv.decide(ADAM_STUDY, ADAM, columns={"response": "AVAL"}).result["arms"] == adam_arms
    with pytest.raises(enpv.InputError, match=r"the DataFrame, row 2: column 7 \(CHG\)"):
        enpv.decide(ADAM_STUDY, ADAM.assign(CHG=[None, "<1", *ADAM.CHG[2:]]))
    with pytest.raises(enpv.InputError, match="a list cannot be read"):
        enpv.decide(ADAM_STUDY, [1, 2])


@pytest.mark.slow
def test_adam_flags_that_the_filter_passes_over_are_pointed_out():
    flagged = ADAM.assign(DTYPE=["", "", "", "LOCF"] * 6, ITTFL=["N"] * 4 + ["Y"] * 20)
    notes = " ".join(enpv.decide(ADAM_STUDY, flagged).result["notes"])
    assert "DTYPE marks 6 rows as derived (LOCF)" in notes
    assert "ITTFL is not Y in 4 rows" in notes
    with pytest.raises(enpv.InputError, match=r"(?s)no row to be read has 'X'.*Use one of: ACTOT"):
        enpv.decide(ADAM_STUDY, ADAM, where={"PARAMCD": "X"})


@pytest.mark.parametrize(
    ("months", "header", "names", "settings"),
    [
        ([1, 2, 3], "visit", ["Week 4", "WK8", "12 weeks"], {}),
        ([0.92, 1.84, 2.76], "month (weeks)", ["4", "8", "12"], {}),
        ([1, 6, 12], "AVISIT", ["Week 4", "Week 26", "Week 52"], {}),
        ([0.25, 0.5, 1], "visit", ["Day 8", "Day 15", "Visit 5 (Day 29)"], {}),
        ([1, 2, 3], "visit", ["V3", "V4", "EOT"], {"visits": {"v3": 1, "V4": 2, "EOT": 3}}),
        ([1, 2, 3], "visit", ["3", "4", "9"], {"visits": {"3": 1, "4": 2, "9": 3}}),
    ],
)
def test_visits_are_known_by_name_or_by_time(read, months, header, names, settings):
    study = example(
        {
            "timeline.follow_up_months": months[-1],
            "timeline.visit_months": months[:2],
            "design": FIXED,
        }
    )
    rows = "".join(f"A,6,{name},{value}\n" for name, value in zip(names, "123", strict=True))
    text = f"id,dose,{header},response\nA,6,Screening,7\n{rows}"
    data, notes = read(text, study, **settings)
    assert data.response.tolist() == [[1, 2, 3]]
    assert "'Screening' were left out" in notes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,dose,visit,response\nA,9,1,1\nA,9,2,1\n", "time of the visit '.' is not known"),
        ("id,dose,visit,response\nA,9,Week 4,1\nA,9,Week 6,1\n", "row 3.*no visit at 'Week 6'"),
        ("dose (mg/kg),response\n9,1\n", "its unit is not mg"),
        ("dose,response,toxicity (0=yes)\n9,1,0\n", "how a yes or a no is coded"),
        ("dose,response,toxicity (grade)\n9,1,1\n", "how a yes or a no is coded"),
        ("dose,month 2 (L),month 3 (kg)\n9,1,1\n", "its unit is not l"),
        ("dose (mg),response\nµg,mL\n9,1\n", "the row of units says"),
        ("dose,n (thousands),mean,sd\n9,1,1,1\n", "cannot have a unit"),
        ("dose,n,mean,sd,toxicities (%)\n9,20,1,1,12\n", "does not fix a count"),
        ("dose,n,mean,sd,toxicities\n9,20,1,1,6/18\n", "not out of this row's 20"),
        ("dose,n,mean,sd\n0,20,1,1\n9,20,1,1\nTotal,50,1,1\n", "row 4.*not the others' total"),
        ("dose,month,n,mean,sd\n0,2,20,1,1\n9,2,20,1,1\n", "no row is of the last visit"),
        ("dose,treatment,response\n9,drug,1\n9,placebo,1\n", "could also be the dose"),
        ("id,dose,aval,chg\nA,9,5,1\n", "could also be the response"),
        ("id,dose,response,site\nA,9,1,\nB,9,1,200,\n", "row 3.*more cells"),
        ('dose,response\n0,"1,234"\n9,"2,345"\n', "decimal or in thousands"),
        ("dose,response\n0,850\n9,1.250\n", "decimal or in thousands"),
        ("dose,response\n9,10²\n", "not a usable number"),
        ("dose,response\n9,1½\n", "not a usable number"),
        ("dose,response\n9,12%\n", "endpoint.unit"),
        ("dose,response" + ",x" * 3_000_000 + "\n9,1\n", "line 1: this row has over 16,384"),
    ],
    ids=range(21),
)
def test_what_could_be_misread_is_refused(read, content, words):
    with pytest.raises(enpv.InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "dose,n,Mean (SD),toxicities\nplacebo,25,1.5 (2),5 (20%)\n9 mg,25,-3 ± 2,10/25\n",
        "dose (g),N,mean (SE),toxicities (%)\n0,25,1.5 (0.4),20\n0.009,25,−3 (0.4),40.0\n",
        "arm,dose,n,mean,sd,DLTs\nA,0,25,1·5,2,5\nB,9,25,(3),2*,10\n,,50,,,15\n* pooled\n",
        "| dose | n | mean | sd | dlt |\n|---|--:|---|---|---|\n|0|25|1.5|2|5|\n|9|25|-3|2|10|\n",
        "dose,week,n,mean,sd,dlt\n0,4,25,9,9,0\n0,12,25,1.5,2,5\n9,4,25,9,9,0\n9,12,25,-3,2,10\n",
    ],
    ids=range(5),
)
def test_arms_are_read_as_papers_print_them(read, content):
    data, _ = read(content)
    arms = [(data.response[data.arm == arm, -1], data.event[data.arm == arm]) for arm in (0, 2)]
    found = [[len(y), y.mean(), y.std(ddof=1), toxic.sum()] for y, toxic in arms]
    assert np.array(found) == pytest.approx(np.array([[25, 1.5, 2, 5], [25, -3, 2, 10]]))


def test_a_workbook_s_merged_cells_and_two_row_header(read):
    def merge(sheet):
        for cells in ("A1:A2", "B1:B2", "C1:E1", "B3:B4"):
            sheet.merge_cells(cells)
        sheet.row_dimensions[4].hidden = True

    rows = [
        ["Subject", "Dose", "Month"],
        [None, None, 1, 2, 3],
        ["A", 9, 1, 2, 3],
        ["B", "", 4, 5, 6],
    ]
    data, notes = read(as_workbook(rows, merge))
    assert (data.arm.tolist(), data.response.tolist()) == ([2, 2], [[1, 2, 3], [4, 5, 6]])
    assert "hides row 4" in notes
    with pytest.raises(enpv.InputError, match=r"row 4: column 5.*merged with the one above"):
        read(as_workbook(rows, lambda sheet: (merge(sheet), sheet.merge_cells("E3:E4"))))


def test_what_is_left_unused_is_said(read):
    _, notes = read("dose,week 2,week 12,given\n9,1,2,Placebo\n9,1,2,drug\n")
    assert "the data of 'week 2' were not used" in notes
    assert "In row 2, column 4 (given) says placebo" in notes


def test_a_guessed_encoding_gets_a_warning_and_a_named_one_does_not(read, tmp_path):
    text = "dose,response\nплацебо,1\n9,2\n"
    labels = {"плацебо": "placebo"}
    assert read(text.encode("cp1251"), encoding="cp1251", labels=labels)[1] == ""
    assert read(text, encoding="cp1251", labels=labels)[0].arm.tolist() == [0, 2]
    _, notes = read("dose,response,site\n9,2,Zürich\n".encode("cp1252"))
    assert "guessed to be Windows-1252. Line 2 then has 'Zürich'" in notes
    study = tmp_path / "study.yaml"
    study.write_bytes((ADAM_STUDY.read_text(encoding="utf-8") + "name: Étude\n").encode("cp1252"))
    assert "guessed to be Windows-1252" in said(enpv.check(study))


def test_ordinary_trials_get_no_warning_of_scale_and_miscoded_ones_do():
    rng, binary = np.random.default_rng(1), binary_example({"truth.placebo": 0.2})
    for _ in range(300):
        arm = np.repeat(range(4), rng.choice([2, 5, 20, 200]))
        response = rng.normal(1.5 + rng.normal(0, 0.7) + 0.3 * arm, 2 * rng.uniform(0.7, 1.4))
        assert scale_warnings(PAIN, arm, response, False) == []
        assert scale_warnings(binary, arm, 1.0 * (rng.random(len(arm)) < 0.25), False) == []
    arm = np.repeat(range(4), 100)
    response = rng.normal(1.5 + arm, 2)
    for changed, words in [
        (response * 10, "times the study's 2"),
        (response + 50, "prior sd from the study's"),
        (3 - response, "did clearly worse"),
        (np.r_[response[:-1], -999], "the farthest is −999"),
    ]:
        assert words in " ".join(scale_warnings(PAIN, arm, changed, False))
    assert "yes and no" in scale_warnings(binary, arm, 1.0 * (rng.random(400) > 0.2), False)[0]
