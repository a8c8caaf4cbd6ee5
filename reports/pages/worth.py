"""What a design is worth: the page for `enpv value`, and its parts for a search's page."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from reports import charts
from reports.document import (
    Block,
    Cell,
    Chart,
    Document,
    Figures,
    Paragraph,
    Points,
    Section,
    Table,
)
from reports.numbers import chance, money, number, percent
from reports.pages.analysis_notes import summary_notes
from reports.pages.operating import operating_sections

Data = dict[str, Any]
_STREAMS = {
    "escalation": "Escalation",
    "phase2": "Phase 2",
    "phase3": "Phase 3",
    "milestones": "Milestones",
    "launch": "Launch",
    "margin": "Margin on sales",
    "royalties": "Royalties",
    "tax": "Tax",
}


def value_page(result: Data) -> Document:
    summary: list[Block] = [
        Paragraph(f"{result['description']}.", "lead"),
        key_figures(result),
        Points(result["rules"]),
        *summary_notes(result),
    ]
    if result["constraints"]:
        summary.append(constraint_table(result["constraints"]))
    kind = "an early-phase design" if result.get("escalation") else "a Phase 2 design"
    sections = [money_section(result), *operating_sections(result)]
    return Document(result["name"], f"Value of {kind}", summary, sections)


def key_figures(result: Data) -> Figures:
    return Figures(
        [
            ("Expected NPV (eNPV)", money(result["enpv"], result["unit"])),
            ("Go to Phase 3", chance(result["prob_go"], 1)),
            ("Go and pass it", chance(result["prob_phase3_success"], 1)),
            ("Launch", chance(result["prob_launch"], 1)),
            ("Lose money", chance(result["npv"]["prob_loss"], 1)),
        ]
    )


def constraint_table(constraints: Sequence[Data], binding: Sequence[str] = ()) -> Table:
    rows: list[list[Cell]] = []
    for each in constraints:
        limit = percent(each["limit"]) if each["is_rate"] else f"{each['limit']:,.10g}"
        room = each["limit"] - each["value"]["mean"]
        inside = room >= 0 if each["direction"] == "at_most" else room <= 0
        verdict = "met" if each["met"] else "too close to call" if inside else "NOT MET"
        rows.append(
            [
                each["label"],
                chance(each["value"]) if each["is_rate"] else number(each["value"]),
                f"{each['direction'].replace('_', ' ')} {limit}",
                verdict + ", binds" * (each["met"] and each["name"] in binding),
            ]
        )
    return Table("", ["Constraint", "This design", "Limit", "Status"], rows)


def money_section(result: Data) -> Section:
    unit, npv, given = result["unit"], result["npv"], result["given_go"]
    spread = {rank: money(figure, unit) for rank, figure in npv["percentiles"].items()}
    streams = {key: label for key, label in _STREAMS.items() if key in result["present_values"]}
    blocks: list[Block] = [
        Chart(
            f"The chance of a loss is {chance(npv['prob_loss'], 1)}",
            partial(charts.npv_histogram, result=result),
            f"eNPV is the mean of these outcomes. The 5th percentile is {spread['5']}, "
            f"the median {spread['50']} and the 95th {spread['95']}.",
            height=2.8,
        ),
        Table(
            f"Where the eNPV comes from ({unit}, expected and discounted)",
            [*streams.values(), "eNPV"],
            [
                [
                    *(number(result["present_values"][key]) for key in streams),
                    number(result["enpv"]),
                ]
            ],
            text_columns=0,
        ),
    ]
    if given["prob_phase3_success"]:
        text = (
            f"After a go, Phase 3 enrols {number(given['phase3_patients'])} patients on average "
            f"and passes {chance(given['prob_phase3_success'])} of the time."
        )
        if launch := result["years_to_launch"]:
            text += f" A launch comes {number(launch, 2)} years from today on average."
        blocks.append(Paragraph(text))
    blocks += [
        Chart(
            "Expected cash by year",
            partial(charts.yearly_cash, result=result),
            "Averaged over all outcomes, those with no launch among them.",
            height=2.8,
        ),
        Table(
            f"Expected cash by year, in figures ({unit})",
            ["Year", *streams.values(), "Net", "Net, discounted"],
            [
                [
                    str(row["year"] or "Later"),
                    *(number(row[key]) for key in (*streams, "net", "discounted")),
                ]
                for row in result["cash_by_year"]
            ],
            folded=True,
        ),
    ]
    return Section("The money", blocks)
