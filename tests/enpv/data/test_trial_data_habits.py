"""Trials' files whose units, visits, arms or sizes are given in less direct ways."""

import numpy as np
import pytest

import enpv
from enpv.data.escalation import read_escalation
from enpv.data.phase2 import read_phase2
from enpv.data.spec import DataFile
from enpv.data.table import Table
from tests.studies import ROOT, example

FAULTS = ROOT / "tests" / "faults"
IN_ML = example({"endpoint.unit": "mL", "truth.placebo": 1500, "truth.sd": 2000})
BINARY = enpv.load_study(FAULTS / "trial-data" / "zero-placebo-responders" / "study.yaml")
TITE = enpv.load_study(FAULTS / "dosing" / "tite-wait-ignored" / "study.yaml")

# Each kind of file plainly written, with its study. A line ends at each |.
PATIENTS = "id,dose,response,toxicity|1,placebo,1500,0|2,placebo,500,0|3,6,2500,1|4,6,900,0"
VISITS = "id,dose,month 1,month 2,month 3|1,placebo,500,1000,1500|2,6,1000,2000,"
ARMS = "dose,n,mean,sd|placebo,4,1500,2000|6,5,2100,2200"
COUNTS = "dose,n,responders|0,50,5|5,50,20"
COHORTS = "cohort,dose,n,dlt|1,10,3,0|2,20,3,1"
WATCHED = "id,cohort,dose,dlt,months watched|1,1,10,0,12|2,2,20,0,3|3,2,20,1,3"
STUDIES = {
    PATIENTS: IN_ML,
    VISITS: IN_ML,
    ARMS: IN_ML,
    COUNTS: BINARY,
    COHORTS: TITE,
    WATCHED: TITE,
}
LITRES = "|1,placebo,1.5,0{0}|2,placebo,0.5,0{0}|3,6,2.5,1{0}|4,6,0.9,0{0}"
BY_VISIT = "|1,placebo,{0},500|1,placebo,{1},1000|1,placebo,{2},1500|2,6,{0},1000|2,6,{1},2000"


@pytest.fixture
def read(tmp_path):
    def reading(text, study, **columns):
        path = tmp_path / "data"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        table = Table(path, DataFile(columns=columns), study)
        if study.escalation:
            cohorts = read_escalation(table, study).cohorts
            figures = [(n, *each[:3]) for n, cohort in enumerate(cohorts) for each in cohort]
        else:
            figures = np.column_stack(read_phase2(table, study)[:3])
        table.close()
        return np.array(figures), " ".join(table.cautions)

    return reading


def headed(text, header):
    return header + text[text.index("|") :]


@pytest.mark.parametrize(
    ("plain", "text", "columns"),
    [
        (
            PATIENTS,
            "id,dose,FEV1 (L) change,dlt" + LITRES.format(""),
            {"response": "FEV1 (L) change"},
        ),
        (PATIENTS, "id,dose,response,dlt,Unit" + LITRES.format(",L"), {}),
        (PATIENTS, "id,dose,CHG,dlt,AVALU" + LITRES.format(",L"), {}),
        (PATIENTS, "id,dose,CHG,dlt,PARAM" + LITRES.format(",FEV1 (L)"), {}),
        (
            PATIENTS,
            headed(PATIENTS, "id,Dose (mg/day),Response (change from baseline),DLT Y/N"),
            {},
        ),
        (PATIENTS, headed(PATIENTS, "id,Dose level (mg),CHG Week 12,DLT (1=not tolerated)"), {}),
        (
            PATIENTS,
            PATIENTS.replace(",6,", ",ABC-123 6 mg QD,").replace("placebo", "Placebo (0 mg)"),
            {},
        ),
        (PATIENTS, PATIENTS.replace(",6,", ",Arm B (6 mg),").replace(",1|", ",Yes (rash)|"), {}),
        (PATIENTS, PATIENTS.replace("2,placebo", "2,").replace("4,6", "4,"), {}),
        (PATIENTS, PATIENTS + "|Placebo mean,placebo,1000,|N,,4,|SEM,,400,", {}),
        (PATIENTS, PATIENTS.replace("|3,", "|SD,").replace("|4,", "|Max,"), {}),
        (VISITS, ",,FEV1 (L),,|id,dose,Week 4,Week 8,Week 12|1,placebo,0.5,1,1.5|2,6,1,2,ND", {}),
        (VISITS, headed(VISITS, "id,dose,V2 (Week 4),CHG_W8,Week 12/EOT"), {}),
        (
            VISITS,
            "id,dose,Timepoint,response"
            + BY_VISIT.format("V3 W4", "Week 8 (Day 57)", "Week 12 (EOT)"),
            {},
        ),
        (ARMS, "dose,n,mean (L),sd|placebo,4,1.5,2|6,5,2.1,2.2", {}),
        (ARMS, "dose,n,mean (L),sd|placebo,4,1.5,2000|6,5,2.1,2200", {}),
        (ARMS, "Arm,Mean ± SD|Placebo (N=4),1500 ± 2000|6 mg (N=5),2100 ± 2200", {}),
        (ARMS, headed(ARMS, "dose,N analysed,Mean change,SD") + "|All active,5,2100,2200", {}),
        (COUNTS, "dose,n,ORR %|0,50,10|5,50,40", {"responders": "ORR %"}),
        (COUNTS, "dose,n,Response rate|0,50,10|5,50,40", {}),
        (COUNTS, "dose,n,Response rate|0,50,0.1|5,50,0.4", {}),
        (COUNTS, 'dose,N,"Responders, n (%)"|0,50,5 (10.0)|5,50,20 (40.0)', {}),
        (COUNTS, "dose,Responders (n/N)|0,5/50|5,20/50", {}),
        (COHORTS, headed(COHORTS, "Cohort,Dose,Evaluable,DLT"), {}),
        (COHORTS, "Cohort,Dose,DLTs|1,10,0 of 3|2,20,1/3", {}),
        (COHORTS, COHORTS + "|3,40,0,0|4,60,,", {}),
        (
            WATCHED,
            "id,cohort,dose,dlt,Days on study|1,1,10,0,Complete|2,2,20,0,91.3125|3,2,20,1,9",
            {},
        ),
        (
            WATCHED,
            "id,cohort,dose,dlt,FUdays|1,1,10,0,400|2,2,20,0,91.3125|3,2,20,1,9",
            {"months_watched": "FUdays"},
        ),
        (
            WATCHED,
            "id,cohort,dose,dlt,months watched,Toxicity,Response"
            "|1,1,10,0,12,nausea,SD|2,2,20,0,3,,PD|3,2,20,1,3,rash,PR",
            {},
        ),
    ],
    ids=range(29),
)
def test_a_file_is_read_as_it_is_meant(read, plain, text, columns):
    study = STUDIES[plain]
    np.testing.assert_allclose(read(text, study, **columns)[0], read(plain, study)[0])


