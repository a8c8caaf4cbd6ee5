"""What a decision tree is worth, in the figures that a simulated programme has. All are exact."""

import math

import numpy as np

from trialsim.estimates import estimate
from valuation.npv_distribution import spread_of
from valuation.redating import by_year_and_sign
from valuation.results import (
    CashYear,
    ProgrammeEnding,
    SolvedStage,
    TreeFigures,
    WaterfallStep,
    cash_year,
)
from valuation.tree import Path, Tree


def tree_figures(tree: Tree) -> TreeFigures:
    solved, paths = tree.solved(), tree.paths()
    chances, npv = np.array([(path.chance, tree.present_value(path.payments)) for path in paths]).T
    payments = ((each.date, path.chance * each.amount) for path in paths for each in path.payments)
    return {
        "unit": tree.unit,
        "enpv": estimate(solved["value"]),
        "tree": solved,
        "discount_rate": tree.discount_rate,
        "prob_launch": estimate(solved["prob_payoff"]),
        "years_to_launch": estimate(tree.dates[-1]) if solved["prob_payoff"] else None,
        "npv": spread_of(npv, chances),
        "waterfall": _waterfall(tree, paths, solved["stages"]),
        "endings": _endings(tree, paths),
        "cash_by_year": _cash_by_year(tree, paths),
        "dated_cash": by_year_and_sign(payments, tree.discount_rate),
    }


def _waterfall(tree: Tree, paths: list[Path], stages: list[SolvedStage]) -> list[WaterfallStep]:
    def received(stream: str) -> float:
        return sum(
            path.chance * tree.present_value([p for p in path.payments if p.stream == stream])
            for path in paths
        )

    steps: list[WaterfallStep] = [
        {"step": key, "value": estimate(received(key))} for key in ("payoffs", "salvage")
    ]
    return [step for step in steps if step["value"]["mean"]] + [
        {"step": "stages", "name": stage["name"], "value": estimate(0.0 - stage["expected_cost"])}
        for stage in reversed(stages)
    ]


def _endings(tree: Tree, paths: list[Path]) -> list[ProgrammeEnding]:
    def ending(stage: str | None, among: list[Path]) -> ProgrammeEnding:
        chance = sum(path.chance for path in among)
        total = sum(path.chance * tree.present_value(path.payments) for path in among)
        npv = estimate(total / chance) if chance else None
        return {"stage": stage, "probability": estimate(chance), "npv": npv}

    ended = [path for path in paths if not path.pays_off]
    return [
        ending(stage.name, [path for path in ended if path.started == number])
        for number, stage in enumerate(tree.stages, 1)
    ] + [ending(None, [path for path in paths if path.pays_off])]


def _cash_by_year(tree: Tree, paths: list[Path]) -> list[CashYear]:
    has_salvage = any(stage.salvage_on_failure for stage in tree.stages)
    keys = ("stages", *["salvage"] * has_salvage, "payoffs", "net", "discounted")
    years = [*range(1, math.floor(tree.dates[-1]) + 2), None]
    rows = [dict.fromkeys(keys, 0.0) for _ in years]
    for path in paths:
        for payment in path.payments:
            row = rows[int(payment.date)]
            row[payment.stream] += path.chance * payment.amount
            row["net"] += path.chance * payment.amount
            row["discounted"] += path.chance * tree.present_value([payment])
    return [
        cash_year(year, {key: estimate(cash) for key, cash in row.items()})
        for year, row in zip(years, rows, strict=True)
    ]
