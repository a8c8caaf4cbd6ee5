"""Two runs' main figures beside each other, and a valuation under other settings."""

import math
from collections.abc import Sequence
from typing import Any

from reports.document import Cell, Figures, Table
from reports.numbers import Shown, chance, money, number
from trialsim.estimates import Estimate, estimate, scaled

Data = dict[str, Any]
# Each figure's place in a result, its label and its kind.
_FIGURES = (
    ("enpv", "Expected NPV (eNPV)", "money"),
    ("prob_go", "Go to Phase 3", "chance"),
    ("prob_phase3_success", "Go and pass it", "chance"),
    ("prob_launch", "Launch", "chance"),
    ("npv.prob_loss", "Lose money", "chance"),
    ("prob_false_go", "False go", "chance"),
    ("prob_unsafe_go", "Go with an unsafe dose", "chance"),
    ("escalation.overall.patients", "Mean patients in escalation", "count"),
    ("escalation.overall.prob_right", "Escalation finds the right dose", "chance"),
    ("overall.patients", "Mean patients in Phase 2", "count"),
    ("overall.months", "Mean months to the go/no-go", "count"),
)
_NOTE = (
    "± is one Monte Carlo standard error. A difference's treats the runs as independent, which "
    "usually overstates it when they share a seed."
)


def _at(result: Data, path: str) -> Estimate | None:
    for place in (result.get("valuation"), result.get("planned"), result, result.get("overall")):
        for key in path.split("."):
            place = place.get(key) if isinstance(place, dict) else None
        if isinstance(place, dict):
            return estimate(place["mean"], place["se"])
    return None


def side_by_side(first: Data, second: Data) -> list[Data]:
    """Money in different units has no difference."""
    rows = []
    for path, label, kind in _FIGURES:
        one, other, gap = _at(first, path), _at(second, path), None
        if one and other and (kind != "money" or first.get("unit") == second.get("unit")):
            gap = estimate(other["mean"] - one["mean"], math.hypot(one["se"], other["se"]))
        if one or other:
            rows.append(
                {
                    "name": path,
                    "label": label,
                    "kind": kind,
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


def side_by_side_table(rows: Sequence[Data], units: tuple[str, str]) -> Table:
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


def revalued_figures(figures: Data) -> Figures:
    unit, chances = figures["unit"], {"prob_go": "Go to Phase 3", "prob_launch": "Launch"}
    return Figures(
        [
            ("Worth today (eNPV)", money(figures["enpv"], unit)),
            ("Change", money(figures["change"], unit, signed=True)),
            *((label, chance(figures[key], 1)) for key, label in chances.items() if figures[key]),
        ]
    )
