"""The data section of a study: how to read a trial's file."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from trialsim.spec import MAX_VISITS, Label, NonNegative, Spec

_Arm = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[Literal["placebo", "comparator"], Tag("<word>")],
    Discriminator(lambda given: "<word>" if isinstance(given, str) else "<number>"),
]


class Columns(Spec):
    """The header of each column, where it is not the key's own name."""

    patient: Label | None = Field(None, description="An identifier. Needed with `month`.")
    dose: Label | None = Field(None, description="A dose, placebo or comparator.")
    response: Label | None = Field(None, description="At the last visit, or at `month`.")
    month: Label | None = Field(None, description="One row a visit: its month.")
    visits: Annotated[tuple[Label, ...], Field(max_length=MAX_VISITS + 1)] | None = Field(
        None, description="One column a visit: all their headers. Default: `month 1` and so on."
    )
    toxicity: Label | None = Field(None, description="Whether the patient did not tolerate it.")
    patients: Label | None = Field(None, description="One row an arm: its finished patients.")
    mean: Label | None = Field(None, description="Their mean response.")
    sd: Label | None = Field(None, description="Its standard deviation.")
    responders: Label | None = Field(None, description="Binary: how many have the outcome.")
    toxicities: Label | None = Field(None, description="How many did not tolerate the arm.")
    cohort: Label | None = Field(None, description="Escalation: its number.")
    months_watched: Label | None = Field(None, description="TITE: follow-up so far.")
    clearance: Label | None = Field(None, description="Individualised dosing: as predicted.")
    exposure: Label | None = Field(None, description="Individualised dosing: as measured.")
    body_surface: Label | None = Field(None, description="For the body-surface rule.")


class DataFile(Spec):
    """How `enpv decide` reads a trial's data."""

    columns: Columns = Field(default_factory=Columns, description="Headers.")
    labels: dict[Label, _Arm] | None = Field(
        None, max_length=100, description="Codes in the dose column, such as `{A: 12, B: placebo}`."
    )
    sheet: Label | None = Field(None, description="Of a workbook in which several have data.")
    decimal: Literal["point", "comma"] | None = Field(
        None, description="For a file in which 1,234 could be read either way."
    )
