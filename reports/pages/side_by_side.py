"""Two runs' main figures beside each other, and a valuation under other settings."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from reports.document import Cell, Figures, Table
from reports.numbers import Shown, chance, money, number
from reports.results.commands import CommandResult, valuation_in
from reports.results.scenarios import is_of_a_tree
from reports.results.simulate import Simulation, has_phase2
from reports.results.value import MoneyFigures, PricedWithRisk, Revaluation
from trialsim.estimates import Estimate, estimate, scaled

Kind = Literal["money", "chance", "count"]


class MainFigure(NamedTuple):
    name: str  # its dotted path in a valuation
    label: str
    kind: Kind
    value: Estimate | None


class ComparedFigure(TypedDict):
    name: str
    label: str
    kind: Kind
    first: Estimate | None
    second: Estimate | None
    difference: Estimate | None


_NOTE = (
    "± is one Monte Carlo standard error. The error of a difference treats the two runs as "
    "independent, which usually overstates it when they share a seed."
)


class _Parts(NamedTuple):
    """The parts of a result that hold its main figures. Most commands give only some."""

    unit: str = ""
    enpv: Estimate | None = None
    priced: PricedWithRisk | None = None
    programme: MoneyFigures | None = None
    simulation: Simulation | None = None


def _parts(typed: CommandResult) -> _Parts:
    if valuation := valuation_in(typed):
        return _Parts(valuation["unit"], valuation["enpv"], valuation, valuation, valuation)
    match typed:
        case "simulate", simulation:
            return _Parts(simulation=simulation)
        case "value", tree:
            return _Parts(tree["unit"], tree["enpv"], tree)
        case "scenarios", scenarios:
            programme = None if is_of_a_tree(scenarios) else scenarios["planned"]
            planned = scenarios["planned"]
            return _Parts(planned["unit"], planned["enpv"], planned, programme)
        case "portfolio", portfolio:
            priced = portfolio if portfolio["feasible"] else None
            return _Parts(portfolio["unit"], portfolio["enpv"], priced)
        case "decide", decision if decision["enpv"]:
            return _Parts(decision["unit"], decision["enpv"])
    return _Parts()


def _main_figures(parts: _Parts) -> list[MainFigure]:
    _, enpv, priced, programme, simulation = parts
    phase2 = simulation["overall"] if simulation and has_phase2(simulation) else None
    stage = simulation["escalation"] if simulation else None
    first = stage["overall"] if stage else None
    going = programme or phase2
    rows: list[tuple[str, str, Kind, Estimate | None]] = [
        ("enpv", "Expected NPV (eNPV)", "money", enpv),
        ("prob_go", "Go to Phase 3", "chance", going and going["prob_go"]),
        (
            "prob_phase3_success",
            "Go and pass Phase 3 (PoS)",
            "chance",
            programme and programme["prob_phase3_success"],
        ),
        ("prob_launch", "Launch (PTRS)", "chance", priced and priced["prob_launch"]),
        ("npv.prob_loss", "Chance of a loss", "chance", priced and priced["npv"]["prob_loss"]),
        ("prob_false_go", "False go", "chance", programme and programme["prob_false_go"]),
        (
            "prob_unsafe_go",
            "Go with an unsafe dose",
            "chance",
            programme and programme["prob_unsafe_go"],
        ),
        (
            "escalation.overall.patients",
            "Mean patients in escalation",
            "count",
            first and first["patients"],
        ),
        (
            "escalation.overall.prob_right",
            "Correct selection in escalation",
            "chance",
            first and first["prob_right"],
        ),
        ("overall.patients", "Mean patients in Phase 2", "count", phase2 and phase2["patients"]),
        ("overall.months", "Mean months to the go/no-go", "count", phase2 and phase2["months"]),
    ]
    return [MainFigure(*row) for row in rows]


def side_by_side(first: CommandResult, second: CommandResult) -> list[ComparedFigure]:
    """The figures that either run has. Money in different units is given no difference."""
    ours, theirs = _parts(first), _parts(second)
    rows: list[ComparedFigure] = []
    for figure, rival in zip(_main_figures(ours), _main_figures(theirs), strict=True):
        one, other, gap = figure.value, rival.value, None
        if one and other and (figure.kind != "money" or ours.unit == theirs.unit):
            gap = estimate(other["mean"] - one["mean"], math.hypot(one["se"], other["se"]))
        if one or other:
            rows.append(
                {
                    "name": figure.name,
                    "label": figure.label,
                    "kind": figure.kind,
                    "first": one,
                    "second": other,
                    "difference": gap,
                }
            )
    return rows


def _cell(figure: Estimate | None, kind: str, unit: str, signed: bool = False) -> Cell:
    if figure is None:
        return ""
    if kind == "money":
        return money(figure, unit, signed)
    if kind == "count":
        return number(figure, 1, signed)
    if not signed:
        return chance(figure, 1)
    points = number(scaled(figure, 100), 1, signed)
    return Shown(f"{points.mean} points", points.error)


def side_by_side_table(rows: Sequence[ComparedFigure], units: tuple[str, str]) -> Table:
    cells = [
        [
            row["label"],
            _cell(row["first"], row["kind"], units[0]),
            _cell(row["second"], row["kind"], units[1]),
            _cell(row["difference"], row["kind"], units[0], signed=True),
        ]
        for row in rows
    ]
    return Table("Main figures", ["", "A", "B", "B less A"], cells, _NOTE)


def revalued_figures(figures: Revaluation) -> Figures:
    unit = figures["unit"]
    chances = {"Go to Phase 3": figures["prob_go"], "Launch": figures["prob_launch"]}
    return Figures(
        [
            ("Worth today (eNPV)", money(figures["enpv"], unit)),
            ("Change", money(figures["change"], unit, signed=True)),
            *((label, chance(figure, 1)) for label, figure in chances.items() if figure),
        ]
    )
