"""Submitting runs, following them and stopping them."""

import json
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Response
from pydantic import BaseModel, Field, JsonValue, field_validator

from enpv import errors
from enpv.runs.workload import workload
from enpv.study.purposes import load_for
from service.api.shared import Count, Cursor, Given, Limit, Line, Mistake, Page, Parts, Service
from service.settings import MAX_TRIALS_A_DESIGN
from service.store import Row

router = APIRouter(tags=["runs"])

State = Literal["queued", "running", "finished", "failed", "cancelled"]
Kind = Literal[
    "simulate", "value", "optimize", "scenarios", "decide", "pathways", "portfolio", "validate"
]
_STUDY = ("study", "revision", "overrides")
_SIMULATING = (*_STUDY, "seed", "trials")
_OPTIONS = {
    "value": (*_SIMULATING, "match_benchmark"),
    **dict.fromkeys(("optimize", "simulate", "scenarios", "portfolio"), _SIMULATING),
    "decide": (
        *_SIMULATING,
        "upload",
        "outcomes",
        "look",
        "dropped",
        "closed",
        "elapsed_months",
        "escalation",
        "columns",
    ),
    "pathways": (*_STUDY, "after", "cohorts"),
    "validate": (),
}
STUDY_KINDS = [kind for kind, options in _OPTIONS.items() if options]
_Doses = Annotated[list[float], Field(max_length=30)]
# It starts with a digit and has no dot or slash, so it cannot be taken for a file.
_Outcomes = Annotated[
    str, Field(max_length=20_000, pattern=r"^ *[0-9]+[A-Za-z]+( +[0-9A-Za-z]+)* *$")
]


class Submission(Given):
    """Options are those of the command of the same name."""

    kind: Kind
    study: Line | None = Field(None, description="Its id. `validate` alone has none.")
    revision: Count | None = Field(None, description="Default: the latest.")
    seed: Annotated[int, Field(ge=0, lt=10**18)] | None = None
    trials: Count | None = None
    overrides: Annotated[dict[Line, JsonValue], Field(max_length=100)] | None = Field(
        None, description="New values by dotted path, as with --set."
    )
    match_benchmark: bool | None = Field(
        None, description="value: first solve for the chance that the drug is inert."
    )
    upload: Line | None = Field(None, description="decide: the id of the trial's data.")
    outcomes: _Outcomes | None = Field(None, description='decide: or escalation\'s "1NNN 2NTN".')
    look: Count | Literal["final"] | None = Field(None, description="decide")
    dropped: _Doses | None = Field(None, description="decide")
    closed: _Doses | None = Field(None, description="decide")
    elapsed_months: float | None = Field(None, description="decide")
    escalation: _Outcomes | None = Field(
        None, description="decide: with Phase 2's data, the outcomes of the escalation before it."
    )
    columns: Annotated[dict[Line, Line], Field(max_length=30)] | None = Field(
        None, description="decide: headers by role."
    )
    after: _Outcomes | None = Field(None, description="pathways: the cohorts so far.")
    cohorts: Count | None = Field(None, description="pathways")

    @field_validator("overrides")
    @classmethod
    def _can_be_stored(cls, overrides: Any) -> Any:
        json.dumps(overrides, allow_nan=False, ensure_ascii=False).encode()
        return overrides


class RunProgress(BaseModel):
    label: str
    share: float = Field(description="From 0 to 1.")


class Run(BaseModel):
    id: str
    kind: Kind
    name: str
    study: str | None
    revision: int | None
    request: dict[str, Any]
    state: State
    progress: RunProgress | None = Field(description="Until it ends.")
    starts: int = Field(description="More than one if it was resumed, or the server was restarted.")
    submitted: str
    started: str | None
    ended: str | None
    mistakes: list[Mistake] = Field(description="Why it failed.")
    headline: str | None = Field(description="The first sentences of its report.")
    worth: str | None = Field(description="Its eNPV as the report shows it, if it has one.")


def _shown(service: Parts, run: Row) -> Row:
    return run | {"progress": service.queue.progress_of(run)}


def _check_options(kind: str, request: Row) -> None:
    flaws = [
        (key, f"{kind} does not use this", "Leave it out.")
        for key in request
        if key not in ("kind", *_OPTIONS[kind])
    ]
    if _OPTIONS[kind] and "study" not in request:
        flaws.append(("study", "this is missing", "Give a study's id."))
    if kind == "decide" and ("upload" in request) == ("outcomes" in request):
        flaws.append(("upload", "decide needs the trial's data, once", "Give upload or outcomes."))
    if flaws:
        raise errors.InputError(errors.Mistake("request", None, *flaw) for flaw in flaws)


def _admitted(service: Parts, given: Submission) -> Row | None:
    """Makes every check that needs no simulation, and returns the study's revision to run."""
    if given.study is None:
        return None
    store, revision = service.store, service.store.revision(given.study, given.revision)
    if given.upload:
        store.get("uploads", given.upload)
    text = store.study_text(revision["text"], revision["files"], given.overrides)
    study = load_for(given.kind, text, given.overrides, given.seed, given.trials)
    limits = {"for one design": MAX_TRIALS_A_DESIGN, "in all": service.settings.max_trials}
    for trials, (where, most) in zip(workload(given.kind, study), limits.items(), strict=True):
        if trials > most:
            message = (
                f"this would simulate about {trials:,} trials {where}, and the server's "
                f"limit is {most:,}"
            )
            study.refuse(
                ("simulation", "trials"),
                message,
                "Use fewer trials or designs, or the command line.",
            )
    return revision


@router.post(
    "/runs",
    status_code=202,
    response_model=Run,
    responses={200: {"model": Run, "description": "The run that this key made before."}},
)
def submit_a_run(
    given: Submission,
    service: Service,
    response: Response,
    idempotency_key: Annotated[
        str | None,
        Header(
            min_length=1,
            max_length=200,
            description="A repeat with the same key makes no second run.",
        ),
    ] = None,
) -> Any:
    store, most = service.store, service.settings.max_queue
    request = {key: each for key, each in given.model_dump().items() if each is not None}
    _check_options(given.kind, request)
    run, is_new = store.repeated(idempotency_key, request), False
    if run is None:
        store.must_have_room(most)
        run, is_new = store.add_run(idempotency_key, request, _admitted(service, given), most)
        service.queue.wake()
    response.status_code = 202 if is_new else 200
    return _shown(service, run)


@router.get("/runs", response_model=Page[Run])
def list_runs(
    service: Service,
    limit: Limit = 50,
    cursor: Cursor = None,
    study: Annotated[str | None, Query(max_length=200)] = None,
    state: State | None = None,
) -> Any:
    page = service.store.page("runs", limit, cursor, study=study, state=state)
    return page | {"items": [_shown(service, run) for run in page["items"]]}


@router.get("/runs/{run}", response_model=Run)
def get_a_run(run: str, service: Service) -> Any:
    return _shown(service, service.store.get("runs", run))


@router.post("/runs/{run}/cancel", response_model=Run)
def cancel_a_run(run: str, service: Service) -> Any:
    service.queue.cancel(service.store.get("runs", run))
    return get_a_run(run, service)


@router.post("/runs/{run}/resume", response_model=Run)
def resume_a_run(run: str, service: Service) -> Any:
    """Queue a cancelled or failed run again. A search goes on from where it stopped."""
    service.queue.resume(service.store.get("runs", run))
    return get_a_run(run, service)


@router.delete("/runs/{run}", status_code=204)
def delete_a_run(run: str, service: Service) -> None:
    service.store.delete_run(run)
