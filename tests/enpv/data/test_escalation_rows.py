"""An escalation's file: its follow-up, merged cohorts, totals and scale."""

import pandas as pd
import pytest

import enpv
from tests.enpv.data.saved_forms import as_workbook
from tests.studies import ALONE, ROOT, escalating

FAULTS = ROOT / "tests" / "faults" / "dosing"
TITE = FAULTS / "tite-days-read-as-months"
IN_DAYS = pd.read_csv(TITE / "data.csv")


@pytest.mark.parametrize("columns", [None, {"months_watched": "Follow-up (days)"}])
def test_days_are_not_read_as_months(columns):
    in_months = enpv.decide(TITE / "study.yaml", TITE / "months.csv").result
    in_days = enpv.decide(TITE / "study.yaml", TITE / "data.csv", columns=columns).result
    assert in_days["next_dose"] == in_months["next_dose"] == 20
    assert in_days["notes"] == in_months["notes"]


def test_a_follow_up_with_no_unit_is_refused_or_said_to_be_in_months():
    frame = IN_DAYS.rename(columns={"Follow-up (days)": "Follow-up"})
    with pytest.raises(enpv.InputError, match="the follow-up has no unit"):
        enpv.decide(TITE / "study.yaml", frame)
    named = enpv.decide(TITE / "study.yaml", frame, columns={"months_watched": "Follow-up"})
    assert "was taken to be in months" in named.result["notes"][0]
    typed = frame.assign(**{"Follow-up": frame["Follow-up"].astype(str) + " days"})
    assert enpv.decide(TITE / "study.yaml", typed).result["next_dose"] == 20


def test_cohorts_that_are_merged_or_written_once(tmp_path):
    def merge(sheet):
        for cells in ("A2:A4", "B2:B4", "A5:A7", "B5:B7"):
            sheet.merge_cells(cells)

    rows = [["Cohort 1", "10 mg", "N"], ["", "", "N"], ["", "", "N"], ["Cohort 2", "0.02 g", "N"]]
    rows = [["Cohort", "Dose", "DLT"], *rows, ["", "", "Y"], ["", "", "N"], ["Total", "", "1"]]
    for content in (as_workbook(rows, merge), "\n".join(map(",".join, rows)).encode()):
        (tmp_path / "data").write_bytes(content)
        result = enpv.decide(FAULTS / "backfill" / "study.yaml", tmp_path / "data").result
        assert result["outcomes"] == "1NNN 2NNT"


def test_a_gene_therapy_s_doses_are_read_as_they_are_written():
    doses = ["6×10¹¹ vg/kg", *["2 x 10^12", "2,000,000,000,000", "2E+12"]]
    frame = pd.DataFrame({"cohort": [1, 2, 2, 2], "dose (vg/kg)": doses, "dlt": 0})
    assert enpv.decide(FAULTS / "dose-limits" / "study.yaml", frame).result["outcomes"] == "1N 2NNN"


def test_a_clearance_in_another_unit_is_pointed_out():
    study = escalating("irinotecan", ALONE)
    usual = study.truth.exposure.clearance.mean

    def notes(clearance):
        frame = pd.DataFrame({"clearance": [clearance], "dose": None, "exposure": None})
        return " ".join(enpv.decide(study, frame).result["notes"])

    assert "the clearance of 1 patient" in notes(usual * 1000 / 60)
    assert "scale" not in notes(usual * 1.6)
