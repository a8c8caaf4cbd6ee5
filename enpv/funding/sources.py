"""A portfolio with all that it names written into it, so that a stored copy stands alone."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from enpv.errors import InputError
from enpv.funding.asset_list import read_assets
from enpv.funding.spec import Asset, PortfolioFile
from enpv.runs import folder
from enpv.runs.stored import reading, stored_run
from enpv.study.changing import changed
from enpv.study.loading import MAX_BYTES, load_study
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy, Study
from enpv.study.what_ifs import WhatIf
from enpv.study.words.programme import programme_summary
from enpv.study.yaml_reader import MAX_VALUES
from reports.searched_fields import differing, label

Data = dict[str, Any]
_FROM_A_SEARCH = 4  # designs beside its best
_IDLE = ("search", "scenarios", "data", "simulation")


def resolved(file: PortfolioFile) -> tuple[PortfolioFile, Data | None]:
    """Also what was read of the asset list, if there is one."""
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
    # A stored run is read back under the limits of any file.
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
        data["designs"] = [*data["designs"], *(plain(d) for d in frontier if d.name not in own)][
            :30
        ]
    elif isinstance(asset.study, str):
        study = load_study(file._source.locate(asset.study, place))
    else:
        return data
    if isinstance(study, PortfolioFile):
        file.refuse(place, "this is a portfolio, not an asset", "Name one asset's study or run.")
    if isinstance(study, BaseStudy):
        study.programme()  # refuses a study with no money, by its own file
    return data | {"study": {key: part for key, part in plain(study).items() if key not in _IDLE}}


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
    cost = study.planned_cost() if isinstance(study, Study) else 0.0
    if study.escalation_costs:
        cost += study.escalation_costs.total(study.acting_escalation().patients, 0)
    return cost


def _frontier(best: BaseStudy, tried: list[Data]) -> list[WhatIf]:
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
    frontier, highest = {}, -np.inf
    for _, value, change in sorted(cheaper, key=lambda each: (each[0], -each[1])):
        if value > highest:
            frontier[change.name], highest = change, value
    spaced = np.linspace(0, len(frontier) - 1, min(len(frontier), _FROM_A_SEARCH)).round()
    return [list(frontier.values())[int(place)] for place in spaced[::-1]]
