"""Turns every error into a response that lists the mistakes, as the command line would."""

import re
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from enpv.errors import InputError, Mistake, printable
from enpv.runs.folder import DiskFull
from enpv.study.paths import dotted
from service.database_errors import diagnosis_of
from trialsim.spec import Location

_MOST_MISTAKES = 50
# Users know an upload by its own name, and a run by its id, not by where they are kept.
_KEPT_AT = re.compile(r"^.*(?:uploads[/\\]upload-[0-9a-f]+-|runs[/\\](?=run-[0-9a-f]+))")
_SEE_THE_API = "/openapi.json describes what is expected."


class Refusal(InputError):
    status = 400


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class TooLarge(Refusal):
    status = 413


class Busy(Refusal):
    status = 429


def as_data(mistakes: Iterable[Mistake]) -> list[dict[str, Any]]:
    return [
        {
            "source": printable(_KEPT_AT.sub("", each.source)),
            "line": each.line,
            "field": each.field and printable(each.field),
            "message": printable(each.message),
            "fix": printable(each.fix),
        }
        for each in mistakes
    ][:_MOST_MISTAKES]


def refusal(
    status: int, error: InputError, headers: Mapping[str, str] | None = None
) -> JSONResponse:
    return JSONResponse({"mistakes": as_data(error.mistakes)}, status, headers)


def _field(location: Location) -> str:
    """The field's dotted path, without the leading "body" or "query", or the tag of a union."""
    return dotted(tuple(part for part in location[1:] if part not in ("<text>", "<example>")))


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    async def bad_input(_: Request, error: InputError) -> JSONResponse:
        status = 507 if isinstance(error, DiskFull) else getattr(error, "status", 422)
        return refusal(status, error, {"Retry-After": "10"} if isinstance(error, Busy) else None)

    @app.exception_handler(RequestValidationError)
    async def bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
        mistakes = (
            Mistake("request", None, _field(each["loc"]) or None, each["msg"], _SEE_THE_API)
            for each in error.errors()
        )
        return refusal(422, InputError(mistakes))

    @app.exception_handler(HTTPException)
    async def bad_route(_: Request, error: HTTPException) -> JSONResponse:
        mistake = InputError.at("request", error.detail.lower(), _SEE_THE_API)
        return refusal(error.status_code, mistake, error.headers)

    @app.exception_handler(sqlite3.Error)
    async def database_failed(_: Request, error: sqlite3.Error) -> JSONResponse:
        status, cause, fix = diagnosis_of(error)
        return refusal(status, InputError.at("the server", cause, fix))
