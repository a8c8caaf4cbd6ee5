"""A portfolio with all that it names written into it, so that a stored copy stands alone."""

import json
from pathlib import Path
from typing import Any

from enpv.errors import InputError
from enpv.funding.asset_list import read_assets
from enpv.funding.spec import Asset, PortfolioFile
from enpv.runs import folder
from enpv.runs.stored import reading, stored_run
from enpv.study.changing import changed
from enpv.study.loading import MAX_BYTES, load_study
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy
from enpv.study.what_ifs import WhatIf
from enpv.study.words.programme import programme_summary
from enpv.study.yaml_reader import MAX_VALUES
from optimizer.cost_frontier import cost_frontier, spread_evenly
from reports.results.optimize import TriedDesign
from reports.results.run import AssetListRead
from reports.searched_fields import differing, label
from trialsim.stages import stages_of

Data = dict[str, Any]
_FROM_A_SEARCH = 4  # designs beside its best
_MOST_DESIGNS = 30  # that an asset may offer
_UNUSED_SECTIONS = ("search", "scenarios", "data", "simulation")


def resolved(file: PortfolioFile) -> tuple[PortfolioFile, AssetListRead | None]:
    """The portfolio with its assets written out, and facts about its asset list if it has one."""
    data, facts = plain(file), None
    assets = [_written_out(file, index) for index in range(len(file.portfolio.assets))]
    if listing := file.portfolio.asset_list:
        path = file._source.locate(listing.file, ("portfolio", "asset_list", "file"))
        listed, facts = read_assets(path, file.portfolio)
        assets += listed
    data["portfolio"] |= {"assets": assets, "asset_list": None}
    whole = PortfolioFile.model_validate(data)
    whole._source = file._source
    file._source.refuse(whole.flaws())
    # The stored copy must be readable again, under the limits on size that every file has.
    if _values_in(data) > MAX_VALUES / 1.5 or len(json.dumps(data)) > MAX_BYTES / 2:
        message = "with its assets written out, this is too large to store"
        file.refuse(("portfolio",), message, "Use fewer assets, stages or designs.")
    return whole, facts


def _values_in(data: Any) -> int:
    if isinstance(data, dict):
        return 1 + len(data) + sum(map(_values_in, data.values()))
    return 1 + (sum(map(_values_in, data)) if isinstance(data, list) else 0)


def _written_out(file: PortfolioFile, index: int) -> Data:
    asset: Asset = file.portfolio.assets[index]
    data, place = plain(asset), ("portfolio", "assets", index, "run" if asset.run else "study")
    if asset.run:
        study, frontier = _of_run(file._source.locate(data.pop("run"), place))
        own = [each.name for each in asset.designs]
        more = [plain(design) for design in frontier if design.name not in own]
        data["designs"] = [*data["designs"], *more][:_MOST_DESIGNS]
    elif isinstance(asset.study, str):
        study = load_study(file._source.locate(asset.study, place))
    else:
        return data
    if isinstance(study, PortfolioFile):
        file.refuse(place, "this is a portfolio, not an asset", "Name one asset's study or run.")
    if isinstance(study, BaseStudy):
        study.programme()  # refuses a study with no money, by its own file
    return data | {
        "study": {key: part for key, part in plain(study).items() if key not in _UNUSED_SECTIONS}
    }


def _of_run(path: Path) -> tuple[Any, list[WhatIf]]:
    run = stored_run(path)
    command = run.run["command"]
    if command in ("decide", "validate"):
        message = f"a run of `enpv {command}` is not a programme that starts today"
        raise InputError.at(path, message, "Name a run of `enpv value` or `enpv optimize`.")
    if command != "optimize":
        return run.study, []
    with reading(path):
        if not run.result["feasible"]:
            message = "this search found no design within its constraints"
            raise InputError.at(path, message, "Search again, with a wider space or looser limits.")
        best = load_study(path / folder.BEST)
        return best, _frontier(best, run.result["search"]["designs"])


def _planned_cost(study: BaseStudy) -> float:
    return sum(study.planned_cost(stage.name) for stage in stages_of(study))


def _frontier(best: BaseStudy, tried: list[TriedDesign]) -> list[WhatIf]:
    """Designs that cost less than the best, each worth more than every cheaper one."""
    cheaper, ceiling = [], _planned_cost(best)
    for design in (each for each in tried if each["feasible"]):
        settings = {path: value for path, value in design["settings"].items() if value is not None}
        change = WhatIf(name="A design").model_copy(update={"set": settings})
        study, flaws = changed(best, change)
        if not flaws and (cost := _planned_cost(study)) < ceiling:
            own = differing(design["settings"], [each["settings"] for each in tried])
            name = label(programme_summary(study), own, study.escalation is not None)
            named = change.model_copy(update={"name": name[:200]})
            cheaper.append((cost, design["enpv"]["mean"], named))
    by_name = {change.name: change for change in cost_frontier(cheaper)}
    return spread_evenly(list(by_name.values()), _FROM_A_SEARCH)[::-1]