@pytest.mark.parametrize(
    ("study", "text", "columns", "words"),
    [
        (IN_ML, "dose,Dose unit,response|6,mg/kg,1", {}, "its unit is not mg"),
        (IN_ML, "Dose (µg) given,response|6,1", {"dose": "Dose (µg) given"}, "is 0.006"),
        (IN_ML, "dose,response|6 mg BID,1", {}, "its unit is not mg"),
        (IN_ML, "dose,response|Drug 6 mg,1|Pregabalin 12 mg,1", {}, "is not a dose"),
        (IN_ML, "Dose level,response|6,1", {}, "amounts or the levels' numbers"),
        (IN_ML, headed(PATIENTS, "id,dose,response,DLT (1=tolerated)"), {}, "not how a yes"),
        (IN_ML, headed(PATIENTS, "id,dose,response,DLT (yes=0; no=1)"), {}, "not how a yes"),
        (IN_ML, "Randno,dose,week,response" + BY_VISIT.format(4, 8, 12), {}, "no patient column"),
        (IN_ML, "dose,visit,n,mean,sd|placebo,Week 4,4,1,2|6,Week 4,4,1,2", {}, "the last visit"),
        (IN_ML, headed(ARMS, "dose,n,mean,SEM"), {"sd": "SEM"}, "says standard errors"),
        (IN_ML, "dose,response,se|placebo,1,0.2|6,2,0.2", {}, "no patients column"),
        (BINARY, "dose,n,responders|0,20,2 (20%)|5,20,8 (40%)", {}, "is not that share"),
        (BINARY, "dose,response,Count|0,1,2|0,0,18|5,1,6|5,0,14", {}, "one row for each arm"),
        (TITE, "cohort,dose,toxicity,dlt|1,10,yes,no|1,10,no,no", {}, "could also be the toxicity"),
        (TITE, "cohort,dose,n,dlt|1,20,3,2|-1,10,3,0", {}, "cohort -1 is listed last"),
        (TITE, "cohort,dose,n,dlt|first,10,3,0", {}, "'first' is not a cohort's number"),
    ],
    ids=range(16),
)
def test_what_would_be_misread_is_refused(read, study, text, columns, words):
    with pytest.raises(enpv.InputError, match=words):
        read(text, study, **columns)


@pytest.mark.parametrize(
    ("study", "text", "words"),
    [
        (IN_ML, headed(ARMS, "dose,n,Mean (week 4),sd"), "the header names another time"),
        (IN_ML, headed(VISITS, "id,dose,Week 4,Week 8,Week 12 LOCF"), "'Week 12 LOCF' were not"),
        (IN_ML, headed(VISITS, "id,dose,Week 4,Week 8,Final"), "No column is of the last visit"),
        (IN_ML, "dose,Week 8,Week 12,response|6,7,8,1", "Only column 4 (response) was used"),
        (IN_ML, "dose,treatment,response|6,Drug,1|12,Comparator,2", "says comparator"),
        (TITE, "id,cohort,dose,dlt,Evaluable|1,1,10,0,Y|2,1,10,0,N", "--where Evaluable=Y"),
        (TITE, "cohort,dose,n,Evaluable,dlt|1,10,4,3,0", "(Evaluable) differs in row 2"),
        (TITE, "cohort,dose,dlt" + "|1,10,0" * 3 + "|2,20,1" + "|1,10,0", "a new cohort number"),
    ],
    ids=range(8),
)
def test_what_could_change_the_answer_is_said_beside_it(read, study, text, words):
    assert words in read(text, study)[1]


def test_a_baseline_column_is_in_the_unit_of_the_visits(read):
    text = "id,dose,BL,Week 12 (L)|1,placebo,12,13.5|2,6,11,13.5"
    assert read(text, IN_ML)[0][:, 3] == pytest.approx([1500, 2500])


def test_a_selected_dose_that_nobody_has_had_is_pointed_out():
    study = FAULTS / "dosing" / "uneven-cohorts-at-the-cap" / "crm.yaml"
    notes = " ".join(enpv.decide(study, "1NNN 2NNN 3NNNN").result["notes"])
    assert "Nobody has had 80 mg: the highest dose given is 40 mg" in notes
