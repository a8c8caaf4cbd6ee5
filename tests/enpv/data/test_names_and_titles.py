"""Files whose cohorts, assets, patients or units could be taken for others."""

import numpy as np
import pytest

import enpv
from enpv.data.escalation import read_escalation
from enpv.data.phase2 import read_phase2
from enpv.data.spec import DataFile
from enpv.data.table import Table
from enpv.funding.asset_list import read_assets
from enpv.funding.spec import Portfolio
from tests.enpv.data.saved_forms import as_workbook
from tests.enpv.data.test_trial_data_habits import ARMS, BINARY, IN_ML, LITRES, PATIENTS, TITE


@pytest.fixture
def saved(tmp_path):
    def saving(text):
        path = tmp_path / "data"
        path.write_bytes(text if isinstance(text, bytes) else text.replace("|", "\n").encode())
        return path

    return saving


@pytest.fixture
def read(saved):
    def reading(text, study, **columns):
        table = Table(saved(text), DataFile(columns=columns), study)
        data = (read_escalation if study.escalation else read_phase2)(table, study)
        table.close()
        return data, " ".join(table.cautions)

    return reading


@pytest.fixture
def assets(saved):
    def reading(rows, last="Indication", **settings):
        path = saved(f"Asset,Stage,Cost,Duration,PoS,Payoff,{last}|{rows}")
        portfolio = Portfolio(
            discount_rate=0.1, budgets=[200], asset_list={"file": "any"}, **settings
        )
        found, facts = read_assets(path, portfolio)
        return {each["name"]: each for each in found}, " ".join(facts["notes"])

    return reading


def cohorts(*names):
    """The first has no DLT, the second has one, and so on."""
    return "cohort,dose,n,dlt" + "".join(f"|{name},10,3,{n}" for n, name in enumerate(names))


@pytest.mark.parametrize(
    ("listed", "names", "turns"),
    [
        (("1.1", "1.9", "1.10"), None, [0, 1, 2]),
        (("1.1", "1.10", "1.9", "2"), ("1.1", "1.9", "1.10", "2"), [0, 2, 1, 3]),
        (("1.9", "1.11"), None, [0, 1]),
        (("1", "1.25", "1.5", "2"), None, [0, 1, 2, 3]),
        (("1a", "1b", "2", "10a"), None, [0, 1, 2, 3]),
        (("A", "B", "C", "expansion"), ("A", "B", "C", "'expansion'"), [0, 1, 2, 3]),
        (("Cohort A1", "Cohort B1", "Cohort C1"), ("A1", "B1", "C1"), [0, 1, 2]),
    ],
)
def test_cohorts_are_ordered_part_by_part_with_a_note(read, listed, names, turns):
    data, cautions = read(cohorts(*listed), TITE)
    assert data.names == (names or listed)
    assert [sum(bool(each.outcome) for each in cohort) for cohort in data.cohorts] == turns
    assert "1, 2, 3" in cautions


def test_lettered_cohorts_that_are_listed_out_of_order_are_refused(read):
    with pytest.raises(enpv.InputError, match=r"row 4.*'1b' is listed after"):
        read(cohorts("1a", "2a", "1b"), TITE)


def test_a_workbook_may_have_lost_the_zero_of_a_cohort(read):
    rows = [["cohort", "dose", "dlt"], [1.1, 10, 0], [1.9, 20, 0], [1.10, 40, 1]]
    assert "also stores 1.10 as 1.1" in read(as_workbook(rows), TITE)[1]


def long_rows(visits, patients=("11,placebo", "12,placebo", "13,6", "14,6")):
    rows = (f"|{patient},{visit},1500" for patient in patients for visit in visits)
    return "Randno,dose,Occasion,response" + "".join(rows)


def test_visits_under_unknown_headers_do_not_pass_for_patients(read):
    named = long_rows(["Week 4", "Week 8", "Week 12"])
    with pytest.raises(enpv.InputError, match=r"(?s)Randno.*--column patient=HEADER"):
        read(named, IN_ML)
    assert len(read(named, IN_ML, patient="Randno", month="Occasion")[0].arm) == 4
    for text in (
        long_rows([1, 2, 3]),
        long_rows(["first", "last"]),
        long_rows([4, 8, 12], ["1,placebo", "2,placebo", "1,6", "2,6"]),
        long_rows(["V2", "V3"], ["1,placebo", "2,6"]),
    ):
        assert "Each row was counted as a patient" in read(text, IN_ML)[1]


def test_sites_and_ages_do_not_pass_for_patients(read):
    rng = np.random.default_rng(1)
    for size in (20, 60, 200):
        rows = (
            f"|{6 * (n % 2)},1500,{rng.integers(1, 4)},{rng.integers(30, 70)},{'MF'[n % 3 % 2]}"
            for n in range(size)
        )
        assert read("dose,response,site,age,sex" + "".join(rows), IN_ML)[1] == ""


