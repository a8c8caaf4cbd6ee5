"""Trial data, and the files that a portfolio names."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from enpv.errors import InputError
from service.api.shared import ONE_LINE, Cursor, Limit, Page, Service

router = APIRouter(tags=["uploads"])
_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


class Upload(BaseModel):
    id: str
    name: str
    bytes: int
    sha256: str
    created: str


@router.post(
    "/uploads",
    status_code=201,
    response_model=Upload,
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
async def add_an_upload(
    name: Annotated[str, Query(min_length=1, max_length=200, pattern=ONE_LINE)],
    request: Request,
    service: Service,
) -> Any:
    """The body is the file itself. It is read only when a run or study uses it."""
    content = await request.body()
    if not content or request.headers.get("content-type", "").startswith("multipart/"):
        message = "the body is empty, or is a form"
        raise InputError.at(
            name, message, "Send the file's bytes alone, as curl's --data-binary does."
        )
    return await run_in_threadpool(service.store.add_upload, name, content)


@router.get("/uploads", response_model=Page[Upload])
def list_uploads(service: Service, limit: Limit = 50, cursor: Cursor = None) -> Any:
    return service.store.page("uploads", limit, cursor)


@router.get("/uploads/{upload}", response_model=Upload)
def get_an_upload(upload: str, service: Service) -> Any:
    return service.store.get("uploads", upload)


@router.delete("/uploads/{upload}", status_code=204)
def delete_an_upload(upload: str, service: Service) -> None:
    service.store.delete_upload(upload)
