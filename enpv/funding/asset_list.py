"""Decision trees from a sheet with one row for each stage of each asset."""

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from enpv.data.cells import Cells
from enpv.data.sheets import Layout, Row, normal
from enpv.funding.spec import MAX_ASSETS, Asset, Portfolio
from enpv.study.messages import flaws_in
from enpv.study.paths import dotted

Data = dict[str, Any]
_LAYOUT = Layout(
    key="asset",
    section="portfolio.asset_list",
    naming="portfolio.asset_list.columns.{role}",
    other_headers={
        "asset": ("name", "project", "compound", "drug"),
        "stage": ("phase",),
        "duration_years": ("duration", "years"),
        "success_probability": ("probability of success", "pos", "success", "probability"),
        "payoff": ("value at launch",),
    },
)
_PHASE = re.compile(r"(?:phase|ph|p)? ?([1-4]|i{1,3}|iv)([ab]?)")
_NUMERALS = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_REQUIRED = ("stage", "cost", "duration_years", "success_probability", "payoff")


def read_assets(path: Path, portfolio: Portfolio) -> tuple[list[Data], Data]:
    """The assets as a portfolio file would give them, and how much of the sheet was read."""
    assert portfolio.asset_list is not None
    sheet = Cells(path, portfolio.asset_list, _LAYOUT)
    sheet.require("assets", *_REQUIRED)
    for role in ("cost", "payoff"):
        sheet.check_unit(role, [portfolio.unit], f"Convert it to {portfolio.unit}.")
    for role in ("duration_years", "max_delay_years"):
        sheet.check_unit(role, ["years", "year", "yrs", "yr", "y"], "Convert it to years.")
    by_asset: dict[str, list[Row]] = {}
    for row in sheet.rows:
        if sheet.label(row, "asset") is None:
            sheet.note(row, "asset", "this is blank", "Name the asset in each of its rows.")
        else:
            by_asset.setdefault(sheet.text(row, "asset"), []).append(row)
    if len(by_asset) + len(portfolio.assets) > MAX_ASSETS:
        sheet.refuse(f"there are over {MAX_ASSETS} assets", "Leave some out.")
    own = {normal(asset.name): asset.name for asset in portfolio.assets}
    listed = {key: sheet.label(rows[0], "asset") or key for key, rows in by_asset.items()}
    known = {
        "needs": own | listed,
        "mechanism": {normal(each.name): each.name for each in portfolio.mechanisms},
    }
    for key in own.keys() & listed.keys():
        message = f"'{own[key]}' is also in portfolio.assets"
        sheet.note(by_asset[key][0], "asset", message, "Rename one.")
    assets = [_asset(sheet, rows, known) for rows in by_asset.values()]
    sheet.finish()
    for asset, rows in zip(assets, by_asset.values(), strict=True):
        try:
            Asset.model_validate(asset)
        except ValidationError as error:
            for flaw in flaws_in(error, Asset):
                sheet.note(rows[0], None, f"{dotted(flaw.location)}: {flaw.message}", flaw.fix)
    sheet.finish()
    return assets, {"file": str(path), "rows": len(sheet.rows), "columns_not_read": sheet.unread()}


def _asset(sheet: Cells, rows: list[Row], known: dict[str, dict[str, str]]) -> Data:
    def name_in(row: Row, role: str) -> str | None:
        if (name := known[role].get(sheet.text(row, role) or sheet.written(row, role))) is None:
            fix = "Use an asset's name." if role == "needs" else "Add it to portfolio.mechanisms."
            sheet.note(row, role, f"'{sheet.label(row, role)}' is not known", fix)
        return name

    def once(role: str, read: Callable[[Row, str], Any]) -> Any:
        given = [
            (row, read(row, role))
            for row in rows
            if sheet.cell(row, role) is not None or sheet.written(row, role) in known.get(role, ())
        ]
        for row, value in given[1:]:
            if value != given[0][1] and value == value:
                message = f"this differs from the asset's {role} in row {given[0][0][0]}"
                sheet.note(row, role, message, "Give it once, or the same in each row.")
        return given[0][1] if given else None

    _check_the_order(sheet, rows)
    first: dict[str, int] = {}
    for row in rows:
        if (earlier := first.setdefault(sheet.text(row, "stage"), row[0])) != row[0]:
            message = f"the asset also has this stage in row {earlier}"
            sheet.note(row, "stage", message, "Keep one row for each asset and stage.")
    if (payoff := once("payoff", sheet.number)) is None:
        sheet.note(rows[-1], "payoff", "the asset has no payoff", "Give what success is worth.")
    delay, loss = once("max_delay_years", sheet.number), once("loss_per_year", sheet.share)
    if delay and loss is None:
        message = "an asset that may be delayed needs loss_per_year"
        sheet.note(rows[0], "max_delay_years", message, "Give the share that each year loses.")
    needed = once("needs", name_in)
    return {
        "name": sheet.label(rows[0], "asset"),
        "stages": [_stage(sheet, row) for row in rows],
        "payoffs": [{"probability": 1, "value": payoff}],
        "max_delay_years": delay or 0,
        "loss_per_year": loss,
        "mechanism": once("mechanism", name_in),
        "must_fund": bool(once("must_fund", sheet.answer)),
        "needs": [needed] if needed else [],
    }


def _check_the_order(sheet: Cells, rows: list[Row]) -> None:
    """A sheet that was sorted by another column would give another tree."""
    phases = [
        ((_NUMERALS.get(match[1], match[1]), match[2]), row)
        for row in rows
        if (match := _PHASE.fullmatch(sheet.text(row, "stage")))
    ]
    for (before, _), (after, row) in pairwise(phases):
        if after < before:
            sheet.note(row, "stage", "this comes after a later phase", "List the stages in order.")


def _stage(sheet: Cells, row: Row) -> Data:
    amount = partial(sheet.required, row, holds=lambda number: number >= 0, what="0 or more")
    for role in ("stage", "success_probability"):
        if sheet.cell(row, role) is None:
            sheet.note(row, role, "this is blank", "Fill it in.")
    patients = sheet.number(row, "patients")
    return {
        "name": sheet.label(row, "stage"),
        "cost": amount("cost"),
        "duration_years": amount("duration_years"),
        "success_probability": sheet.share(row, "success_probability"),
        "patients": None if math.isnan(patients) else patients,
    }