IN_LITRES = "id,dose,response,dlt" + LITRES.format("")


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Responses in L|" + IN_LITRES, PATIENTS),
        ("Study 201|Change from baseline (litres)||" + IN_LITRES, PATIENTS),
        ("Responses in L|dose,month 1,month 3|0,1,|6,2,", "dose,month 1,month 3|0,1000,|6,2000,"),
        (IN_LITRES + "|Note: all values are in L.", PATIENTS),
        ("Units: L|dose,n,Mean (SD)|placebo,4,1.5 (2)|6,5,2.1 (2.2)", ARMS),
        ("Responses in L|" + PATIENTS.replace("response", "response (mL)"), PATIENTS),
    ],
)
def test_a_title_may_give_the_unit_of_the_response(read, text, plain):
    np.testing.assert_allclose(read(text, IN_ML)[0].response, read(plain, IN_ML)[0].response)


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("Table 3: trough volume at week 12 (L)", "Row 1 mentions 'L', but the response"),
        ("Measured in L and shown in mL", "Row 1 mentions 'L'"),
        ("Change from baseline (%)", "Row 1 mentions '%'"),
        ("Doses in mcg", "'mcg', but the dose was taken to be in mg"),
        ("Responses in mL; doses in mg", ""),
        ("Patient(s) on 6 mg or placebo, n (%), in days", ""),
    ],
)
def test_a_unit_in_any_other_title_is_pointed_out(read, title, words):
    data, cautions = read(f"{title}||{PATIENTS}", IN_ML)
    assert data.response[0, -1] == 1500
    assert words in cautions if words else not cautions


@pytest.mark.parametrize(
    ("study", "text", "words"),
    [
        (IN_ML, "id,dose,response,Day|1,0,1,28|2,6,2,84", "(Day) were taken as the visit"),
        (IN_ML, "id,dose,response,Timepoint|1,0,1,Week 4", "(Timepoint) were taken as the visit"),
        (IN_ML, "id,dose,month 1,Change|1,0,1,2", "(Change) were taken as the response"),
        (TITE, "cohort,dose,dlt,Treated|1,10,0,2|2,20,1,3", "(Treated) were taken as the number"),
        (TITE, "cohort,dose,dlt,Change|1,10,0,1", "(Change) were taken as the study's"),
        (BINARY, "dose,response,Count|0,0,7|5,1,9", "(Count) were taken as the number"),
    ],
)
def test_a_column_that_may_be_of_something_else_is_pointed_out(read, study, text, words):
    assert words in read(text, study)[1]


@pytest.mark.parametrize(
    ("study", "text"),
    [
        (IN_ML, "id,dose,response,Day,Time|1,0,0,3,09:00|2,6,1,17,10:30"),
        (IN_ML, "id,dose,response,Timepoint|1,0,0,Screening|2,6,1,Day 1"),
        (IN_ML, "dose,response,SE|0,0,none|6,1,rash"),
        (BINARY, "dose,response,Day,Count|0,0,3,7|0,0,4,8|5,1,5,9|5,1,6,7"),
    ],
)
def test_a_column_of_something_else_changes_nothing(read, study, text):
    data = read(text, study)[0]
    assert len(data.arm) == text.count("|")
    assert list(data.response[:, -1]) == list(data.arm > 0)


def test_two_indications_do_not_pass_for_one_asset(assets):
    rows = "A,Phase 2,18,2,45%,900,Asthma|A,Phase 3,85,3,60%,,|A,{},60,2,50%,900,{}"
    with pytest.raises(enpv.InputError, match=r"row 4.*row 3, for another indication"):
        assets(rows.format("Phase 3", "COPD"))
    assert "differ in column 7 (Indication)" in assets(rows.format("Phase III", "COPD"))[1]
    assert "a phase more than once" in assets(rows.format("Phase 3 COPD", "x"), last="Use")[1]
    assert assets(rows.format("Filing", "asthma"))[1] == ""


def test_a_superscript_may_be_a_part_of_a_name(assets):
    rows = "A¹,Phase 2,18,2,45%,900,|A²,Phase 2,9,2,50%,900,|B,Phase 2,9,2,50%,400,A¹"
    found, _ = assets(rows + "|B²,Phase 3,60,2,50%,700,A²; B", last="Needs")
    needs = {name: asset["needs"] for name, asset in found.items()}
    assert needs == {"A¹": [], "A²": [], "B": ["A¹"], "B²": ["A²", "B"]}


def test_a_superscript_may_be_a_footnote(assets):
    rows = "A¹,Phase 2,18,2,45%,900,|A,Phase 3,85,3,60%,{},"
    found, notes = assets(rows.format(""))
    assert (list(found), notes) == (["A"], "")
    assert "were read as one asset" in assets(rows.format(900))[1]


def test_a_superscript_tells_a_listed_asset_from_one_in_the_portfolio(assets):
    stage = {"name": "Phase 3", "cost": 60, "duration_years": 3, "success_probability": 0.5}
    own = {"name": "A¹", "stages": [stage], "payoffs": [{"probability": 1, "value": 400}]}
    found, notes = assets("A²,Phase 2,18,2,45%,900,A¹", last="Needs", assets=[own])
    assert found["A²"]["needs"] == ["A¹"]
    assert "differs only by a mark" in notes
