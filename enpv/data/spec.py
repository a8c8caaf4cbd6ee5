"""The data section of a study: how to read a trial's file."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Discriminator, Field, JsonValue, Tag

from trialsim.spec import (
    MAX_VISITS,
    DoseOrZero,
    Flaw,
    Flaws,
    Label,
    Months,
    Spec,
    check,
)

_Arm = Annotated[
    Annotated[DoseOrZero, Tag("<number>")]
    | Annotated[Literal["placebo", "comparator"], Tag("<word>")],
    Discriminator(lambda given: "<word>" if isinstance(given, str) else "<number>"),
]


class Columns(Spec):
    """The header of each column, where it is not the key's own name."""

    patient: Label | None = Field(
        None, description="The patient's identifier. Needed with `month`."
    )
    dose: Label | None = Field(None, description="A dose, placebo or comparator.")
    response: Label | None = Field(
        None, description="The response at the last visit, or at the visit that `month` names."
    )
    month: Label | None = Field(
        None, description="With one row for each visit: the visit's time or name."
    )
    baseline: Label | None = Field(
        None, description="With one row for each patient: the value at baseline."
    )
    visits: Annotated[tuple[Label, ...], Field(max_length=MAX_VISITS + 1)] | None = Field(
        None,
        description=(
            "With one column for each visit: all their headers. Default: `month 1` and so on."
        ),
    )
    toxicity: Label | None = Field(
        None,
        description=(
            "Whether the patient did not tolerate the treatment. In escalation, whether they had "
            "a DLT."
        ),
    )
    patients: Label | None = Field(
        None, description="With one row for each arm: the number of completers."
    )
    mean: Label | None = Field(None, description="The arm's mean response.")
    sd: Label | None = Field(None, description="The standard deviation of the arm's responses.")
    se: Label | None = Field(
        None, description="The standard error of the arm's mean, in place of `sd`."
    )
    responders: Label | None = Field(None, description="Binary: how many have the outcome.")
    toxicities: Label | None = Field(None, description="How many did not tolerate the arm.")
    cohort: Label | None = Field(None, description="Escalation: the cohort's number.")
    months_watched: Label | None = Field(
        None, description="Escalation: the patient's follow-up so far."
    )
    clearance: Label | None = Field(
        None, description="Individualised dosing: the patient's predicted clearance."
    )
    exposure: Label | None = Field(
        None, description="Individualised dosing: the patient's measured exposure."
    )
    body_surface: Label | None = Field(
        None, description="The patient's body surface area, for the body-surface rule."
    )


class SheetSettings(Spec):
    """What a file of either trial data or assets cannot say of itself."""

    if TYPE_CHECKING:
        columns: Spec

    sheet: Label | None = Field(
        None, description="The sheet to read, if a workbook has several that could be read."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, for a file in which 1,234 could be read either way."
    )
    encoding: Label | None = Field(
        None,
        description=(
            "The encoding of a text file that is not Unicode, such as `cp1251` or `shift_jis`."
        ),
    )
    where: dict[Label, JsonValue] | None = Field(
        None,
        max_length=20,
        description="Read only the rows with these values, such as `{PARAMCD: ACTOT}`. A list "
        'allows several, and `""` is a blank.',
    )

    @check
    def _encoding_is_known(self) -> Flaws:
        try:
            b"\0\0\0\0".decode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            fix = "Use a name such as cp1252, cp1251, gbk or shift_jis."
            yield Flaw(("encoding",), f"there is no encoding '{self.encoding}'", fix)

    @check
    def _filter_gives_values(self) -> Flaws:
        for header, wanted in (self.where or {}).items():
            values = wanted if isinstance(wanted, list) else [wanted]
            if not values or any(isinstance(each, list | dict) for each in values):
                fix = "Write it like ACTOT, or [Week 8, Week 16]."
                yield Flaw(("where", header), "this is not a value or a list of values", fix)


class DataFile(SheetSettings):
    """How `enpv decide` reads a trial's data."""

    columns: Columns = Field(
        default_factory=Columns, description="The headers of the file's columns."
    )
    labels: dict[Label, _Arm] | None = Field(
        None, max_length=100, description="Codes in the dose column, such as `{A: 12, B: placebo}`."
    )
    visits: dict[Label, Months] | None = Field(
        None,
        max_length=100,
        description="The month of each visit by its name, such as `{Visit 2: 0, Visit 5: 3}`. "
        "Rows of other visits are then left out.",
    )
    baseline: Literal["subtract", "ignore"] | None = Field(
        None,
        description=(
            "Whether a patient's baseline is subtracted from their later values. Default: "
            "whichever fits the data, with a note."
        ),
    )
