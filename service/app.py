"""The application: its routes, its page, and the parts that live as long as it does."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import APIRouter, FastAPI, Security
from fastapi.responses import FileResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel

from enpv.runs.engine import version
from service import settings as limits
from service.api import results, runs, studies, uploads
from service.api.shared import REFUSALS, Parts, Service
from service.guard import Guard
from service.jobs.queue import Queue
from service.jobs.side_process import SideProcess
from service.refusals import NotFound, handle_errors
from service.settings import Settings
from service.store import Store
from trialsim.spec import Spec

_PAGE = {file.name: file for file in Path(__file__).with_name("page").iterdir()}
# Windows' registry may give scripts a type that browsers refuse.
_MEDIA = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_own = APIRouter()


class About(BaseModel):
    version: str
    uses_a_cluster: bool
    limits: dict[str, float]


@_own.get("/about", tags=["server"])
def get_the_version_and_limits(service: Service) -> About:
    settings = service.settings
    return About(
        version=version("enpv"),
        uses_a_cluster=settings.scheduler is not None,
        limits={
            "upload_bytes": limits.MAX_UPLOAD_BYTES,
            "stored_upload_bytes": limits.MAX_STORED_UPLOAD_BYTES,
            "request_bytes": limits.MAX_REQUEST_BYTES,
            "study_characters": limits.MAX_STUDY_CHARACTERS,
            "unfinished_runs": settings.max_queue,
            "trials_a_design": limits.MAX_TRIALS_A_DESIGN,
            "trials_a_run": settings.max_trials,
            "hours_a_run": settings.max_hours,
        },
    )


def _build_validators(spec: type[Spec]) -> None:
    """Builds every spec's validator now. On first use, two threads could build one at once."""
    spec.model_rebuild()
    for each in spec.__subclasses__():
        _build_validators(each)


def new_app(settings: Settings) -> FastAPI:
    _build_validators(Spec)
    store = Store(settings.data)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        parts = Parts(
            settings,
            store,
            Queue(store, settings),
            SideProcess(store.folder),
            SideProcess(store.folder),
        )
        app.state.parts = parts
        yield
        for part in (parts.queue, parts.reports, parts.revaluations, store):
            part.close()

    # FastAPI's own pages of documentation load scripts from elsewhere.
    app = FastAPI(
        title="enpv",
        version="1",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    # This only describes the token. The guard checks it, for every path.
    described = [Security(HTTPBearer(auto_error=False))] if settings.token else []
    for router in (_own, studies.router, uploads.router, runs.router, results.router):
        app.include_router(router, prefix="/api/v1", responses=REFUSALS, dependencies=described)

    @app.get("/page/{name}", include_in_schema=False)
    async def part_of_the_page(name: str) -> FileResponse:
        if name not in _PAGE:
            raise NotFound.at("request", "the page has no such part", "Open / instead.")
        return FileResponse(_PAGE[name], media_type=_MEDIA[_PAGE[name].suffix])

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return await part_of_the_page("index.html")

    handle_errors(app)
    app.add_middleware(Guard, settings=settings)
    return app
