"""The evidence behind an eNPV: the same section for a programme, a tree and a portfolio."""

from functools import partial
from typing import Any

from reports import charts, governance_charts, money_charts
from reports.document import Block, Cash, Chart, Paragraph, Section, Table
from reports.numbers import chance, money, number
from reports.pages.brief import fewer_trials
from reports.vocabulary import STREAM_NAMES
from trialsim.estimates import total_in_step

Data = dict[str, Any]
_STEP_NAMES = STREAM_NAMES | {"revenue": "Revenue", "cost_of_sales": "Cost of sales"}


def cash_of(figures: Data, name: str = "eNPV") -> Cash:
    unit, rate, enpv, by_year = (
        figures[key] for key in ("unit", "discount_rate", "enpv", "cash_by_year")
    )
    return Cash(unit, rate, enpv, by_year, figures.get("dated_cash"), name)


def money_section(figures: Data, with_tornado: bool = True) -> Section:
    blocks = [waterfall_chart(figures), *_endings(figures), *cash_blocks(figures), _spread(figures)]
    if with_tornado and figures.get("tornado"):
        blocks.append(tornado_chart(figures))
    return Section("The money", blocks)


def waterfall_chart(figures: Data) -> Chart:
    unit, stored = figures["unit"], figures.get("waterfall")
    if stored is None:  # a run from before revenue was kept apart from its margin
        values = figures["present_values"]
        stored = [{"step": key, "value": values[key]} for key in reversed(values)]
    steps = [(each.get("name") or _STEP_NAMES[each["step"]], each["value"]) for each in stored]
    title = f"The eNPV is {money(figures['enpv'], unit).mean}"
    if receipts := [value for _, value in steps if value["mean"] > 0]:
        whole = total_in_step(receipts)
        title = (
            f"Expected receipts of {money(whole, unit).mean} leave an eNPV of "
            f"{money(figures['enpv'], unit).mean}"
        )
    return Chart(
        title,
        partial(money_charts.waterfall, steps=steps, enpv=figures["enpv"], unit=unit),
        "Each amount is weighted by its chance, and discounted to today.",
        0.9 + 0.27 * (len(steps) + 1),
    )


def _endings(figures: Data) -> list[Block]:
    if not (endings := figures.get("endings")):
        return []
    likeliest = max(endings, key=lambda ending: ending["probability"]["mean"])
    how = "a launch" if likeliest["stage"] is None else f"an end at {likeliest['stage']}"
    blocks: list[Block] = [
        Chart(
            f"The likeliest outcome is {how}",
            partial(money_charts.decision_tree, endings=endings, unit=figures["unit"]),
            "The decision tree. A programme ends at a stage if that fails, or if it is not worth "
            "going on. The chances are from today, and sum to 100%.",
            0.3 + 0.55 * len(endings),
        )
    ]
    if (given := figures.get("given_go")) and given["prob_phase3_success"]:
        text = (
            f"After a go, Phase 3 enrols {number(given['phase3_patients'])} patients on average "
            f"and passes {chance(given['prob_phase3_success'])} of the time."
        )
        if launch := figures["years_to_launch"]:
            text += f" A launch comes {number(launch, 2)} years from today on average."
        blocks.append(Paragraph(text))
    return blocks


def _payback(rows: list[Data]) -> str:
    total, behind = 0.0, 0
    for place, row in enumerate(rows, 1):
        total += row["discounted"]["mean"]
        behind = place if total < 0 else behind
    if total <= 0:
        return "On average, the spending is never earned back"
    if behind + 1 >= len(rows):
        return f"On average, the spending is earned back only after year {behind}"
    return f"On average, the spending is earned back in year {behind + 1}, in today's money"


def cash_blocks(figures: Data) -> list[Block]:
    rows = figures["cash_by_year"]
    streams = {key: label for key, label in STREAM_NAMES.items() if key in rows[0]}
    return [
        Chart(
            _payback(rows),
            partial(charts.yearly_cash, result=figures),
            "Averaged over all outcomes, those with no launch among them.",
            height=2.8,
        ),
        Table(
            f"Expected cash by year, in figures ({figures['unit']})",
            ["Year", *streams.values(), "Net", "Net, discounted"],
            [
                [
                    str(row["year"] or "Later"),
                    *(number(row[key], 4) for key in (*streams, "net", "discounted")),
                ]
                for row in rows
                if row["year"] or row["net"]["mean"]
            ],
            folded=True,
        ),
    ]


def _spread(figures: Data) -> Chart:
    npv = figures["npv"]
    spread = {rank: money(each, figures["unit"]) for rank, each in npv["percentiles"].items()}
    return Chart(
        f"The chance of a loss is {chance(npv['prob_loss'], 1)}",
        partial(charts.npv_histogram, result=figures),
        f"eNPV is the mean of these outcomes. The 5th percentile is {spread['5']}, "
        f"the median {spread['50']} and the 95th {spread['95']}.",
        height=2.8,
    )


def tornado_chart(figures: Data) -> Chart:
    return Chart(
        f"Of the inputs tried, '{figures['tornado'][0]['name']}' matters most",
        partial(governance_charts.tornado, result=figures),
        "Each bar moves one input and holds the rest. Its length depends on the range "
        f"chosen for it. {fewer_trials(figures)}".strip(),
        0.9 + 0.32 * len(figures["tornado"]),
    )
