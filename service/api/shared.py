"""What the routes have in common."""

from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from service.jobs.queue import Queue
from service.jobs.side_process import SideProcess
from service.settings import Settings
from service.store import Store

_Item = TypeVar("_Item")
LARGEST_COUNT = 10**15
ONE_LINE = r"^[^\x00-\x1f\x7f-\x9f]*$"

Line = Annotated[str, Field(min_length=1, max_length=200, pattern=ONE_LINE)]
Count = Annotated[int, Field(ge=1, le=LARGEST_COUNT)]
Limit = Annotated[int, Query(ge=1, le=200, description="The most items to return.")]
Cursor = Annotated[int | None, Query(ge=1, le=LARGEST_COUNT, description="The last page's `next`.")]


@dataclass(frozen=True)
class Parts:
    settings: Settings
    store: Store
    queue: Queue
    reports: SideProcess
    revaluations: SideProcess


async def _parts(request: Request) -> Parts:
    return request.app.state.parts


Service = Annotated[Parts, Depends(_parts)]


class Given(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Page(BaseModel, Generic[_Item]):
    items: list[_Item] = Field(description="Newest first.")
    next: int | None = Field(description="The `cursor` of the next page; null on the last.")


class Estimate(BaseModel):
    mean: float
    se: float = Field(description="The Monte Carlo standard error.")


class Mistake(BaseModel):
    source: str
    line: int | None
    field: str | None
    message: str
    fix: str


class Refused(BaseModel):
    mistakes: list[Mistake]


REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Refused, "description": meaning}
    for status, meaning in {
        400: "The body cannot be read.",
        401: "The token is missing or wrong.",
        403: "The Host or Origin is foreign.",
        404: "There is no such thing.",
        409: "It does not fit the present state.",
        413: "It is too large.",
        422: "The request or the study has mistakes.",
        429: "The queue is full.",
        500: "The database is damaged, or refused a statement.",
        507: "The server's disk is full.",
    }.items()
}
