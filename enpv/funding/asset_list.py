"""Decision trees from a sheet with one row for each stage of each asset."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise
from pathlib import Path
from statistics import mode
from typing import Any

from pydantic import ValidationError

from enpv.data.grid import Row, as_typed, at, normal, rows_named, without_footnote_mark
from enpv.funding.asset_indications import check_the_indications
from enpv.funding.asset_order import put_in_order
from enpv.funding.asset_sheet import AssetSheet, name_key
from enpv.funding.asset_totals import AssetRows, by_asset
from enpv.funding.spec import MAX_ASSETS, Asset, Portfolio
from enpv.study.messages import flaws_in
from enpv.study.paths import dotted
from reports.results.run import AssetListRead

Data = dict[str, Any]
_MOST_ROWS = 20 * MAX_ASSETS
_BRIEF = 1 / 3  # years
_NOTHING = ("none", "no")
_ZERO_IN_ACCOUNTS = re.compile(r"[$€£¥] ?-|- ?[$€£¥]")  # as Excel's accounting format shows it
_RUNNING = re.compile(r"\bcum(ul[a-z]*)?\b")
_A_RATE = re.compile(r"\b(per (year|annum|month|patient)|annual|yearly|monthly)\b")
_OVER = re.compile(r"completed?|done|finished|terminated|discontinued|stopped|cancell?ed|failed")


def read_assets(path: Path, portfolio: Portfolio) -> tuple[list[Data], AssetListRead]:
    """The assets as a portfolio file would give them, and how the sheet was read."""
    assert portfolio.asset_list is not None
    sheet = AssetSheet(path, portfolio)
    if len(sheet.rows) > _MOST_ROWS:
        sheet.refuse(f"there are over {_MOST_ROWS:,} rows", "Leave some assets out.")
    sheet.fill_down("asset")
    sheet.tell_names_apart([asset.name for asset in portfolio.assets])
    listed = by_asset(sheet)
    for row in listed.pop("", AssetRows([], [])).stages:
        sheet.note(row, "asset", "this is blank", "Name the asset in each of its rows.")
    if not listed:
        sheet.refuse("there are no rows of stages", "Add a row for each stage of each asset.")
    if len(listed) + len(portfolio.assets) > MAX_ASSETS:
        sheet.refuse(f"there are over {MAX_ASSETS} assets", "Leave some out.")
    check_the_indications(sheet, listed)
    sheet.settle_the_units()
    if not portfolio.asset_list.keep_order:
        put_in_order(sheet, listed)
    _check_that_figures_are_of_one_stage(sheet, listed)
    own = {normal(asset.name): asset.name for asset in portfolio.assets}
    names = {key: _name_in(sheet, rows.stages) for key, rows in listed.items()}
    known = {
        "needs": _by_spelling([*own.values(), *names.values()]),
        "mechanism": _by_spelling([each.name for each in portfolio.mechanisms]),
    }
    for key in own.keys() & names.keys():
        message = f"'{own[key]}' is also in portfolio.assets"
        sheet.note(listed[key].stages[0], "asset", message, "Rename one.")
    assets = [{"name": names[key]} | _asset(sheet, rows, known) for key, rows in listed.items()]
    sheet.finish()
    for asset, rows in zip(assets, listed.values(), strict=True):
        try:
            Asset.model_validate(asset)
        except ValidationError as error:
            for flaw in flaws_in(error, Asset):
                message = f"{dotted(flaw.location)}: {flaw.message}"
                sheet.note(rows.stages[0], None, message, flaw.fix)
    sheet.finish()
    return assets, {
        "file": str(path),
        "rows": len(sheet.rows),
        "columns_not_read": sheet.unread(),
        "notes": [*sheet.notes, *_doubts(sheet, assets, portfolio)],
    }


def _name_in(sheet: AssetSheet, rows: list[Row]) -> str:
    """As most of its rows spell it."""
    name = mode(sheet.label(row, "asset") or "" for row in rows)
    return name if sheet.is_kept_apart(name) else without_footnote_mark(name)


def _by_spelling(names: Collection[str]) -> dict[str, str]:
    """A name is also known without the mark at its end, unless that could be another."""
    uses = Counter(map(name_key, names))
    loose = {name_key(name): name for name in names if uses[name_key(name)] == 1}
    return loose | {normal(name): name for name in names}


def _check_that_figures_are_of_one_stage(sheet: AssetSheet, listed: dict[str, AssetRows]) -> None:
    """A column that the user has named may hold running totals, or a cost for each year."""
    has_several = any(rows.stages[1:] for rows in listed.values())
    for role in ("cost", "duration_years", "success_probability"):
        header = normal(sheet.headings[sheet.columns[role]].written)
        is_a_rate = role == "cost" and _A_RATE.search(header)
        if is_a_rate or (has_several and _RUNNING.search(header)):
            message = "by its header, this is not the figure for the whole of one stage"
            sheet.note(sheet.header, role, message, "Give a column with each stage's own figure.")


def _asset(sheet: AssetSheet, own: AssetRows, known: dict[str, dict[str, str]]) -> Data:
    rows = own.stages

    def names_in(row: Row, role: str) -> list[str]:
        def key(name: str) -> str:
            return normal(name) if normal(name) in known[role] else name_key(name)

        text = key(typed := sheet.label(row, role) or sheet.written(row, role))
        parts = [text] if text in known[role] else list(map(key, re.split("[;,]", typed)))
        if all(part in known[role] for part in parts) and (role == "needs" or len(parts) == 1):
            return [known[role][part] for part in parts]
        if text not in _NOTHING:
            fix = "Use an asset's name." if role == "needs" else "Add it to portfolio.mechanisms."
            sheet.note(row, role, f"'{sheet.label(row, role)}' is not known", fix)
        return []

    def once(role: str, read: Callable[[Row, str], Any]) -> Any:
        def has_it(row: Row) -> bool:
            is_known = sheet.written(row, role) in known.get(role, ())
            return is_known or sheet.cell(row, role) is not None

        places = list(filter(has_it, rows)) or list(filter(has_it, own.summaries))
        given = [(row, read(row, role)) for row in places]
        if role == "payoff":  # a formula often fills the rows before the last with 0
            given = [each for each in given if each[1]] or given
        for row, value in given[1:]:
            if value != given[0][1] and value == value:
                message = f"this differs from the asset's {role} in row {given[0][0][0]}"
                sheet.note(row, role, message, "Give it once, or the same in each row.")
        return given[0][1] if given else None

    first: dict[str, int] = {}
    for row in rows:
        if (earlier := first.setdefault(sheet.word(row, "stage"), row[0])) != row[0]:
            message = f"the asset also has this stage in row {earlier}"
            sheet.note(row, "stage", message, "Keep one row for each asset and stage.")
    if (payoff := once("payoff", sheet.number)) is None:
        sheet.note(rows[-1], "payoff", "the asset has no payoff", "Give what success is worth.")
    delay, loss = once("max_delay_years", sheet.number), once("loss_per_year", sheet.share)
    if delay and loss is None:
        message = "an asset that may be delayed needs loss_per_year"
        sheet.note(rows[0], "max_delay_years", message, "Give the share that each year loses.")
    return {
        "stages": [_stage(sheet, row) for row in rows],
        "payoffs": [{"probability": 1, "value": payoff}],
        "max_delay_years": delay or 0,
        "loss_per_year": loss,
        "mechanism": next(iter(once("mechanism", names_in) or ()), None),
        "must_fund": bool(once("must_fund", sheet.answer)),
        "needs": once("needs", names_in) or [],
    }


def _stage(sheet: AssetSheet, row: Row) -> Data:
    cost, sign = 0.0, sheet.cost_sign
    if not _ZERO_IN_ACCOUNTS.fullmatch(sheet.written(row, "cost")):
        cost = abs(sheet.required(row, "cost", lambda cost: sign * cost >= 0, "0 or more"))
    for role in ("stage", "success_probability"):
        if sheet.cell(row, role) is None:
            sheet.note(row, role, "this is blank", "Fill it in.")
    patients = sheet.number(row, "patients")
    return {
        "name": sheet.label(row, "stage"),
        "cost": cost,
        "duration_years": sheet.required(
            row, "duration_years", lambda years: years >= 0, "0 or more"
        ),
        "success_probability": sheet.share(row, "success_probability"),
        "patients": None if math.isnan(patients) else patients,
    }


def _doubts(sheet: AssetSheet, assets: list[Data], portfolio: Portfolio) -> list[str]:
    """Of figures that were read as written, but may not be what was meant."""
    doubts, stages = [], [asset["stages"] for asset in assets]
    costs = sorted(stage["cost"] for own in stages for stage in own if stage["cost"])
    payoffs = [asset["payoffs"][0]["value"] for asset in assets]
    if costs and 0 < 10 * max(portfolio.budgets) < costs[len(costs) // 2]:
        doubts.append(
            f"Most stages cost over ten times the largest budget. Their costs were taken as "
            f"{portfolio.unit}: if they are in another unit, put it in the header."
        )
    if costs and not costs[0] / 2 < max(payoffs) < 1e4 * costs[-1]:
        doubts.append(
            "The payoffs are on another scale than the costs. Check the unit of each column."
        )
    if 0 < max(stage["duration_years"] for own in stages for stage in own) <= _BRIEF:
        header = sheet.headings[sheet.columns["duration_years"]].written
        doubts.append(f"No stage lasts over four months. Check the unit of '{header}'.")
    chances = [[stage["success_probability"] for stage in own] for own in stages if own[1:]]
    header = sheet.headings[sheet.columns["success_probability"]].written
    is_rising = chances and all(a < b for own in chances for a, b in pairwise(own))
    if is_rising and re.search(r"\b(ptrs|pts|loa)\b", normal(header)):
        doubts.append(
            f"{header} was read as the chance of passing each stage alone. If it is the chance of "
            "going on from that stage to launch, divide each by the next stage's."
        )
    if (place := sheet.place_of("status")) is not None:
        over = [row for row in sheet.rows if _OVER.fullmatch(normal(as_typed(at(row, place))))]
        if over:
            doubts.append(
                f"The status of {rows_named(over)} is '{as_typed(at(over[0], place))}' or the "
                "like, but every stage is valued as still to come. To leave some out, delete them "
                "or use portfolio.asset_list.where."
            )
    return doubts
