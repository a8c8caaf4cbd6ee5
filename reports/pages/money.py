"""The evidence behind an eNPV: the same section for a programme, a tree and a portfolio."""

from collections.abc import Sequence

from reports.charts import cash as charts
from reports.charts.governance import tornado
from reports.document import Block, Cash, Cell, Chart, Paragraph, Section, Table
from reports.numbers import chance, money, number
from reports.pages.brief import fewer_trials
from reports.results.value import MoneyFigures, Priced, PricedWithRisk, Valuation
from reports.vocabulary import named_streams, stream_name
from trialsim.estimates import total_in_step
from valuation.results import (
    Bar,
    BreakEvenBar,
    CashYear,
    DatedCash,
    Phase3Outcomes,
    TreeFigures,
    streams_of,
)


def cash_of(figures: Priced, dated: Sequence[DatedCash] | None = None, name: str = "eNPV") -> Cash:
    unit, rate = figures["unit"], figures["discount_rate"]
    return Cash(unit, rate, figures["enpv"], figures["cash_by_year"], dated or None, name)


def money_section(
    figures: PricedWithRisk, endings: Sequence[Block] = (), tornado: Sequence[Block] = ()
) -> Section:
    blocks = [waterfall_chart(figures), *endings, *cash_blocks(figures), _spread(figures), *tornado]
    return Section("The money", blocks)


def valuation_section(valuation: Valuation) -> Section:
    note = fewer_trials(valuation, valuation["trials"])
    tornado = tornado_chart(valuation["tornado"], valuation, note)
    return money_section(valuation, programme_endings(valuation), tornado)


def waterfall_chart(figures: Priced) -> Chart:
    unit = figures["unit"]
    steps = [
        (each["name"] if "name" in each else stream_name(each["step"]), each["value"])
        for each in figures["waterfall"]
    ]
    title = f"The eNPV is {money(figures['enpv'], unit).mean}"
    if receipts := [value for _, value in steps if value["mean"] > 0]:
        whole = total_in_step(receipts)
        title = (
            f"Expected receipts of {money(whole, unit).mean} leave an eNPV of "
            f"{money(figures['enpv'], unit).mean}"
        )
    return Chart(
        title,
        charts.waterfall(steps, figures["enpv"], unit),
        "Each amount is weighted by its chance, and discounted to today.",
        0.9 + 0.27 * (len(steps) + 1),
    )


def endings_chart(figures: MoneyFigures | TreeFigures) -> list[Block]:
    if not (endings := figures["endings"]):
        return []
    likeliest = max(endings, key=lambda ending: ending["probability"]["mean"])
    how = "a launch" if likeliest["stage"] is None else f"an end at {likeliest['stage']}"
    return [
        Chart(
            f"The likeliest outcome is {how}",
            charts.decision_tree(endings, figures["unit"]),
            "A programme ends at a stage if that stage fails, or if going on is not worth it. "
            "The chances are from today, and sum to 100%.",
            0.3 + 0.55 * len(endings),
        )
    ]


def programme_endings(figures: MoneyFigures) -> list[Block]:
    blocks, given = endings_chart(figures), figures["given_go"]
    if given["prob_phase3_success"] and given["phase3_patients"]:
        text = (
            f"After a go, Phase 3 enrols {number(given['phase3_patients'])} patients on average "
            f"and has a probability of success of {chance(given['prob_phase3_success'])}."
        )
        if launch := figures["years_to_launch"]:
            text += f" A launch comes {number(launch, 2)} years from today on average."
        blocks.append(Paragraph(text))
    if outcomes := given["outcomes"]:
        blocks.append(_outcomes_table(outcomes))
    return blocks


def _outcomes_table(outcomes: Phase3Outcomes) -> Table:
    ways = {
        "Phase 3 stops for futility": outcomes["futility"],
        "It fails on efficacy at its final analysis": outcomes["efficacy"],
        "It passes on efficacy, but fails on safety": outcomes["safety"],
        "It succeeds, but the drug is not approved": outcomes["not_approved"],
        "The drug is approved, but is not worth launching": outcomes["not_launched"],
        "The drug is launched": outcomes["launched"],
    }
    rows: list[list[Cell]] = [[way, chance(each, 1)] for way, each in ways.items() if each["mean"]]
    return Table("How the programmes that go on end", ["Outcome", "Share"], rows)


def _payback(rows: list[CashYear]) -> str:
    total, behind = 0.0, 0
    for place, row in enumerate(rows, 1):
        total += row["discounted"]["mean"]
        behind = place if total < 0 else behind
    if total <= 0:
        return "On average, the spending is never earned back"
    if behind + 1 >= len(rows):
        return f"On average, the spending is earned back only after year {behind}"
    return f"On average, the spending is earned back in year {behind + 1}, in today's money"


def cash_blocks(figures: Priced) -> list[Block]:
    rows = figures["cash_by_year"]
    streams = named_streams(rows[0])
    return [
        Chart(
            _payback(rows),
            charts.yearly_cash(figures),
            "Cash is averaged over all outcomes, including those with no launch.",
            height=2.8,
        ),
        Table(
            f"Expected cash by year, in figures ({figures['unit']})",
            ["Year", *streams.values(), "Net", "Net, discounted"],
            [
                [
                    str(row["year"] or "Later"),
                    *(number(streams_of(row)[key], 4) for key in streams),
                    number(row["net"], 4),
                    number(row["discounted"], 4),
                ]
                for row in rows
                if row["year"] or row["net"]["mean"]
            ],
            folded=True,
        ),
    ]


def _spread(figures: PricedWithRisk) -> Chart:
    npv = figures["npv"]
    spread = {rank: money(each, figures["unit"]) for rank, each in npv["percentiles"].items()}
    return Chart(
        f"The chance of a loss is {chance(npv['prob_loss'], 1)}",
        charts.npv_histogram(figures),
        f"The eNPV is the mean of these outcomes. The 5th percentile is {spread['5']}, "
        f"the median {spread['50']} and the 95th {spread['95']}.",
        height=2.8,
    )


def tornado_chart(
    bars: Sequence[Bar | BreakEvenBar] | None, figures: Priced, note: str = ""
) -> list[Block]:
    if not bars:
        return []
    chart = Chart(
        f"Of the inputs tried, '{bars[0]['name']}' matters most",
        tornado(bars, figures),
        "Each bar moves one input and holds the rest. Its length depends on the range "
        f"chosen for it. {note}".strip(),
        0.9 + 0.32 * len(bars),
    )
    return [chart]
