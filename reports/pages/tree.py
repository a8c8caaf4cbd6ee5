"""The page for `enpv value` on a plain decision tree."""

from reports.document import Block, Cell, Document, Figures, Paragraph, Table
from reports.numbers import Shown, money, number, percent
from reports.pages.brief import top_assumptions, tree_brief
from reports.pages.money import cash_of, endings_chart, money_section, tornado_chart
from reports.results.value import TreeValuation


def _exact(figure: float) -> Shown:
    return number({"mean": figure, "se": 0.0})


def tree_page(name: str, result: TreeValuation) -> Document:
    tree, unit = result["tree"], result["unit"]
    stages: list[list[Cell]] = [
        [
            each["name"],
            f"{each['year']:g}",
            percent(round(each["prob_start"], 4)),
            _exact(each["expected_cost"]),
        ]
        for each in tree["stages"]
    ]
    summary: list[Block] = [
        Figures(
            [
                ("Expected NPV (eNPV)", money(result["enpv"], unit)),
                ("Reaches its payoff", Shown(percent(round(tree["prob_payoff"], 4)))),
            ]
        ),
        Table(
            "",
            ["Stage", "Starts in year", "Chance of starting", f"Expected cost today ({unit})"],
            stages,
        ),
        Paragraph(
            "A stage is not started after a failure, or once going on is known to have a "
            "negative expected value.",
            "note",
        ),
    ]
    return Document(
        name,
        "Value of a decision tree",
        summary,
        [money_section(result, endings_chart(result), tornado_chart(result["tornado"], result))],
        tree_brief(result, top_assumptions(result["tornado"], unit), result),
        cash_of(result, result["dated_cash"]),
    )
