"""What can be read of a run, or worked out from it."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi import Path as InPath
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field, ValidationError

from enpv.runs import folder
from enpv.runs.journal import entries_in
from enpv.runs.stored import read_run, stored_run, valued_study
from enpv.study.differences import differences
from reports.document import Table as ReportTable
from reports.pages.side_by_side import revalued_figures, side_by_side, side_by_side_table
from reports.pages.worth import constraint_table
from service.api.shared import Estimate, Given, Parts, Service
from service.guard import STATIC_PAGE
from service.jobs.tasks import revalue, set_report
from service.refusals import Conflict, NotFound
from service.store import Row

router = APIRouter(tags=["results"])

_MEDIA = {
    ".html": "text/html",
    ".pdf": "application/pdf",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
    ".yaml": "application/yaml",
    ".jsonl": "application/x-ndjson",
    ".json": "application/json",
}
_Factor = Annotated[float, Field(gt=0, le=100)]
_Share = Annotated[float, Field(ge=0, le=1)]


class Levers(Given):
    price_factor: _Factor | None = Field(None, description="On revenue, or on a tree's payoffs.")
    discount_rate: _Share | None = None
    phase3_cost_factor: _Factor | None = Field(
        None, description="On the fixed cost and each patient's."
    )
    go_probability: _Share | None = None


class Table(BaseModel):
    columns: list[str]
    rows: list[list[str]]
    note: str


class Revaluation(BaseModel):
    planned: Levers = Field(description="As the run had them; null for those that it lacks.")
    unit: str
    enpv: Estimate
    change: Estimate = Field(description="From the run's own eNPV, on the same trials.")
    prob_go: Estimate | None
    prob_launch: Estimate
    constraints: list[dict[str, Any]]
    shown: list[tuple[str, tuple[str, str]]] = Field(
        description="Labels, with figure and error as text."
    )
    constraint_table: Table


class Compared(BaseModel):
    name: str
    label: str
    first: Estimate | None
    second: Estimate | None
    difference: Estimate | None = Field(description="Second less first, as if independent.")


class Change(BaseModel):
    path: str
    first: Any
    second: Any


class Comparison(BaseModel):
    figures: list[Compared]
    table: Table
    changes: list[Change] = Field(
        description="Between the studies. A search's has its best design."
    )


class Step(BaseModel):
    stage: str
    trials: int
    description: str
    enpv: Estimate
    feasible: bool


def _as_text(table: ReportTable) -> Table:
    rows = [[str(cell) for cell in row] for row in table.rows]
    return Table(columns=list(table.columns), rows=rows, note=table.note)


def _finished(service: Parts, identifier: str) -> Row:
    run = service.store.get("runs", identifier)
    if run["state"] != "finished":
        fix = "Wait until it has finished, or resume it."
        raise Conflict.at(identifier, f"this run has no result: its state is {run['state']}", fix)
    return run


def _file(path: Path, download: bool) -> Response:
    try:
        content = path.read_bytes()
    except OSError:
        raise NotFound.at(path, "this run has no such file", "Ask for another.") from None
    return _as_file(content, path, download)


def _as_file(content: bytes, path: Path, download: bool) -> Response:
    how = "attachment" if download else "inline"
    headers = {"Content-Disposition": f'{how}; filename="{path.parent.name}-{path.name}"'}
    if path.suffix == ".html":
        headers["Content-Security-Policy"] = f"{STATIC_PAGE}; sandbox allow-same-origin"
    return Response(content, headers=headers, media_type=_MEDIA[path.suffix])


def _returns(*suffixes: str) -> dict[str, Any]:
    content: dict[str, Any] = {_MEDIA[suffix]: {} for suffix in suffixes}
    return {"response_class": Response, "responses": {200: {"content": content}}}


@router.get("/runs/{run}/result", **_returns(".json"))
def get_the_result(run: str, service: Service) -> Response:
    """What the command prints with --json: `result` and `run`."""
    place = service.store.run_folder(_finished(service, run))
    if not (path := place / folder.RESULT).exists():
        raise NotFound.at(path, "this run has no such file", "Ask for another.")
    # Read back, and not sent as it is, so that a result of an earlier release is up to date.
    return _as_file(f"{read_run(place).to_json()}\n".encode(), path, False)


@router.get("/runs/{run}/report", **_returns(".html", ".pdf", ".xlsx", ".zip"))
async def get_the_report(
    run: str,
    service: Service,
    form: Annotated[Literal["html", "pdf", "xlsx", "csv"], Query(alias="format")] = "html",
) -> Response:
    place = service.store.run_folder(await run_in_threadpool(_finished, service, run))
    if not (path := place / folder.REPORTS[form]).exists():
        await service.reports.do(partial(set_report, place, form))
    return await run_in_threadpool(_file, path, form != "html")


@router.get("/runs/{run}/files/{name}", **_returns(".yaml", ".jsonl"))
def get_a_file(
    run: str,
    name: Literal["study.yaml", "best-design.yaml", "nearest-design.yaml", "journal.jsonl"],
    service: Service,
) -> Response:
    return _file(service.store.run_folder(service.store.get("runs", run)) / name, True)


@router.get("/runs/{run}/frontier/{number}", **_returns(".yaml"))
def get_a_design_on_the_frontier(
    run: str,
    number: Annotated[int, InPath(ge=1, le=folder.MOST_FRONTIER_POINTS)],
    service: Service,
) -> Response:
    """The study file of one point of a search's frontier. The points count from 1."""
    place = service.store.run_folder(service.store.get("runs", run))
    return _file(place / folder.frontier_file(number), True)


@router.get("/runs/{run}/search", response_model=list[Step])
def follow_a_search(run: str, service: Service) -> Any:
    """Each simulation so far, in order. Before the `final` stage, the best are overestimates."""
    journal = service.store.run_folder(service.store.get("runs", run)) / folder.JOURNAL
    steps = {}
    for entry in entries_in(journal):
        with suppress(KeyError, TypeError, ValidationError):  # a damaged line
            steps[entry["key"]] = Step.model_validate(entry | entry["best"])
    return list(steps.values())


@router.post("/runs/{run}/revalue", response_model=Revaluation)
async def revalue_a_run(run: str, levers: Levers, service: Service) -> Any:
    """The same design on the same trials, under other settings. Nothing is stored."""
    found, store = await run_in_threadpool(_finished, service, run), service.store
    if found["kind"] not in ("value", "optimize"):
        raise Conflict.at(run, "this run is not a valuation", "Use a run of value or optimize.")
    task = partial(
        revalue,
        store.run_folder(found),
        store.kept_trials(found),
        service.settings.workers,
        levers.model_dump(),
    )
    figures = await service.revaluations.do(task)
    limits = _as_text(constraint_table(figures["constraints"]))
    return figures | {"shown": revalued_figures(figures).items, "constraint_table": limits}


@router.get("/runs/{run}/comparison/{other}", response_model=Comparison)
def compare_two_runs(run: str, other: str, service: Service) -> Any:
    first, second = (
        stored_run(service.store.run_folder(_finished(service, each))) for each in (run, other)
    )
    figures, studies = (
        side_by_side(first._typed(), second._typed()),
        [*map(valued_study, (first, second))],
    )
    units = first.result.get("unit", ""), second.result.get("unit", "")
    return {
        "figures": figures,
        "table": _as_text(side_by_side_table(figures, units)),
        "changes": [each._asdict() for each in differences(*studies)] if all(studies) else [],
    }
