"""Examples, drafts, studies and their revisions."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Path
from pydantic import AfterValidator, BaseModel, Discriminator, Field, Tag

import enpv
from enpv.study.file import StudyFile
from enpv.study.form import form_of, with_fields
from enpv.study.purposes import must_suit
from enpv.templates import files_of, templates
from service.api.runs import STUDY_KINDS
from service.api.shared import (
    LARGEST_COUNT,
    ONE_LINE,
    Count,
    Cursor,
    Given,
    Limit,
    Line,
    Mistake,
    Page,
    Service,
)
from service.refusals import NotFound, as_data
from service.settings import MAX_STUDY_CHARACTERS
from service.store import Store

router = APIRouter(tags=["studies"])


def _tidied(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


class Text(Given):
    text: Annotated[str, Field(max_length=MAX_STUDY_CHARACTERS), AfterValidator(_tidied)] = Field(
        description="A study or portfolio file, as YAML."
    )
    files: dict[Line, Line] = Field(
        {},
        max_length=500,
        description="For a portfolio: the upload that each file name stands for.",
    )


class FromExample(Given):
    example: Line


NewStudy = Annotated[
    Annotated[Text, Tag("<text>")] | Annotated[FromExample, Tag("<example>")],
    Discriminator(
        lambda given: "<example>" if isinstance(given, dict) and "example" in given else "<text>"
    ),
    Body(),  # FastAPI 0.115 would otherwise look for this union in the query
]


class NewRevision(Text):
    after: Count | None = Field(
        None, description="Refuse unless this is still the latest revision."
    )


class Edit(Text):
    fields: dict[Line, Annotated[str, Field(max_length=2000, pattern=ONE_LINE)]] = Field(
        {}, max_length=200, description="New values for fields of the form, by path."
    )


class Example(BaseModel):
    id: str
    name: str
    about: str
    text: str


class FormField(BaseModel):
    path: str
    group: str
    label: str
    value: str
    is_list: bool
    help: str
    choices: list[str]


class Draft(BaseModel):
    text: str
    form: list[FormField]
    mistakes: list[Mistake] = []
    name: str | None = None
    description: dict[str, list[str]] = Field({}, description="In words, as `enpv check` gives it.")
    cautions: list[str] = []
    kinds: list[str] = Field([], description="The kinds of run that it suits.")


class StudyInList(BaseModel):
    id: str
    name: str
    revision: int = Field(description="The latest.")
    created: str
    changed: str


class RevisionInList(BaseModel):
    revision: int
    name: str
    created: str


class Revision(RevisionInList):
    id: str = Field(description="The study's.")
    text: str
    files: dict[str, str]


def _checked(store: Store, text: str, files: dict[str, str]) -> enpv.Result:
    return enpv.check(store.study_text(text, files))


def _suits(kind: str, study: StudyFile) -> bool:
    try:
        must_suit(kind, study)
    except enpv.InputError:
        return False
    return True


@router.get("/examples")
def list_examples() -> list[Example]:
    texts = {key: file.read_text(encoding="utf-8") for key, file in templates().items()}
    return [
        Example(
            id=key,
            name=text.partition("\nname: ")[2].partition("\n")[0].strip('"'),
            about=text.partition("\n#\n")[0].replace("\n#", "").lstrip("# "),
            text=text,
        )
        for key, text in texts.items()
    ]


@router.post("/drafts", response_model=Draft)
def check_a_draft(edit: Edit, service: Service) -> Any:
    """Edit the text and check it. Nothing is stored, and mistakes are not an error."""
    text = with_fields(edit.text, edit.fields) if edit.fields else edit.text
    draft = {"text": text, "form": [field._asdict() for field in form_of(text)]}
    try:
        checked = _checked(service.store, text, edit.files)
    except enpv.InputError as error:
        return draft | {"mistakes": as_data(error.mistakes)}
    assert checked.study is not None
    return (
        draft
        | checked.result
        | {"kinds": [kind for kind in STUDY_KINDS if _suits(kind, checked.study)]}
    )


@router.post("/studies", status_code=201, response_model=Revision)
def add_a_study(given: NewStudy, service: Service) -> Any:
    store = service.store
    if isinstance(given, FromExample):
        if given.example not in templates():
            raise NotFound.at(
                given.example, "there is no such example", "Choose one from /examples."
            )
        text = templates()[given.example].read_text(encoding="utf-8")
        files = {
            name: store.add_upload(name, file.read_bytes())["id"]
            for name, file in files_of(text).items()
        }
        given = Text(text=text, files=files)
    return store.add_study(
        _checked(store, given.text, given.files).result["name"], given.text, given.files
    )


@router.get("/studies", response_model=Page[StudyInList])
def list_studies(service: Service, limit: Limit = 50, cursor: Cursor = None) -> Any:
    return service.store.page("studies", limit, cursor)


@router.get("/studies/{study}", response_model=Revision)
def get_the_latest_revision(study: str, service: Service) -> Any:
    return service.store.revision(study, None)


@router.delete("/studies/{study}", status_code=204)
def delete_a_study(study: str, service: Service) -> None:
    """Delete a study with all its revisions. This is refused if the study has runs."""
    service.store.delete_study(study)


@router.post("/studies/{study}/revisions", status_code=201, response_model=Revision)
def add_a_revision(study: str, given: NewRevision, service: Service) -> Any:
    service.store.get("studies", study)
    name = _checked(service.store, given.text, given.files).result["name"]
    return service.store.add_revision(study, given.after, name, given.text, given.files)


@router.get("/studies/{study}/revisions", response_model=Page[RevisionInList])
def list_revisions(study: str, service: Service, limit: Limit = 50, cursor: Cursor = None) -> Any:
    service.store.get("studies", study)
    return service.store.page("revisions", limit, cursor, study=study)


@router.get("/studies/{study}/revisions/{revision}", response_model=Revision)
def get_a_revision(
    study: str, revision: Annotated[int, Path(ge=1, le=LARGEST_COUNT)], service: Service
) -> Any:
    return service.store.revision(study, revision)
