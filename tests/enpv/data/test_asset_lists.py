"""Asset lists as analysts keep them."""

import numpy as np
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import enpv
from enpv.funding.stage_order import first_out_of_order
from tests.enpv.data.saved_forms import as_workbook
from tests.studies import ROOT

FAULTS = ROOT / "tests" / "faults" / "asset-lists"
HEADER = "Asset,Stage,Cost,Duration,PoS,Payoff\n"
ROWS = "A,Phase 2,18,2,45%,1200\nA,Phase 3,85,3,60%,\nB,Phase 3,60,2,50%,450\n"
CLEAN = [[18, 2, 0.45, 1200], [85, 3, 0.6, 1200], [60, 2, 0.5, 450]]
CELLS = [
    HEADER.strip().split(","),
    ["A", "Phase 2", 18, 2, 0.45, 1200],
    ["A", "Phase 3", 85, 3, 0.6, None],
    ["B", "Phase 3", 60, 2, 0.5, 450],
]


def valued(file):
    changes = {"portfolio.asset_list.file": str(FAULTS / file), "simulation.draws": 100}
    return enpv.portfolio(FAULTS / "analyst-workbook" / "portfolio.yaml", overrides=changes)


@pytest.mark.parametrize(
    ("file", "worth", "words"),
    [
        ("thousands-point-with-dates/assets.csv", 353.3, ""),
        ("subtotal-rows-read-as-stages/assets.xlsx", 318.1, "Skipped rows 9, 14 and 17 as a total"),
        ("sorted-list-review-first/assets.xlsx", 318.1, "were put in their usual order"),
        ("shown-in-millions/assets.xlsx", 318.1, ""),
        ("thousands-and-decimal/assets.csv", -18 + 0.4 * 1100.5 / 1.1**1.5, ""),
        ("analyst-workbook/assets.xlsx", 318.1, "Skipped row 15 as a total"),
    ],
)
def test_lists_that_were_misread_or_refused(file, worth, words):
    run = valued(file)
    assert run.result["enpv"]["mean"] == pytest.approx(worth, abs=0.05)
    assert words in " ".join(repr(run).split())


@pytest.mark.parametrize("file", sorted((FAULTS / "analyst-workbook" / "one-change").iterdir()))
def test_each_of_an_analyst_s_habits_alone(file, read):
    found, notes = read(file.read_bytes())
    expected = np.array(read((FAULTS / "shown-in-millions" / "reference.xlsx").read_bytes())[0])
    if file.stem == "heads-months":  # its header says months, over the same figures
        expected[:, 1] /= 12
        assert "Check the unit of 'Duration (months)'" in notes
    assert np.array(found) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEADER + ROWS.replace("1200", "1 200").replace(",18,", ",$18,"), ""),
        (HEADER + ROWS.replace("1200", '"1,200"'), ""),
        (HEADER + ROWS.replace("1200", "$1.2bn").replace(",85,3,", ",85 M,36 months,"), ""),
        (HEADER + ROWS.replace(",18,", ",18¹,").replace("B,", "B*,") + "¹ Quoted, 2026\n", "row 5"),
        (HEADER + ",,$M,years,%,$M\n" + ROWS.replace("%", ""), ""),
        (HEADER + ROWS.replace("%", ""), "read as per cent"),
        (HEADER + "Oncology\n" + ROWS + ",,163,,,1650\n", "row 6 as a total"),
        (HEADER + ROWS + "Portfolio,Whole,163,7,14%,1650\n", "row 5 as a total"),
        (HEADER + ROWS + "Total,Phase 3,145,,,\nB total,,60,,,\n", "rows 5 and 6 as a total"),
        (HEADER + "A,To market,103,5,27%,\n" + ROWS, "row 2 as a total"),
        (HEADER + ROWS.replace("1200", "") + "A,Total,103,5,27%,1200\n", "row 5 as a total"),
        (HEADER + ROWS + "Total,,170,,,\n", "the costs do not add up"),
        (HEADER + "A,,,,,1200\n,2,18,2,45%,\n,3,85,3,60%,\nB,,,,,450\n,3,60,2,50%,\n", "A blank"),
        (HEADER + ROWS.replace("B,", HEADER + "B,"), "row 4"),
        (HEADER + "".join(ROWS.splitlines(True)[n] for n in (1, 2, 0)), "usual order"),
        (HEADER + ROWS.replace("B,Phase 3", "Total Knee,All phases"), ""),
        ("Budget: $200M\n" + HEADER + ROWS, ""),
        (
            "FY27 plan (all figures in $ thousands)\n" + HEADER + "A,II,18000,2,45%,1200000\n"
            "A,III,85000,3,60%,\nB,III,60000,2,50%,450000\n",
            "so it was converted",
        ),
        (
            "Asset,Stage,Cost ($),Duration,PoS,Payoff (USD bn)\nA,II,18000000,2,45%,1.2\n"
            "A,III,85000000,3,60%,\nB,III,60000000,2,50%,0.45\n",
            "",
        ),
        ("Asset,Stage,,,Probability,Value at\n,,Cost,Years,of success,launch\n" + ROWS, ""),
    ],
    ids=range(20),
)
def test_an_ordinary_list_is_read(read, content, words):
    found, notes = read(content)
    assert found == CLEAN
    assert words in notes and bool(words) == bool(notes)


