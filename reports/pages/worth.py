"""What a design is worth: the page for `enpv value`, and its parts for a search's page."""

from collections.abc import Sequence

from reports.document import (
    Block,
    Cell,
    Document,
    Figures,
    Paragraph,
    Points,
    Table,
)
from reports.numbers import chance, in_full, money, number, percent
from reports.pages.alternatives import if_straight_wins
from reports.pages.analysis_notes import summary_notes
from reports.pages.brief import assumptions_of, programme_brief
from reports.pages.money import cash_of, valuation_section
from reports.pages.operating import operating_sections
from reports.results.design import Constraint
from reports.results.value import MoneyFigures, Valuation


def value_page(name: str, result: Valuation) -> Document:
    summary: list[Block] = [
        Paragraph(f"{result['description']}.", "lead"),
        key_figures(result),
        Points(result["rules"]),
        *summary_notes(result, result["unit"]),
    ]
    if result["constraints"]:
        summary.append(constraint_table(result["constraints"]))
    summary += if_straight_wins(result)
    kind = "an early-phase design" if result["escalation"] else "a Phase 2 design"
    sections = [valuation_section(result), *operating_sections(result)]
    return Document(
        name,
        f"Value of {kind}",
        summary,
        sections,
        programme_brief(result, assumptions_of(result), result),
        cash_of(result),
    )


def key_figures(result: MoneyFigures) -> Figures:
    return Figures(
        [
            ("Expected NPV (eNPV)", money(result["enpv"], result["unit"])),
            ("Go to Phase 3", chance(result["prob_go"], 1)),
            ("Go and pass Phase 3 (PoS)", chance(result["prob_phase3_success"], 1)),
            ("Launch (PTRS)", chance(result["prob_launch"], 1)),
            ("Chance of a loss", chance(result["npv"]["prob_loss"], 1)),
        ]
    )


def constraint_table(constraints: Sequence[Constraint], binding: Sequence[str] = ()) -> Table:
    rows: list[list[Cell]] = []
    for each in constraints:
        limit = percent(each["limit"]) if each["is_rate"] else in_full(each["limit"])
        room = each["limit"] - each["value"]["mean"]
        inside = room >= 0 if each["direction"] == "at_most" else room <= 0
        verdict = "met" if each["met"] else "too close to call" if inside else "NOT MET"
        rows.append(
            [
                each["label"],
                chance(each["value"]) if each["is_rate"] else number(each["value"]),
                f"{each['direction'].replace('_', ' ')} {limit}",
                "met, binds" if each["met"] and each["name"] in binding else verdict,
            ]
        )
    return Table("", ["Constraint", "This design", "Limit", "Status"], rows)
