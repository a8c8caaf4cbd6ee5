"""Asset lists whose units, totals or order are given in less direct ways."""

import io

import openpyxl
import pytest

import enpv

HEADER = "Asset,Stage,Cost,Duration,PoS,Payoff\n"
ROWS = "A,Phase 2,18,2,45%,1200\nA,Phase 3,85,3,60%,\nA,Filing,4,1,90%,\nB,Phase 3,60,2,50%,450\n"
LIST = HEADER + ROWS
CLEAN = [[18, 2, 0.45, 1200], [85, 3, 0.6, 1200], [4, 1, 0.9, 1200], [60, 2, 0.5, 450]]
ROLES = {"cost": 2, "duration_years": 3, "success_probability": 4, "payoff": 5}


def changed(role, header=None, times=1, written="{:.10g}", text=LIST):
    """The list with one column under another header, and its figures scaled and rewritten."""
    first, *rows = (line.split(",") for line in text.splitlines())
    place = ROLES[role]
    first[place] = f'"{header}"' if header else first[place]
    for row in (row for row in rows if row[place] and (times, written) != (1, "{:.10g}")):
        row[place] = written.format(float(row[place]) * times)
    return "".join(",".join(row) + "\n" for row in (first, *rows))


def with_column(header, cells, text=LIST):
    cells = [cells] * 4 if isinstance(cells, str) else cells
    pairs = zip(text.splitlines(), [header, *cells], strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in pairs)


IN_THOUSANDS = changed("payoff", times=1000, text=changed("cost", times=1000))


@pytest.mark.parametrize(
    ("role", "header", "times"),
    [
        ("cost", "Spend in $k per phase", 1000),
        ("cost", "Cost ($k) - base case", 1000),
        ("cost", "cost_usd_k_2026", 1000),
        ("payoff", "Worth ($bn) if launched", 0.001),
        ("payoff", "NPV $bn (unrisked)", 0.001),
        ("duration_years", "Length (quarters) planned", 4),
    ],
)
def test_a_unit_is_found_anywhere_in_a_named_header(read, role, header, times):
    assert read(changed(role, header, times), columns={role: header})[0] == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        changed("cost", "Cost (real 2026 $M)"),
        changed("cost", "R&D cost ($MM, nominal) [a]"),
        changed("cost", "Cost (USD, thousands)", 1000),
        changed("cost", "Cost (TUSD)", 1000),
        changed("duration_years", "Duration (months, est.)", 12),
        changed("duration_years", "DurationMonths", 12),
        changed("success_probability", "P(success)"),
        changed("payoff", "NPV (if launched)"),
        changed("cost", written="({:g})"),
        changed("cost", times=1e6, written='"${:,.0f}"'),
        with_column("Unit", "$k", IN_THOUSANDS),
        with_column("Unit", "Oncology"),
        with_column(
            "Currency", "EUR", changed("payoff", "Payoff ($M)", text=changed("cost", "Cost ($M)"))
        ),
        with_column("Duration unit", "quarters", changed("duration_years", times=4)),
        "Durations in quarters\n" + changed("duration_years", times=4),
        "Costs in $M; payoffs in $bn\n" + changed("payoff", times=0.001),
        "Costs and payoffs in $ thousands\n" + IN_THOUSANDS,
        changed("cost", times=1000) + "Note: costs are in $ thousands\n",
        LIST + "* Phase 3 will enrol thousands of patients\n",
        LIST + "Note: A is for a multi-billion dollar market\n",
        LIST + "All figures are estimates, and may change\n1. From the 2026 plan\n",
        LIST + "Average,All,41.75,2,61%,825\n",
        LIST + "A,Cumulative PoS,,,24%,\n",
        LIST + "All,Phase 2,18,2,45%,\nAll,Phase 3,145,3,55%,\n",
        LIST.replace("B,", "ALL,"),
        LIST.replace("A,Phase 3", "A,Phase 3 (total knee replacement)"),
        LIST.replace("%,\n", "%,0\n"),
        LIST.replace("45%,1200", "45%,") + "A,Launch,,,,1200\n",
    ],
    ids=range(28),
)
def test_a_list_is_read_as_it_is_meant(read, content):
    assert read(content)[0] == CLEAN


@pytest.mark.parametrize(
    ("content", "columns", "words"),
    [
        (changed("cost", "Cost (€M) base"), {"cost": "Cost (€M) base"}, "this is in EUR"),
        (with_column("Currency", ["USD"] * 3 + ["EUR"]), {}, "row 5.*this is in EUR"),
        ("All amounts in EUR\n" + LIST, {}, "row 1.*this is in EUR"),
        (LIST.replace(",4,", ',"$4,000,000",'), {}, "row 4.*1,000 times the largest budget"),
        (LIST.replace(",2,45", ",18 months,45").replace(",1,", ",12,"), {}, "row 4.*has no unit"),
        (changed("cost", "Cost per year"), {"cost": "Cost per year"}, "whole of one stage"),
        (changed("success_probability", "PoS (cum.)"), {}, "several stages"),
        (changed("cost", "Cumulative"), {"cost": "Cumulative"}, "whole of one stage"),
        (changed("payoff", "Payoff (risk-adjusted)"), {}, "cannot be converted"),
    ],
    ids=range(9),
)
def test_figures_that_mean_something_else_are_refused(read, content, columns, words):
    with pytest.raises(enpv.InputError, match=words):
        read(content, columns=columns)


def alphabetical(last_stage):
    return HEADER + "".join(sorted(ROWS.replace("Filing", last_stage).splitlines(keepends=True)))


@pytest.mark.parametrize(
    "name", ["Marketing authorisation", "NDA/BLA to approval", "In review", "NDA prep", "Dossier"]
)
def test_a_filing_that_was_sorted_first_is_put_last(read, name):
    assert read(alphabetical(name))[0] == CLEAN


def test_an_unknown_stage_that_is_first_in_the_alphabet_is_pointed_out(read):
    assert "right to start with 'health authority'" in read(alphabetical("Health authority"))[1]


def test_a_column_may_give_the_order_of_stages(read):
    numbered = with_column("Order", [3, 1, 2, 1], alphabetical("Health authority"))
    assert read(numbered)[0] == CLEAN


def test_the_accounting_format_shows_no_cost_as_a_dash(read):
    assert read(LIST.replace(",4,", ", $ -   ,"))[0][2] == [0, 1, 0.9, 1200]


def test_rows_that_seem_to_be_over_are_pointed_out(read):
    text = with_column("Status", ["Completed", "Planned", "Planned", "Planned"])
    assert "The status of row 2 is 'Completed'" in read(text)[1]
    book = openpyxl.Workbook()
    for line in LIST.splitlines():
        book.active.append(line.split(","))
    book.active["A5"].font = openpyxl.styles.Font(strike=True)
    book.save(file := io.BytesIO())
    assert "strikes through row 5" in read(file.getvalue())[1]