@pytest.mark.parametrize(
    ("header", "number_format", "factor"),
    [
        ("Cost ($M)", "$#,##0,,", 1e6),
        ("Cost ($M)", '_($* #,##0.0,_);_($* \\(#,##0.0,\\);_($* "-"??_)', 1e3),
        ("Cost", '#,##0.0,,"M"', 1e6),
        ("Cost", "#,##0,,", 1e6),
        ("Cost ($)", "#,##0,,", 1e6),
        ("Cost ($M)", '[$$-409]0.000,"bn"', 1),
        ("Cost ($k)", "#,##0", 1e3),
    ],
)
def test_cells_shown_in_millions(read, header, number_format, factor):
    def show(sheet):
        sheet["C1"] = header
        for (cell,) in sheet["C2:C4"]:
            cell.value, cell.number_format = cell.value * factor, number_format

    assert read(as_workbook(CELLS, show)) == (CLEAN, "")


def test_a_raised_footnote_mark_is_no_digit(read):
    def mark(sheet):
        sheet["C2"] = CellRichText("18", TextBlock(InlineFont(vertAlign="superscript"), "1"))

    assert read(as_workbook(CELLS, mark))[0] == CLEAN


def formatted(cell, number_format):
    return as_workbook(CELLS, lambda sheet: setattr(sheet[cell], "number_format", number_format))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEADER + ROWS.replace("1200", "1.200"), "decimal or in thousands"),
        (HEADER.replace(",", "\t") + "A\tII\t18\t2\t45%\t1,234\n", "decimal or in thousands"),
        (HEADER + ROWS.replace(",18,", ",€18,"), "row 2.*this is in EUR"),
        (HEADER + ROWS.replace(",18,", ",15-20,"), "row 2.*not a usable number"),
        ("In € millions\n" + HEADER + ROWS, "row 1.*this is in EUR"),
        (HEADER.replace("Cost", "Cost (USD)") + ROWS, "too small"),
        (HEADER.replace("Cost", "Cost ($M per year)") + ROWS, "cannot be converted"),
        (HEADER.replace("PoS", "PoS (cumulative)") + ROWS, "over several stages"),
        (HEADER + ROWS.replace(",3,", ",36,"), "too long to be years"),
        (HEADER + ROWS.replace("Phase 2", "Review"), "row 3.*comes after a later stage"),
        (HEADER + ROWS.replace("B,", ","), "row 4.*blank"),
        (formatted("C2", "[$€-407]0"), "row 2.*this is in EUR"),
        (formatted("C2", "0.0,"), "the header has no unit"),
        (as_workbook(CELLS, lambda sheet: sheet.merge_cells("C2:C3")), "row 3.*merged"),
    ],
    ids=range(14),
)
def test_a_list_that_could_mean_two_things_is_refused(read, content, words):
    with pytest.raises(enpv.InputError, match=words):
        read(content)


def test_a_stage_that_only_resembles_a_total_is_kept(read):
    stages = "A,Pilot,10,1,50%,900\nA,Bridging,20,1,60%,\nA,{},30,2,{},\n"
    assert len(read(HEADER + stages.format("Phase 3", "30%"))[0]) == 3
    found, notes = read(HEADER + stages.format("Main", "90%"))
    assert len(found) == 3 and "row 4 as a stage, although it resembles a total" in notes


def test_an_unusual_order_and_a_filter_can_be_asked_for(read):
    unusual = HEADER + ROWS.replace("Phase 2", "Review")
    assert read(unusual, keep_order=True)[0] == CLEAN
    assert read(HEADER + ROWS, where={"Asset": "b"})[0] == CLEAN[2:]
    assert "Most stages cost over ten times" in read(HEADER + "A,II,18000,2,45%,900000\n")[1]


def test_the_order_of_stages_is_known():
    usual = ["Pre-clinical", "IND", "Ph I", "Phase 1b/2", "P2a", "Phase IIb (dose finding)"]
    usual += ["Phase 2/3", "Phase III", "Filing", "FDA review", "Approval", "Post-marketing"]
    assert first_out_of_order(usual) is None
    for earlier, later in zip(usual, usual[4:], strict=False):
        assert first_out_of_order([later, "Interim review", earlier]) == 2
    assert first_out_of_order(["NDA/BLA", "Phase 3"]) == 1
    assert first_out_of_order(["1", "2", "3", "4", "NDA"]) is None
